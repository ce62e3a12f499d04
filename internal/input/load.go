package input

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"gopkg.in/yaml.v3"

	"ksdft/internal/fault"
	"ksdft/internal/molecule"
	"ksdft/internal/molecule/formats"
	"ksdft/internal/textfile"
)

// Load reads a YAML file or a bare geometry file that holds one job. Each override is "key=value".
func Load(path string, overrides []string) (*Job, error) {
	series, err := LoadSeries(path, overrides)
	if err != nil {
		return nil, err
	}
	return series.only()
}

// LoadSeries is Load for a command that can run every frame of a file.
func LoadSeries(path string, overrides []string) (*Series, error) {
	text, guessed, err := textfile.ReadGuessing(path)
	if err != nil {
		return nil, err
	}
	series, err := parseSeries(path, text, overrides)
	if err != nil {
		return nil, err
	}
	name := series.Name()
	if guessed && len(name) != utf8.RuneCountInString(name) && strings.Contains(text, name) {
		series.common.Warnings = append(series.common.Warnings,
			fault.At(path, 0).Sprintf("the file is not UTF-8, so the name may be misread; save it as UTF-8"))
	}
	return series, nil
}

var geometryKey = regexp.MustCompile(`(?im)(^|[{,])\s*"?(geometry|atoms)"?\s*:`)

func isYAML(path, text string) bool {
	extension := strings.ToLower(filepath.Ext(path))
	return extension == ".yaml" || extension == ".yml" || !formats.HasGeometryExtension(path) && geometryKey.MatchString(text)
}

// Parse is Load on text that is already read.
func Parse(path, text string, overrides []string) (*Job, error) {
	series, err := parseSeries(path, text, overrides)
	if err != nil {
		return nil, err
	}
	return series.only()
}

func parseSeries(path, text string, overrides []string) (*Series, error) {
	values, err := fileValues(path, text)
	if err != nil {
		return nil, err
	}
	if values, err = withOverrides(values, overrides); err != nil {
		return nil, err
	}
	return seriesOf(path, values)
}

func withOverrides(values []value, overrides []string) (_ []value, err error) {
	for _, override := range overrides {
		if values, err = applyOverride(values, override); err != nil {
			return nil, err
		}
	}
	return values, nil
}

func seriesOf(path string, values []value) (*Series, error) {
	values, notes, err := withRecipe(slices.DeleteFunc(values, value.isUnset))
	if err != nil {
		return nil, err
	}
	if !hasAny(values, "xc", "solver.strategy", "solver.tolerance") { // who sets the solver is studying it
		notes = append(notes, recipeAdvice)
	}
	geometries := slices.DeleteFunc(slices.Clone(values), func(v value) bool { return !isGeometry(v) })
	switch len(geometries) {
	case 0:
		return nil, fault.At(path, 0).Errorf("no geometry: give `geometry: FILE` or `atoms: |` with a line for each atom")
	case 2:
		return nil, geometries[1].place.Errorf("give either geometry or atoms, not both")
	}

	b := &builder{Job: Job{
		File:             path,
		Name:             strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)),
		Pseudopotentials: map[molecule.Element]string{},
		Notes:            notes,
	}}
	for _, o := range Options() {
		if !strings.HasPrefix(o.Default, "(") {
			if err := o.set(b, value{key: o.Key}.with(o.Default)); err != nil {
				return nil, err
			}
		}
		for _, v := range values {
			if optionKey(v.key) == o.Key && o.byAtom {
				b.byAtom = append(b.byAtom, func(b *builder) error { return o.set(b, v) })
			} else if optionKey(v.key) == o.Key {
				if err := o.set(b, v); err != nil {
					return nil, err
				}
			}
		}
	}
	return newSeries(b)
}

func isGeometry(v value) bool { return v.key == "geometry" || v.key == "atoms" }

func fileValues(path, text string) ([]value, error) {
	if !isYAML(path, text) {
		return []value{wholeFile(path, text)}, nil
	}
	return yamlValues(path, text)
}

func wholeFile(path, text string) value {
	bare := value{key: "geometry"}.with(text)
	bare.node.Tag, bare.place = wholeFileTag, fault.At(path, 0)
	return bare
}

func yamlValues(path, text string) ([]value, error) {
	root, err := parseYAML(path, text)
	if root == nil {
		return nil, err
	}
	f := newFlattener(root)
	err = f.add(value{node: root, place: fault.At(path, root.Line), folder: filepath.Dir(path)})
	return f.values, err
}

// applyOverride replaces a value. Lists and mappings are written as in YAML.
func applyOverride(values []value, override string) ([]value, error) {
	place := fault.At("--set "+textfile.Quote(override), 0)
	key, text, ok := strings.Cut(override, "=")
	if !ok || strings.TrimSpace(key) == "" {
		return nil, place.Errorf("write it as key=value")
	}
	v := value{key: normaliseKey(key), place: place}.with(textfile.Decode([]byte(text)))
	if trimmed := strings.TrimSpace(v.node.Value); strings.IndexAny(trimmed, `[{"'`) == 0 {
		var err error
		if v.node, err = parseYAML(place.File, trimmed); err != nil {
			return nil, err
		}
	}
	f := newFlattener(v.node)
	if err := f.add(v); err != nil {
		return nil, err
	}
	for _, added := range f.values {
		values = append(slices.DeleteFunc(values, func(old value) bool { return old.key == added.key || isGeometry(old) && isGeometry(added) }), added)
	}
	return values, nil
}

// wholeFileTag marks a geometry value that holds the file's text instead of its name.
const wholeFileTag = "whole file"

func setGeometryFile(b *builder, v value) error {
	if v.node.Tag == wholeFileTag {
		b.source = formats.Source{File: v.place.File, Text: v.node.Value, Unit: b.geometryUnit}
		return nil
	}
	path, err := v.path()
	if err != nil {
		return err
	}
	text, err := textfile.Read(path)
	if err != nil {
		return v.errorf("%v", err)
	}
	b.source = formats.Source{File: path, Text: text, Unit: b.geometryUnit}
	return nil
}

func setInlineAtoms(b *builder, v value) error {
	source := formats.Source{File: v.place.File, LinesBefore: max(v.node.Line-1, 0), Text: v.node.Value, Unit: b.unit}
	switch {
	case v.node.Kind == yaml.SequenceNode:
		var lines strings.Builder
		for _, item := range v.node.Content {
			v.node = resolve(item)
			fields, err := v.list()
			if v.node.Kind == yaml.ScalarNode {
				fields = []string{v.node.Value}
			}
			if err != nil || lines.Len() > MaxYAMLBytes {
				return v.errorf("each item must be an atom, such as \"C 0 1.396 0\"")
			}
			lines.WriteString(strings.Join(fields, " ") + "\n")
		}
		source.Text = lines.String()
	case v.node.Style&yaml.LiteralStyle != 0:
		source.LinesBefore++
	case !strings.Contains(strings.TrimSpace(source.Text), "\n") && len(strings.Fields(source.Text)) > 7:
		// YAML has joined the lines, and all atoms but the first would pass for further columns.
		return v.errorf("the lines have run together; write `atoms: |` so that each stays a line")
	}
	b.source = source
	return nil
}
