package formats

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"ksdft/internal/molecule"
	"ksdft/internal/units"
)

// readGeom takes the constraints and the scan of %geom, which count atoms from 0. Its other keys steer ORCA's own optimiser.
func (o *orcaJob) readGeom() {
	inverted := false
	for k, w := range o.geom {
		inverted = inverted || w.lower == "invertconstraints" && k+1 < len(o.geom) && o.geom[k+1].lower != "false"
	}
	warned := -1 // the last line that was warned of
	for k := 0; k < len(o.geom); k++ {
		w, inner := o.geom[k], o.geom[k+1:]
		inner = inner[:untilEnd(inner)]
		switch {
		case w.lower == "constraints" && !inverted:
			o.readConstraints(inner)
			k += len(inner)
		case w.lower == "scan":
			o.readScans(inner)
			k += len(inner)
		case w.lower != "end" && w.lower != "geom" && w.index != warned:
			o.warn(o.at(w.index), "%s of the block %%geom is not used", o.quoted(w.index))
			warned = w.index
		}
	}
}

// readConstraints reads groups like { B 0 1 [value] C } and { C 0:5 C }.
func (o *orcaJob) readConstraints(words []orcaWord) {
	var group []string
	for _, w := range words {
		switch {
		case w.text == "{":
			group = nil
		case w.text != "}":
			group = append(group, w.lower)
		case len(group) >= 3 && group[len(group)-1] == "c":
			o.constrain(w.index, group[0], group[1:len(group)-1])
		default:
			o.dropConstraint(w.index, "it is not like { B 0 1 C }")
		}
	}
}

func (o *orcaJob) constrain(index int, kind string, fields []string) {
	if kind == "c" {
		o.fixRange(index, strings.Join(fields, ""))
		return
	}
	c, values, ok := o.namedCoordinate(index, kind, fields)
	switch {
	case !ok:
	case len(values) == 0:
		o.hold(index, c, c.Value(o.Atoms.Positions()))
	default:
		o.hold(index, c, values[0])
	}
}

// fixRange freezes an atom, or those from first:last.
func (o *orcaJob) fixRange(index int, text string) {
	from, to, _ := strings.Cut(text, ":")
	first, firstErr := strconv.Atoi(from)
	last, lastErr := strconv.Atoi(cmp.Or(to, from))
	if firstErr != nil || lastErr != nil || first < 0 || first > last || last >= len(o.z.atoms) {
		o.fix(index, noAtom)
		return
	}
	for line := first; line <= last; line++ {
		o.fix(index, o.z.atom(line))
	}
}

// namedCoordinate reads the atoms of B, A or D. The values after them come back in bohr or radians.
func (o *orcaJob) namedCoordinate(index int, kind string, fields []string) (c molecule.Coordinate, values []float64, ok bool) {
	count := slices.Index([]string{"b", "a", "d"}, kind) + 2
	if count < 2 || len(fields) < count || !allNumbers(fields) {
		o.dropConstraint(index, "wildcards and single Cartesian coordinates are not read")
		return nil, nil, false
	}
	var lines []int
	for _, field := range fields[:count] {
		line, err := strconv.Atoi(field)
		if err != nil {
			line = -1
		}
		lines = append(lines, line)
	}
	c, ok = o.z.coordinate(index, lines)
	for _, field := range fields[count:] {
		if count == 2 { // in Å, whatever the unit of the coordinates
			values = append(values, number(field)/units.AngstromPerBohr)
		} else {
			values = append(values, number(field)*math.Pi/180)
		}
	}
	return c, values, ok
}

// readScans reads entries like "B 0 1 = first, last, points".
func (o *orcaJob) readScans(words []orcaWord) {
	for len(words) > 0 {
		head := words[0]
		var fields []string
		for words = words[1:]; len(words) > 0 && !unicode.IsLetter(rune(words[0].text[0])); words = words[1:] {
			fields = append(fields, words[0].text)
		}
		if slices.Contains(fields, "[") || len(fields) < 5 {
			o.dropConstraint(head.index, "a scan needs its first and last value and the number of points")
			continue
		}
		points, _ := wholeNumber(min(number(fields[len(fields)-1]), mostScanPoints+1), 0)
		c, ends, ok := o.namedCoordinate(head.index, head.lower, fields[:len(fields)-1])
		if ok && len(ends) != 2 {
			o.dropConstraint(head.index, "a scan needs its first and last value and the number of points")
		} else if ok {
			o.scan(head.index, c, ends[0], (ends[1]-ends[0])/float64(points-1), points-1)
		}
	}
}
