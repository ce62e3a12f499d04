package formats

import (
	"slices"
	"strconv"
	"strings"

	"ksdft/internal/textfile"
)

func isMolfileMark(line string) bool {
	return strings.HasPrefix(line, "M") && slices.Equal(strings.Fields(line), []string{"M", "END"}) || isCountsLine(line)
}

func isCountsLine(line string) bool {
	line = strings.ToUpper(strings.TrimSpace(line))
	return (strings.HasSuffix(line, "V2000") || strings.HasSuffix(line, "V3000")) && line[0] >= '0' && line[0] <= '9'
}

// splitMolfile starts a record after each "$$$$" that more than blank lines follow.
func (r *reader) splitMolfile() (starts []int) {
	for _, end := range r.linesWhere(func(line string) bool { return strings.HasPrefix(line, "$$$$") }) {
		if r.nextLine(end+1) < len(r.lines) {
			starts = append(starts, end+1)
		}
	}
	return starts
}

// readMolfile reads one record of an MDL MOL or SD file, V2000 or V3000.
func (r *reader) readMolfile() error {
	counts := slices.IndexFunc(r.lines, isCountsLine)
	if counts < 0 {
		counts = min(3, len(r.lines)-1) // before version tags, always the fourth line
	}
	table := &bondTable{atoms: map[int]*tableAtom{}}
	read := r.readV2000
	if strings.Contains(strings.ToUpper(r.lines[counts]), "V3000") {
		read = r.readV3000
	}
	if err := read(counts, table); err != nil {
		return err
	}
	if next := slices.IndexFunc(r.lines[counts+1:], isCountsLine); next >= 0 {
		r.warn(r.at(counts+1+next), "another molecule starts here with no $$$$ before it; the first frame is used")
	}
	drawn := slices.ContainsFunc(r.lines[:counts], dimensionCode().MatchString)
	return r.useBondTable(table, drawn)
}

// dimensionCode ends the header's second line.
var dimensionCode = lazily(`(?i)(\s|\d{10})2D(\s|$)`)

// integers reads the first n numbers of a line, which have three columns each and may run together.
func integers(line string, n int) ([]int, bool) {
	parse := func(field func(int) string) ([]int, bool) {
		values := make([]int, n)
		for i := range values {
			var err error
			if values[i], err = strconv.Atoi(field(i)); err != nil || values[i] < 0 {
				return nil, false
			}
		}
		return values, true
	}
	if values, ok := parse(func(i int) string { return columns(line, 3*i+1, 3*i+3) }); ok && !strings.Contains(line, "\t") {
		return values, true
	}
	fields := append(strings.Fields(line), make([]string, n)...)
	return parse(func(i int) string { return fields[i] })
}

func (r *reader) readV2000(index int, table *bondTable) error {
	counts, ok := integers(r.lines[index], 2)
	if !ok {
		return r.at(index).Errorf("%s does not start with the counts of atoms and bonds", textfile.Quote(r.lines[index]))
	}
	countsAt := r.at(index)
	for number := 1; number <= counts[0]; number++ {
		if index = r.nextLine(index + 1); index >= len(r.lines) {
			return countsAt.Errorf("the count says %d atoms, but %d follow", counts[0], number-1)
		}
		line := r.lines[index]
		fields := strings.Fields(line)
		if len(fields) < 4 || !allNumbers(fields[:3]) { // wide coordinates run together
			fields = []string{columns(line, 1, 10), columns(line, 11, 20), columns(line, 21, 30)}
			fields = append(fields, strings.Fields(columns(line, 31, len(line)))...)
		}
		if len(fields) < 4 || isNumber(fields[3]) {
			return r.at(index).Errorf("the count says %d atoms, but after %d comes %s", counts[0], number-1, textfile.Quote(line))
		}
		atom, err := r.addToTable(table, number, index, fields[3], fields[:3])
		if err != nil {
			return err
		}
		atom.readV2000Codes(fields[4:])
	}
	for range counts[1] {
		index = min(r.nextLine(index+1), len(r.lines)-1)
		bond, ok := integers(r.lines[index], 3)
		if !ok || !table.addBond(bond[0], bond[1], bond[2]) {
			return r.at(index).Errorf("the count says %d atoms and %d bonds, but %s is not a bond between them",
				counts[0], counts[1], textfile.Quote(r.lines[index]))
		}
	}
	next := r.nextLine(index + 1)
	if r.isAtom(next, xyzLayout{label: 3}) && strings.Contains(r.lines[next], ".") {
		return countsAt.Errorf("the count says %d atoms, but more follow", counts[0])
	}
	return r.readProperties(index+1, table)
}

// readV2000Codes reads the fields after the symbol: mass difference, charge, three that do not matter here, and valence.
func (a *tableAtom) readV2000Codes(fields []string) {
	code := func(i int) (value int) {
		if i < len(fields) {
			value, _ = strconv.Atoi(fields[i])
		}
		return value
	}
	if difference := code(0); difference != 0 {
		a.massNumber = a.element.MassNumber() + difference
	}
	switch charge := code(1); {
	case charge == 4:
		a.radical = doubletRadical
	case charge >= 1 && charge <= 7:
		a.charge = 4 - charge
	}
	if a.valence = code(5); a.valence == 15 {
		a.valence = noBonds
	}
}

// readProperties reads "M  CHG", "M  RAD" and "M  ISO". Either of the first two voids the atom block's charge codes.
func (r *reader) readProperties(index int, table *bondTable) error {
	replaced := false
	for ; index < len(r.lines) && !isMolfileMark(r.lines[index]); index++ {
		fields := strings.Fields(r.lines[index])
		if len(fields) < 3 || fields[0] != "M" || !slices.Contains([]string{"CHG", "RAD", "ISO"}, fields[1]) {
			continue
		}
		if !replaced && fields[1] != "ISO" {
			for _, atom := range table.atoms {
				atom.charge, atom.radical = 0, 0
			}
			replaced = true
		}
		for pair := range slices.Chunk(fields[3:], 2) {
			number, _ := strconv.Atoi(pair[0])
			value, err := strconv.Atoi(pair[len(pair)-1])
			if len(pair) < 2 || err != nil || table.atoms[number] == nil {
				return r.at(index).Errorf("M  %s needs pairs of an atom number and a value", fields[1])
			}
			table.atoms[number].set(fields[1], value)
		}
	}
	return nil
}

func (a *tableAtom) set(property string, value int) {
	value = min(max(value, -999), 999)
	switch property {
	case "CHG":
		a.charge = value
	case "RAD":
		a.radical = value
	case "ISO", "MASS":
		a.massNumber = value
	case "VAL":
		a.valence = value
	}
}

// readV3000 goes by the atoms' own numbers, which need not be consecutive.
func (r *reader) readV3000(index int, table *bondTable) error {
	section, count := "", -1
	for index++; index < len(r.lines) && !isMolfileMark(r.lines[index]); index++ {
		fields := strings.Fields(r.lines[index])
		for len(fields) > 2 && strings.HasSuffix(fields[len(fields)-1], "-") && index+1 < len(r.lines) { // continued
			index++
			start := strings.TrimSuffix(strings.Join(fields, " "), "-")
			fields = strings.Fields(start + strings.TrimPrefix(r.lines[index], "M  V30 "))
		}
		if len(fields) < 4 || fields[1] != "V30" {
			continue
		}
		integer := func(i int) int {
			n, _ := strconv.Atoi(fields[min(i, len(fields)-1)])
			return n
		}
		switch {
		case fields[2] == "COUNTS":
			count = integer(3)
		case fields[2] == "BEGIN":
			section = fields[3]
		case fields[2] == "END":
			section = ""
		case section == "BOND" && !table.addBond(integer(4), integer(5), integer(3)):
			return r.at(index).Errorf("%s is not a bond between two of the atoms", textfile.Quote(r.lines[index]))
		case section == "ATOM":
			atom, err := r.addToTable(table, integer(2), index, fields[3], fields[4:])
			if err != nil {
				return err
			}
			for _, field := range fields[7:] {
				property, text, _ := strings.Cut(field, "=")
				value, _ := strconv.Atoi(text)
				atom.set(property, value)
			}
		}
	}
	if count != r.listed() {
		return r.file().Errorf("the count says %d atoms, but %d follow", count, r.listed())
	}
	return nil
}
