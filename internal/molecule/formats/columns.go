package formats

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"ksdft/internal/molecule"
	"ksdft/internal/textfile"
)

// addPlainRows adds atoms whose lines have no header. Four numbers may be "x y z charge",
// or have a flag or the nuclear charge before x.
func (r *reader) addPlainRows(rows []row) error {
	first, err := r.firstCoordinate(rows)
	if err != nil {
		return err
	}
	for _, row := range rows {
		if err := r.add(row.index, row.fields[0], row.fields[first:]); err != nil {
			return err
		}
		if first == 2 && row.fields[1] == "-1" {
			r.freeze(row.index)
		}
	}
	if first == 2 {
		r.note(r.at(rows[0].index), "the number after each symbol is a flag or a nuclear charge; the next three are x, y and z")
	} else if charge, sums := sumOfCharges(rows); sums && charge != 0 && charge != r.Charge {
		r.doubtCharge(rows[0].index, "the column after z sums to %+d, as partial charges would, but is not used", charge)
	}
	return nil
}

func number(field string) float64 {
	value, _ := textfile.Number(field)
	return value
}

func all(rows []row, holds func(fields []string) bool) bool {
	return !slices.ContainsFunc(rows, func(r row) bool { return !holds(r.fields) })
}

func hasFourNumbers(fields []string) bool { return len(fields) >= 5 && allNumbers(fields[1:5]) }

// sumOfCharges reports whether the last of four columns could hold partial charges.
func sumOfCharges(rows []row) (charge int, plausible bool) {
	sum := 0.0
	plausible = all(rows, func(fields []string) bool {
		if len(fields) != 5 || !hasFourNumbers(fields) {
			return false
		}
		sum += number(fields[4])
		return math.Abs(number(fields[4])) <= 4 && strings.Contains(fields[4], ".")
	})
	charge, whole := wholeNumber(sum, 0.02)
	return charge, plausible && whole
}

// firstCoordinate is the field that holds x: 1 or 2.
func (r *reader) firstCoordinate(rows []row) (int, error) {
	if len(rows) == 0 || !all(rows, hasFourNumbers) {
		return 1, nil
	}
	nuclear := all(rows, func(fields []string) bool {
		element, _ := molecule.ParseElement(fields[0])
		return number(fields[1]) == float64(element) || isGhost(fields[0])
	})
	integers := all(rows, func(fields []string) bool {
		_, err := strconv.Atoi(fields[1])
		return err == nil
	})
	if !nuclear && !integers {
		return 1, nil
	}
	if nuclear && !all(rows, func(fields []string) bool { return number(fields[1]) <= 1 }) {
		return 2, nil
	}

	plain, flagged := r.trial(rows, 1), r.trial(rows, 2)
	if looksBonded(plain) != looksBonded(flagged) {
		if looksBonded(plain) {
			return 1, nil
		}
		return 2, nil
	}
	// Both make a molecule, or neither. A program writes x, y and z alike.
	alike := all(rows, func(f []string) bool {
		return decimals(f[2]) > 0 && decimals(f[2]) == decimals(f[3]) && decimals(f[3]) == decimals(f[4])
	})
	frozen := all(rows, func(f []string) bool { return f[1] == "0" || f[1] == "-1" }) &&
		!all(rows, func(f []string) bool { return f[1] == "0" }) &&
		all(rows, func(f []string) bool { return min(decimals(f[2]), decimals(f[3]), decimals(f[4])) > 0 })
	_, charges := sumOfCharges(rows)
	switch {
	case alike && !charges, frozen && !charges:
		return 2, nil
	case len(rows) == 1, !alike && charges, len(rows[0].fields) > 5:
		return 1, nil
	}
	return 0, r.at(rows[0].index).Errorf("four numbers follow each symbol, and they can be read two ways: " +
		"as x y z and a further column, or as a flag and x y z. Remove the column that is not a coordinate")
}

func decimals(field string) int {
	_, fraction, _ := strings.Cut(field, ".")
	return len(fraction)
}

// trial reads the atoms with x in the given field. Faults are left to the real reading.
func (r *reader) trial(rows []row, first int) molecule.Atoms {
	scratch := &reader{unit: r.unit}
	for _, row := range rows {
		_ = scratch.add(row.index, row.fields[0], row.fields[first:])
	}
	return scratch.Atoms
}
