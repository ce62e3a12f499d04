package input

import (
	"fmt"
	"slices"
	"strings"

	"ksdft/internal/fault"
	"ksdft/internal/molecule"
	"ksdft/internal/units"
)

// Settings are an input's keys in YAML or JSON, for atoms that another program gives. Path stands in errors.
type Settings struct {
	Path, Text string
	Overrides  []string
}

// For is the job for some atoms, in place of any that the settings have. Without atoms it takes those. moments may be nil.
func (s Settings) For(atoms molecule.Atoms, moments []float64) (*Job, error) {
	values, err := yamlValues(s.Path, s.Text)
	if err == nil {
		values, err = withOverrides(values, s.Overrides)
	}
	if err != nil {
		return nil, err
	}
	if moments != nil && len(moments) != len(atoms) {
		return nil, fault.At(s.Path, 0).Errorf("there are %d moments for %d atoms", len(moments), len(atoms))
	}
	if atoms != nil {
		isOfFile := func(v value) bool { return isGeometry(v) || v.key == "frames" }
		values = append(slices.DeleteFunc(values, isOfFile), wholeFile(s.Path, asXYZ(atoms, moments)))
	}
	series, err := seriesOf(s.Path, values)
	if err != nil {
		return nil, err
	}
	if atoms != nil {
		series.frames[0].Unit = 1 / units.AngstromPerBohr
	}
	job, err := series.only()
	if err == nil && len(atoms) == len(job.Atoms) {
		job.Atoms = atoms // to the last digit
	}
	return job, err
}

// asXYZ lets given atoms pass the checks that a file's do.
func asXYZ(atoms molecule.Atoms, moments []float64) string {
	var text strings.Builder
	fmt.Fprintf(&text, "%d\nProperties=species:S:1:pos:R:3:initial_magmoms:R:1\n", len(atoms))
	for a, atom := range atoms {
		p, moment := atom.Position.Times(units.AngstromPerBohr), 0.0
		if moments != nil {
			moment = moments[a]
		}
		fmt.Fprintf(&text, "%v %.12f %.12f %.12f %g\n", atom.Element, p[0], p[1], p[2], moment)
	}
	return text.String()
}

// HasGeometry reports settings that name atoms or a file of them.
func HasGeometry(text string) bool { return geometryKey.MatchString(text) }
