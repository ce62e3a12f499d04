package input

import (
	"math"
	"slices"
	"strings"
	"unicode"

	"gonum.org/v1/gonum/floats"
	"gopkg.in/yaml.v3"

	"ksdft/internal/molecule"
	"ksdft/internal/textfile"
)

// Relax steers a geometry optimisation.
type Relax struct {
	Saddle   bool
	MaxForce float64
	MaxSteps int
	// Fixed lists atoms, counted from 0.
	Fixed []int
	Holds []molecule.Hold
	Scan  molecule.Scan
}

func relaxOptions() []Option {
	return []Option{
		{Key: "relax.target", Type: "minimum | saddle", Default: "minimum", Example: "saddle", set: setTarget,
			Help: "saddle finds a transition state from a guess, and confirms it by its frequencies."},
		number("relax.max_force", "hartree/bohr", "(4.5e-4; 1.5e-4 before frequencies)", "1e-3", "relax stops when no free atom feels more.",
			interval{lo: 0, hi: 10}, func(b *builder) *float64 { return &b.Relax.MaxForce }),
		integer("relax.max_steps", "200", "20", "relax gives up after this many moves.", 0, 1e6, func(b *builder) *int { return &b.Relax.MaxSteps }),
		{Key: "relax.fixed", Type: "list", Default: "(those that the geometry file freezes)", Example: "[1, 2-3]", set: setFixed, byAtom: true,
			Help: "Atoms that relax holds in place, counted from 1."},
		{Key: "relax.hold", Type: "list", Unit: "units, or degrees", Default: "(the geometry file's, or none)", Example: "[bond 1 2 1.1]", set: setHolds, byAtom: true,
			Help: "Each is bond, angle or torsion, its atoms, and a value; without one, the present value."},
		{Key: "relax.scan", Type: "text", Unit: "units, or degrees", Default: "(the geometry file's, or none)", Example: "bond 1 2 from 0.9 to 1.5 in 7", set: setScan, byAtom: true,
			Help: "A coordinate as in hold, its first and last value, and the number of points. relax then gives the profile."},
		{Key: "isotopes", Type: "list", Default: "(the file's, else the most abundant)", Example: "[1=2, 2=13.003]", set: setIsotopes, byAtom: true,
			Help: "An atom's number or an element, and its mass number or its mass in daltons."},
		{Key: "thermo.temperature", Type: "number", Unit: "K", Default: "(the geometry file's, or 298.15)", Example: "500", set: setTemperature, byAtom: true,
			Help: "For the thermochemistry of vib."},
		{Key: "thermo.pressure", Type: "number", Unit: "Pa, or bar or atm as written", Default: "(the geometry file's, or 101325)", Example: "1 bar", set: setPressure, byAtom: true,
			Help: "For the thermochemistry of vib."},
		{Key: "thermo.concentration", Type: "number", Unit: "mol/L, or mM as written", Default: "(none)", Example: "1 mol/L", set: setConcentration, byAtom: true,
			Help: "A standard state in place of thermo.pressure, as is usual in solution."},
		number("thermo.quasi_harmonic", "cm⁻¹", "0", "100", "Softer modes get the entropy of free rotors, after Grimme. 0 is harmonic.",
			interval{lo: 0, hi: 1000, closedBelow: true}, func(b *builder) *float64 { return &b.Thermo.QuasiHarmonic }),
		number("thermo.scale", "", "1", "0.99", "Multiplies the frequencies in the thermochemistry. The spectrum stays as it is.",
			interval{lo: 0.5, hi: 1.5}, func(b *builder) *float64 { return &b.Thermo.Scale }),
		{Key: "thermo.symmetry_number", Type: "integer", Default: "(the point group's)", Example: "2", set: setSymmetryNumber,
			Help: "The rotational symmetry number, as for a molecule whose groups rotate freely."},
	}
}

func setTarget(b *builder, v value) error {
	index, err := v.choice([]string{"minimum", "saddle"})
	b.Relax.Saddle = index == 1
	return err
}

// coordinate reads a kind and its atoms from the start of words, and returns the rest.
func (b *builder) coordinate(v value, words []string) (c molecule.Coordinate, rest []string, err error) {
	kind, err := v.with(strings.NewReplacer("dihedral", "torsion", "distance", "bond").Replace(strings.ToLower(words[0]))).choice(molecule.CoordinateKinds)
	if err != nil {
		return nil, nil, err
	}
	if len(words) < kind+3 {
		return nil, nil, v.errorf("a %s needs %d atoms, counted from 1", molecule.CoordinateKinds[kind], kind+2)
	}
	for _, word := range words[1 : kind+3] {
		atom, err := v.with(word).integer(1, len(b.Atoms))
		if err != nil {
			return nil, nil, err
		}
		if slices.Contains(c, atom-1) {
			return nil, nil, v.errorf("atom %d is named twice", atom)
		}
		c = append(c, atom-1)
	}
	if c.Gradient(b.Atoms.Positions()) == nil {
		return nil, nil, v.errorf("%v has no value, since three of its atoms lie on a line", c)
	}
	return c, words[kind+3:], nil
}

func (b *builder) coordinateValue(v value, c molecule.Coordinate, word string) (float64, error) {
	if len(c) == 2 {
		return v.with(word).length(b.unit, 0.6, 200)
	}
	degrees, err := v.with(word).number(interval{lo: -1000, hi: 1000})
	if err == nil && len(c) == 3 && (degrees <= 10 || degrees > 180) {
		err = v.errorf("an angle of %g must be above 10 and at most 180 degrees", degrees)
	}
	return degrees * math.Pi / 180, err
}

// words splits a value into words, less those that only make it read well.
func (v value) words() ([]string, error) {
	var words []string
	nodes := []*yaml.Node{v.node}
	if v.node.Kind == yaml.SequenceNode {
		nodes = v.node.Content
	}
	for _, v.node = range nodes {
		v.node = resolve(v.node)
		items, err := v.list()
		if err != nil {
			return nil, err
		}
		words = append(words, items...)
	}
	return slices.DeleteFunc(words, func(w string) bool { return slices.Contains(strings.Fields("= at from to in points none"), w) }), nil
}

func setHolds(b *builder, v value) error {
	words, err := v.words()
	b.Relax.Holds = nil
	for err == nil && len(words) > 0 {
		var hold molecule.Hold
		if hold.Coordinate, words, err = b.coordinate(v, words); err != nil {
			return err
		}
		hold.Value = hold.Coordinate.Value(b.Atoms.Positions())
		if len(words) > 0 && !unicode.IsLetter(rune(words[0][0])) {
			hold.Value, err = b.coordinateValue(v, hold.Coordinate, words[0])
			words = words[1:]
		}
		b.Relax.Holds = append(b.Relax.Holds, hold)
	}
	return err
}

func setScan(b *builder, v value) error {
	words, err := v.words()
	b.Relax.Scan = molecule.Scan{}
	if err != nil || len(words) == 0 {
		return err
	}
	c, words, err := b.coordinate(v, words)
	if err != nil {
		return err
	}
	if len(words) != 3 {
		return v.errorf("write it like \"%v from FIRST to LAST in POINTS\"", c)
	}
	var ends [2]float64
	for i := range ends {
		if ends[i], err = b.coordinateValue(v, c, words[i]); err != nil {
			return err
		}
	}
	points, err := v.with(words[2]).integer(2, 1000)
	if err == nil {
		b.Relax.Scan = molecule.Scan{Coordinate: c, Values: floats.Span(make([]float64, points), ends[0], ends[1])}
	}
	return err
}

func setIsotopes(b *builder, v value) error {
	items, err := v.list()
	for _, item := range items {
		name, text, _ := strings.Cut(item, "=")
		mass, err := v.with(text).number(interval{lo: 0.1, hi: 1000})
		if err != nil {
			return v.errorf("%s must be like 3=2 or H=2.014: an atom or an element, and a mass", textfile.Quote(item))
		}
		atom, _ := textfile.Number(name)
		element, _ := molecule.ParseElement(name)
		found := false
		for a := range b.Atoms {
			if atom == float64(a+1) || atom == 0 && b.Atoms[a].Element == element {
				b.Masses[a], found = b.Atoms[a].Element.MassFrom(mass), true
			}
		}
		if !found {
			return v.errorf("%s is none of the %d atoms or their elements", textfile.Quote(name), len(b.Atoms))
		}
	}
	return err
}

func setFixed(b *builder, v value) error {
	b.Relax.Fixed = nil
	items, err := v.words()
	for _, item := range items {
		first, last, isRange := strings.Cut(item, "-")
		if !isRange {
			last = first
		}
		lo, err := v.with(first).integer(1, len(b.Atoms))
		if err != nil {
			return err
		}
		hi, err := v.with(last).integer(lo, len(b.Atoms))
		if err != nil {
			return err
		}
		for atom := lo; atom <= hi; atom++ {
			b.Relax.Fixed = append(b.Relax.Fixed, atom-1)
		}
		b.Relax.Fixed = slices.Compact(slices.Sorted(slices.Values(b.Relax.Fixed)))
	}
	return err
}
