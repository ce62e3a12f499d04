package input

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"gopkg.in/yaml.v3"

	"ksdft/internal/fault"
	"ksdft/internal/textfile"
	"ksdft/internal/units"
)

// value is what the user wrote for a key. It is read from its text, never by YAML's
// types, so that N, NO and Y stay what they are.
type value struct {
	key   string
	node  *yaml.Node
	place fault.Place
	// folder is what paths are relative to.
	folder string
}

func (v value) with(text string) value {
	v.node = &yaml.Node{Kind: yaml.ScalarNode, Value: text}
	return v
}

// isUnset reports a null, which tools write for a key that is to keep its default. A key with nothing after it is a slip.
func (v value) isUnset() bool { return v.node.Tag == "!!null" && v.node.Value != "" }

func (v value) errorf(format string, args ...any) error {
	return v.place.Errorf("%s: %s", v.key, fmt.Sprintf(format, args...))
}

func (v value) text() (string, error) {
	text := strings.TrimSpace(v.node.Value)
	if v.node.Kind != yaml.ScalarNode || text == "" {
		return "", v.errorf("needs a single value")
	}
	return text, nil
}

func (v value) path() (string, error) {
	path, err := v.text()
	if !filepath.IsAbs(path) {
		path = filepath.Join(v.folder, path)
	}
	return path, err
}

// list takes a sequence, or one text with commas or spaces.
func (v value) list() (items []string, err error) {
	nodes := []*yaml.Node{v.node}
	if v.node.Kind == yaml.SequenceNode {
		nodes = v.node.Content
	}
	for _, node := range nodes {
		if node = resolve(node); node.Kind != yaml.ScalarNode {
			return nil, v.errorf("needs a list of plain values")
		}
		items = append(items, strings.FieldsFunc(node.Value, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })...)
	}
	return items, nil
}

func (v value) anyNumber() (float64, error) {
	text, err := v.text()
	if err != nil {
		return 0, err
	}
	x, ok := textfile.Number(text)
	switch {
	case !ok && strings.Contains(text, ","):
		return 0, v.errorf("%s has a comma; write a decimal point, not a decimal comma, and no separator for thousands", textfile.Quote(text))
	case !ok:
		return 0, v.errorf("%s is not a finite number", textfile.Quote(text))
	}
	return x, nil
}

// interval is open, unless closedBelow.
type interval struct {
	lo, hi      float64
	closedBelow bool
}

func (v value) number(allowed interval) (float64, error) {
	x, err := v.anyNumber()
	if err == nil && (x < allowed.lo || x >= allowed.hi || x == allowed.lo && !allowed.closedBelow) {
		above := "above"
		if allowed.closedBelow {
			above = "at least"
		}
		err = v.errorf("%g must be %s %g and below %g", x, above, allowed.lo, allowed.hi)
	}
	return x, err
}

func (v value) integer(lo, hi int) (int, error) {
	x, err := v.anyNumber()
	if err != nil {
		return 0, err
	}
	if x != math.Trunc(x) || x < float64(lo) || x > float64(hi) {
		return 0, v.errorf("%g must be a whole number from %d to %d", x, lo, hi)
	}
	return int(x), nil
}

func (v value) boolean() (bool, error) {
	index, err := v.choice([]string{"false", "true", "no", "yes", "off", "on", "0", "1", "n", "y"})
	if err != nil {
		return false, v.errorf("must be true or false")
	}
	return index%2 == 1, nil
}

func (v value) choice(names []string) (int, error) {
	text, err := v.text()
	if err != nil {
		return 0, err
	}
	index := slices.Index(names, strings.ToLower(text))
	if index < 0 {
		return 0, v.errorf("%s is not one of %s%s", textfile.Quote(text), strings.Join(names, ", "), Suggest(text, names))
	}
	return index, nil
}

// length reads a number with an optional unit, and checks it against limits in bohr.
func (v value) length(unit, lo, hi float64) (float64, error) {
	text, err := v.text()
	if err != nil {
		return 0, err
	}
	number := text
	for i := range text {
		if named, known := unitNamed(text[i:]); known && i > 0 {
			number, unit = text[:i], named
			break
		}
	}
	x, err := v.with(number).anyNumber()
	if err != nil {
		if !strings.Contains(text, ",") {
			err = v.errorf("%s is not a length such as \"0.3 bohr\" or \"0.16 angstrom\"", textfile.Quote(text))
		}
		return 0, err
	}
	if x *= unit; x < lo || x > hi {
		cause := "out of range"
		if x > hi && v.key == "grid.spacing" {
			cause = "far too coarse"
		}
		return 0, v.errorf("%s is %.4g bohr, which is %s: it must be from %g to %g bohr", textfile.Quote(text), x, cause, lo, hi)
	}
	return x, nil
}

// energy reads a number and its unit, in hartree. Programs differ about a bare number, so only 0 may be one.
func (v value) energy() (float64, error) {
	text, err := v.text()
	if err != nil {
		return 0, err
	}
	text = strings.TrimSuffix(text, "/mol")
	number := strings.TrimRightFunc(text, unicode.IsLetter)
	unit := slices.Index([]string{"ha", "hartree", "ry", "ev", "mev", "k", "kcal", "kj"}, strings.ToLower(text[len(number):]))
	x, err := v.with(number).anyNumber()
	switch {
	case err != nil || x == 0:
		return 0, err
	case unit < 0:
		return 0, v.errorf("%s needs a unit: eV, meV, Ha, Ry, K, kcal/mol or kJ/mol, as in \"0.1 eV\"", textfile.Quote(text))
	}
	perHartree := []float64{1, 1, 2, units.EVPerHartree, 1000 * units.EVPerHartree, units.KelvinPerHartree, units.KcalPerHartree, units.KJPerHartree}
	return x / perHartree[unit], nil
}

// Suggest returns "; did you mean …?" for the nearest of the names, or nothing if none is near.
// The last part of a dotted name counts too, which catches a key at the wrong level.
func Suggest(word string, names []string) string {
	word = strings.ToLower(word[:min(len(word), 100)])
	leaf := func(name string) string { return name[strings.LastIndex(name, ".")+1:] }
	best, least := "", 0
	for _, name := range names {
		distance := min(editDistance(word, name), editDistance(leaf(word), leaf(name))+1)
		if len(word) > 2 && strings.HasPrefix(name, word) {
			distance = min(distance, 2)
		}
		if best == "" || distance < least {
			best, least = name, distance
		}
	}
	if least > max(2, len(leaf(word))/2) {
		return ""
	}
	return fmt.Sprintf("; did you mean %q?", best)
}

// editDistance is Levenshtein's.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
