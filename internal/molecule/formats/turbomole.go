package formats

import (
	"slices"
	"strings"

	"ksdft/internal/textfile"
	"ksdft/internal/units"
)

func isCoordStart(line string) bool {
	line = strings.TrimSpace(line)
	return strings.HasPrefix(line, "$") && strings.ToLower(strings.Fields(line)[0]) == "$coord"
}

// readTurbomole reads the group $coord, which is in bohr, and the groups in which Turbomole and xtb state charge and spin.
func (r *reader) readTurbomole() error {
	group := ""
	for index := r.nextLine(0); index < len(r.lines); index = r.nextLine(index + 1) {
		fields, _ := splitFields(strings.ToLower(r.lines[index]))
		var err error
		switch {
		case len(fields) == 0:
		case strings.HasPrefix(fields[0], "$"):
			group = fields[0]
			err = r.readGroupHeading(index, fields)
		case group == "$coord" && len(fields) < 4:
			err = r.at(index).Errorf("%s is not three coordinates and an element", textfile.Quote(r.lines[index]))
		case group == "$coord" && fields[3] == "q":
			r.skip(index)
		case group == "$coord":
			err = r.add(index, fields[3], fields[:3])
			if len(fields) > 4 && fields[4] == "f" {
				r.freeze(index)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) readGroupHeading(index int, fields []string) error {
	switch group, rest := fields[0], fields[1:]; group {
	case "$coord":
		if slices.Contains(rest, "frac") || strings.Contains(strings.Join(rest, ""), "file=") {
			return r.at(index).Errorf("the coordinates must be Cartesian, and in this file")
		}
		r.unit = 1
		if len(rest) > 0 && strings.HasPrefix(rest[0], "ang") {
			r.unit = 1 / units.AngstromPerBohr
		}
	case "$periodic":
		if len(rest) > 0 && rest[0] != "0" {
			r.warnPeriodic(index)
		}
	case "$eht":
		return r.readChargeKeys(index, keyValues(r.lines[index]))
	case "$chrg", "$spin":
		value, whole := wholeNumber(number(strings.Join(rest, "")), 0)
		if !whole || !allNumbers(rest) || group == "$spin" && value < 0 {
			return r.at(index).Errorf("%s needs a whole number", group)
		}
		if group == "$chrg" {
			r.Charge = value
		} else {
			r.Multiplicity = value + 1
		}
	case "$end", "$user-defined", "$redundant", "$intdef", "$title", "$lattice", "$cell":
	default:
		r.warn(r.at(index), "the group %s is not used", textfile.Quote(group))
	}
	return nil
}
