package input

import (
	"os"
	"regexp"
	"slices"
	"strings"

	"ksdft/internal/fault"
	"ksdft/internal/textfile"
)

// Term is one species of a chemical equation. A reactant's coefficient is negative.
type Term struct {
	Coefficient float64
	Path        string
}

var (
	arrow = regexp.MustCompile(`<?[-=]+>|[→⇌⇄⟶]|\s=\s`)
	// A plus may be part of a name, as in h3o+.xyz. It parts two terms if it stands alone, or follows an extension.
	plus        = regexp.MustCompile(`(\.[A-Za-z]\w*)\s*\+|\s\+(?:\s|$)`)
	coefficient = regexp.MustCompile(`^([\d.]+)(?:/(\d+))?(?:\s*[*×]\s*|\s+)(.+)$`)
)

// ParseEquation reads one like "a.xyz + 2 b.xyz -> c.xyz".
func ParseEquation(text string) (terms []Term, err error) {
	place := fault.At(textfile.Quote(text), 0)
	sides := arrow.Split(text, -1)
	if len(sides) != 2 {
		return nil, place.Errorf(`an equation has one arrow, and stands in quotes, as in "a.xyz + 2 b.xyz -> c.xyz"`)
	}
	for n, side := range sides {
		own, err := parseSide(side, place)
		if err != nil {
			return nil, err
		}
		for _, term := range own {
			if n == 0 {
				term.Coefficient = -term.Coefficient
			}
			terms = append(terms, term)
		}
	}
	return terms, nil
}

func parseSide(side string, place fault.Place) (terms []Term, err error) {
	if isFile(side) {
		return []Term{{Coefficient: 1, Path: side}}, nil
	}
	for word := range strings.SplitSeq(plus.ReplaceAllString(side, "$1\x00"), "\x00") {
		term, err := parseTerm(strings.TrimSpace(word), place)
		if err != nil {
			return nil, err
		}
		terms = append(terms, term)
	}
	return terms, nil
}

func isFile(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func parseTerm(word string, place fault.Place) (Term, error) {
	const most = 1e6
	if word == "" {
		return Term{}, place.Errorf("a file's name is missing beside a plus or the arrow")
	}
	parts := coefficient.FindStringSubmatch(word)
	if isFile(word) || parts == nil {
		return Term{Coefficient: 1, Path: word}, nil
	}
	count, _ := textfile.Number(parts[1])
	if divisor, isFraction := textfile.Number(parts[2]); isFraction {
		count /= divisor
	}
	if !(count > 0 && count < most) {
		return Term{}, place.Errorf("the coefficient in %s must be a positive number", textfile.Quote(word))
	}
	return Term{Coefficient: count, Path: parts[3]}, nil
}

// ownKeys are what a species' file says of that species alone. Each row's keys stand for one another.
var ownKeys = [][]string{{"charge"}, {"multiplicity"}, {"frames"}, {"thermo.concentration", "thermo.pressure"}}

// LoadSpecies is LoadSeries with all frames by default. The overrides are for a whole reaction, so they yield to the file's ownKeys.
func LoadSpecies(path string, overrides []string) (*Series, error) {
	text, _, err := textfile.ReadGuessing(path)
	if err != nil {
		return nil, err
	}
	values, err := fileValues(path, text)
	if err != nil {
		return nil, err
	}
	own := slices.Clone(values)
	if values, err = withOverrides(values, overrides); err != nil {
		return nil, err
	}
	for _, keys := range ownKeys {
		if hasAny(own, keys...) {
			isAmong := func(v value) bool { return slices.Contains(keys, v.key) }
			values = slices.DeleteFunc(values, isAmong)
			values = append(values, slices.DeleteFunc(slices.Clone(own), func(v value) bool { return !isAmong(v) })...)
		}
	}
	if hasAny(values, "frames") {
		return seriesOf(path, values)
	}
	series, err := seriesOf(path, append(values, value{key: "frames"}.with("all")))
	if err == nil && series.Len() == 1 {
		series.first, series.all = 0, false
	}
	return series, err
}
