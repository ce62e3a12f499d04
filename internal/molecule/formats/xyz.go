package formats

import (
	"slices"
	"strconv"
	"strings"

	"ksdft/internal/textfile"
)

// xyzLayout says which fields of an atom's line hold its label and its first coordinate.
type xyzLayout struct {
	label, position int
	// columns are the further ones that an extended XYZ header names. It is nil without such a header.
	columns []column
}

var plainLayout = xyzLayout{label: 0, position: 1}

// splitXYZ starts a frame at each count that atoms follow.
func (r *reader) splitXYZ() (starts []int) {
	first := r.nextLine(0)
	if _, counted := r.countAt(first); !counted {
		return nil
	}
	for i := r.nextLine(first+1) + 1; i < len(r.lines); i++ {
		if _, counted := r.countAt(i); !counted {
			continue
		}
		next := r.nextLine(i + 1)
		if next == len(r.lines) {
			break
		}
		extended := strings.Contains(r.lines[next], "Properties=")
		if extended || r.isAtom(next, plainLayout) || r.isAtom(r.nextLine(next+1), plainLayout) {
			starts = append(starts, i)
			i = next // the comment may look like a count
		}
	}
	return starts
}

// readXYZ reads one frame. The count and the comment may each be missing.
func (r *reader) readXYZ() error {
	first := r.nextLine(0)
	count, counted := r.countAt(first)
	if !counted {
		return r.readUncounted(first)
	}
	if count > MaxAtoms {
		return r.at(first).Errorf("%d atoms are over the limit of %d", count, MaxAtoms)
	}
	if first+1 < len(r.lines) && strings.HasPrefix(strings.TrimSpace(r.lines[first+1]), "#") {
		r.lines[first+1] = strings.Replace(r.lines[first+1], "#", "comment ", 1) // here it may state a charge
	}

	// The line after the count is the comment, whatever it holds, unless the count needs it as an atom.
	start := r.nextLine(first + 1)
	commented := !r.isAtom(start, plainLayout) || start == first+1 && r.isComment(start, count)
	_, end, err := r.readFrame(start, commented)
	if err != nil {
		return err
	}
	if r.listed() < count && end < len(r.lines) {
		return r.at(end).Errorf("the count says %d atoms, but after %d comes %s, which is not an element and three coordinates",
			count, r.listed(), textfile.Quote(r.lines[end]))
	}
	if r.listed() != count {
		return r.at(first).Errorf("the count says %d atoms, but %d follow", count, r.listed())
	}
	for i := end; i < len(r.lines); i++ {
		r.doubtProse(i)
	}
	return nil
}

// isComment decides about a line that stands where the comment belongs, yet resembles an atom.
func (r *reader) isComment(index, count int) bool {
	following := 0
	for i := r.nextLine(index + 1); r.isAtom(i, plainLayout); i = r.nextLine(i + 1) {
		following++
	}
	fields, _ := splitFields(r.lines[index])
	return following == count || !isLabel(fields[0]) || len(fields) < 4 || !allNumbers(fields[1:4])
}

// readFrame reads the atoms from line start on, after a comment if that line is one.
func (r *reader) readFrame(start int, commented bool) (layout xyzLayout, end int, err error) {
	layout = plainLayout
	if commented && start < len(r.lines) {
		if layout, err = r.readComment(start); err != nil {
			return layout, 0, err
		}
		start = r.nextLine(start + 1)
	}
	rows, end, err := r.readRows(start, layout)
	if err != nil {
		return layout, 0, err
	}
	if layout.columns == nil {
		return layout, end, r.addPlainRows(rows)
	}
	return layout, end, r.addExtendedRows(rows, layout)
}

func (r *reader) readUncounted(start int) error {
	titled := start < len(r.lines) && !r.isAtom(start, plainLayout)
	if titled {
		r.warn(r.at(start), "%s is not an atom, and is taken as a title", textfile.Quote(r.lines[start]))
	}
	for i := range start {
		r.doubtProse(i)
	}
	layout, end, err := r.readFrame(start, titled)
	if err != nil {
		return err
	}
	if r.listed() == 0 {
		return r.file().Errorf("no atoms found; each line should read like \"C 0.0 1.396 0.0\". %s", formatList)
	}
	// With no count to check against, nothing that could be an atom may be skipped.
	for i := end; i < len(r.lines); i++ {
		if r.isAtom(i, layout) {
			return r.at(end).Errorf("%s is not an element and three coordinates, and more atoms follow it. %s",
				textfile.Quote(r.lines[end]), formatList)
		}
	}
	if end < len(r.lines) {
		r.warn(r.at(end), "the text from here on is not read as atoms: %s", textfile.Quote(r.lines[end]))
	}
	return nil
}

// row is the fields of an atom's line.
type row struct {
	index  int
	fields []string
}

// readRows reads up to the first line that is no atom, and returns that line's index.
func (r *reader) readRows(index int, layout xyzLayout) (rows []row, end int, err error) {
	warned := false
	for ; r.isAtom(index, layout); index = r.nextLine(index + 1) {
		fields, commas := splitFields(r.lines[index])
		if commas == ambiguousCommas {
			return nil, 0, r.at(index).Errorf("cannot tell decimal commas from separators in %s; write decimal points",
				textfile.Quote(r.lines[index]))
		}
		if commas == decimalCommas && !warned {
			r.warn(r.at(index), "commas are read as decimal commas")
			warned = true
		}
		if len(rows) == MaxAtoms {
			return nil, 0, r.at(index).Errorf("over the limit of %d atoms", MaxAtoms)
		}
		rows = append(rows, row{index: index, fields: fields})
	}
	return rows, index, nil
}

// nextLine skips blank lines and # comments, other than an extended XYZ header.
func (r *reader) nextLine(index int) int {
	for ; index < len(r.lines); index++ {
		line := strings.Trim(r.lines[index], " \t,;")
		if line != "" && (line[0] != '#' || strings.Contains(line, "Properties=")) {
			break
		}
	}
	return index
}

// countAt reads a line like "12" or "12 atoms".
func (r *reader) countAt(index int) (count int, ok bool) {
	if index >= len(r.lines) {
		return 0, false
	}
	fields, _ := splitFields(r.lines[index])
	if len(fields) == 0 || len(fields) > 1 && isNumber(fields[1]) {
		return 0, false
	}
	count, err := strconv.Atoi(fields[0])
	return count, err == nil && count >= 0
}

// isAtom reports whether a line is meant as an atom, even a faulty one: it has
// three coordinates, or an element and some of them.
func (r *reader) isAtom(index int, layout xyzLayout) bool {
	if index >= len(r.lines) {
		return false
	}
	fields, _ := splitFields(r.lines[index])
	if len(fields) <= max(layout.label, layout.position) {
		return false
	}
	numbers := 0
	for _, field := range fields[layout.position:min(layout.position+3, len(fields))] {
		if isNumber(field) {
			numbers++
		}
	}
	return numbers == 3 || isLabel(fields[layout.label]) && (numbers == 2 || isNumber(fields[layout.position]))
}

type commaUse int

const (
	noDecimalCommas commaUse = iota
	decimalCommas
	ambiguousCommas
)

var decimalComma = lazily(`^[-+]?\d*,\d+([eEdD][-+]?\d+)?$`)

// splitFields cuts a line at white space, semicolons, and commas that are not decimal.
func splitFields(line string) ([]string, commaUse) {
	if comment := strings.IndexAny(line, "#!"); comment > 0 {
		line = line[:comment]
	}
	line = strings.Replace(line, " : ", ": ", 1) // ORCA's ghost mark may stand apart
	split := func(separators string) []string {
		return strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune(separators, r) })
	}
	fields := split(" \t;\"")
	if !strings.Contains(line, ",") {
		return fields, noDecimalCommas
	}
	hasPoints := strings.Contains(line, ".")
	if len(fields) >= 4 && !hasPoints && slices.ContainsFunc(fields, decimalComma().MatchString) {
		for i, field := range fields {
			fields[i] = strings.Replace(strings.TrimRight(field, ","), ",", ".", 1)
		}
		return fields, decimalCommas
	}
	pieces := split(" \t;\",")
	if len(fields) >= 4 && slices.ContainsFunc(fields[:4], decimalComma().MatchString) || len(pieces) > 4 && !hasPoints && allNumbers(pieces[1:5]) {
		return pieces, ambiguousCommas
	}
	return pieces, noDecimalCommas
}
