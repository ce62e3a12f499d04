package formats

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"ksdft/internal/molecule"
	"ksdft/internal/textfile"
	"ksdft/internal/units"
)

var (
	asksModRedundant  = lazily(`\b(modred\w*|addred\w*)\b`)
	asksZMatrix       = lazily(`\bpopt\b|\bopt\w*\s*(=\s*|=?\s*\([^)]*)z-?mat`)
	asksIsotopes      = lazily(`\breadiso\w*`)
	asksMoreMolecules = lazily(`\bqst[23]\b`)
	routeConditions   = lazily(`\b(temp\w*|pressure)\s*[=(]+\s*([\d.]+)`)
	// A ModRedundant line is an optional type, atoms or wildcards, perhaps a value, and an action.
	modRedundantLine = lazily(`(?i)^([xbadlo][\s,]+)?(\d+|\*)([\s,]|$)`)
	connectivityLine = lazily(`^\d+([\s,]+\d+[\s,]+\d*\.?\d+)*$`)
)

// readFurtherSections reads what follows the molecule, in the order that the manual gives. The rest is named in warnings.
func (g *gaussianJob) readFurtherSections() error {
	for _, found := range routeConditions().FindAllStringSubmatch(g.route, -1) {
		if found[1] == "pressure" {
			g.Pressure = number(found[2]) * units.PascalsPerAtmosphere
		} else {
			g.Temperature = number(found[2])
		}
	}
	holds, isotopes := asksModRedundant().MatchString(g.route), asksIsotopes().MatchString(g.route)
	bonds := strings.Contains(g.route, "connect")
	for section := g.take(); len(section) > 0; section = g.take() {
		first := section[0]
		_, _, charged := chargeAndMultiplicity(first.text)
		fields, _ := splitFields(first.text)
		switch {
		case bonds && allLines(section, connectivityLine()):
			bonds = false
			g.warn(g.at(first.index), "the table of bonds that starts here is not used, and a calculation needs none")
		case charged && len(section) > 1 && asksMoreMolecules().MatchString(g.route):
			holds = false
			g.warn(g.at(first.index), "a further structure of QST2 or QST3 starts here, and is not used: only the first is read. `ksdft path` takes all")
		case holds && allLines(section, modRedundantLine()):
			holds = false
			for _, line := range section {
				g.modifyCoordinate(line)
			}
		case isotopes && len(fields) > 0 && allNumbers(fields):
			isotopes = false
			if err := g.readIsotopes(section); err != nil {
				return err
			}
		default:
			g.warn(g.at(first.index), "the section that starts with %s is not used", g.quoted(first.index))
		}
	}
	return nil
}

func allLines(section []textLine, pattern *regexp.Regexp) bool {
	return !slices.ContainsFunc(section, func(line textLine) bool { return !pattern.MatchString(line.text) })
}

// realAtoms lists the atoms as the sections after the molecule count them: with ghosts, but without dummies.
func (g *gaussianJob) realAtoms() (atoms []int) {
	for line, label := range g.z.labels {
		if !strings.EqualFold(strings.TrimRight(label, "0123456789"), "x") {
			atoms = append(atoms, g.z.atoms[line])
		}
	}
	return atoms
}

// readIsotopes reads "temperature pressure [scale]", in K and atm, and then a mass for each atom.
func (g *gaussianJob) readIsotopes(section []textLine) error {
	conditions, _ := splitFields(section[0].text)
	if len(conditions) < 2 || number(conditions[0]) < 0 || number(conditions[1]) < 0 {
		return g.at(section[0].index).Errorf("ReadIsotopes needs a temperature in K and a pressure in atm on this line")
	}
	g.Temperature = number(conditions[0])
	g.Pressure = number(conditions[1]) * units.PascalsPerAtmosphere
	if len(conditions) > 2 && number(conditions[2]) != 1 && number(conditions[2]) != 0 {
		g.warn(g.at(section[0].index), "the frequencies' scale factor of %s is not used", conditions[2])
	}
	atoms, given := g.realAtoms(), 0
	for _, line := range section[1:] {
		fields, _ := splitFields(line.text)
		for _, field := range fields {
			if !isNumber(field) || given == len(atoms) {
				return g.at(line.index).Errorf("%s is not the mass of one of the %d atoms", textfile.Quote(field), len(atoms))
			}
			if err := g.setMassOf(atoms[given], line.index, number(field)); err != nil {
				return err
			}
			given++
		}
	}
	if given > 0 && given < len(atoms) {
		return g.at(section[0].index).Errorf("ReadIsotopes gives %d masses for %d atoms", given, len(atoms))
	}
	return nil
}

// modifyCoordinate reads a ModRedundant line: [type] atoms [[+=]value] action [steps size].
func (g *gaussianJob) modifyCoordinate(line textLine) {
	fields := strings.Fields(strings.ToLower(strings.ReplaceAll(line.text, ",", " ")))
	most := 4
	if kind := strings.Index("xbadlo", fields[0]); kind >= 0 {
		most, fields = kind+1, fields[1:]
	}
	action := slices.IndexFunc(fields, func(f string) bool { return unicode.IsLetter(rune(f[0])) })
	if action < 0 {
		fields, action = append(fields, "b"), len(fields)
	}
	atoms, value := g.atomsNamed(fields[:action], most)
	switch verb := fields[action][:1]; {
	case !strings.Contains("fsa", verb) && value == "": // it only chooses the optimiser's coordinates
	case !strings.Contains("fsa", verb):
		g.dropConstraint(line.index, "a starting value does not move the atoms")
	case slices.Contains(fields, "*") && most > 1 || most > 4:
		g.dropConstraint(line.index, "wildcards, linear bends and out-of-plane angles are not read")
	case len(atoms) == 1:
		g.freezeNamed(line.index, fields[0], atoms[0], verb)
	default:
		if c, ok := g.coordinate(line.index, atoms); ok {
			g.constrain(line.index, c, value, fields[action:])
		}
	}
}

// atomsNamed reads up to so many atoms' numbers. What follows them is a value.
func (g *gaussianJob) atomsNamed(fields []string, most int) (atoms []int, value string) {
	counted := g.realAtoms()
	for k, field := range fields {
		n, err := strconv.Atoi(field)
		switch {
		case k == most || err != nil && field != "*":
			return atoms, strings.Join(fields[k:], "")
		case n < 1 || n > len(counted):
			atoms = append(atoms, noAtom)
		default:
			atoms = append(atoms, counted[n-1])
		}
	}
	return atoms, ""
}

// freezeNamed freezes (f) or frees (a) an atom, or with a wildcard all of them.
func (g *gaussianJob) freezeNamed(index int, name string, atom int, verb string) {
	switch {
	case verb == "s":
		g.dropConstraint(index, "a Cartesian coordinate is not scanned")
	case verb == "a":
		g.Fixed = slices.DeleteFunc(g.Fixed, func(fixed int) bool { return name == "*" || fixed == atom })
	case name == "*":
		for atom := range g.Atoms {
			g.fix(index, atom)
		}
	default:
		g.fix(index, atom)
	}
}

// constrain carries out an action: a frees, f freezes, and s, with the steps and their size, scans.
func (g *gaussianJob) constrain(index int, c molecule.Coordinate, value string, action []string) {
	start := c.Value(g.Atoms.Positions())
	text, relative := strings.CutPrefix(value, "+=")
	given, ok := textfile.Number(strings.TrimPrefix(text, "="))
	switch {
	case value == "":
	case !ok:
		g.dropConstraint(index, "its value is not a number")
		return
	case relative:
		start += g.inAtomicUnits(c, given)
	default:
		start = g.inAtomicUnits(c, given)
	}
	switch {
	case action[0][0] == 'a':
		g.release(c)
	case action[0][0] == 'f':
		g.hold(index, c, start)
	case len(action) == 3 && allNumbers(action[1:]):
		steps, _ := wholeNumber(min(number(action[1]), mostScanPoints), 0)
		g.scan(index, c, start, g.inAtomicUnits(c, number(action[2])), steps)
	default:
		g.dropConstraint(index, "a scan needs the number of steps and their size")
	}
}

// constrainVariable holds the coordinates that use a constant, and scans the one whose variable ends in "S steps size".
func (g *gaussianJob) constrainVariable(v zVariable) {
	uses := slices.DeleteFunc(slices.Clone(g.z.entries), func(e zEntry) bool { return !e.isVariable(v.name) })
	verb := strings.ToLower(strings.Join(v.rest[:min(1, len(v.rest))], ""))
	switch {
	case verb == "f" || verb == "" && v.constant:
		for _, use := range uses {
			g.z.holdEntry(v.index, use)
		}
	case verb == "s" && len(uses) == 1 && len(v.rest) == 3:
		if c, ok := g.z.coordinate(v.index, uses[0].lines); ok {
			size := number(v.rest[2])
			if len(c) > 2 {
				size *= g.z.radians * 180 / math.Pi
			}
			if uses[0].field[0] == '-' {
				size = -size
			}
			g.constrain(v.index, c, "", []string{"s", v.rest[1], fmt.Sprint(size)})
		}
	case verb == "s" || isNumber(verb):
		g.dropConstraint(v.index, "only a relaxed scan of a single coordinate is read")
	}
}

// constrainAsZMatrix is for Opt=Z-matrix, which moves only the variables: a value that is written as a number stays.
func (g *gaussianJob) constrainAsZMatrix(atoms []textLine, variables []zVariable) {
	numbers := make([]int, len(g.z.atoms)) // of each line's Cartesian coordinates
	for _, e := range g.z.entries {
		if isNumber(e.field) && len(e.lines) == 1 {
			numbers[e.lines[0]]++
		} else if isNumber(e.field) {
			g.z.holdEntry(atoms[e.lines[0]].index, e)
		}
	}
	for line, count := range numbers {
		if atom := g.z.atom(line); count == 3 && atom != noAtom {
			g.fix(atoms[line].index, atom)
		} else if count > 0 && atom != noAtom {
			g.dropConstraint(atoms[line].index, "only whole atoms are frozen")
		}
	}
	for _, v := range variables {
		uses := slices.DeleteFunc(slices.Clone(g.z.entries), func(e zEntry) bool { return !e.isVariable(v.name) })
		if len(uses) > 1 && !v.constant && len(v.rest) == 0 {
			g.dropConstraint(v.index, "the coordinates that share this variable are not kept equal")
		}
	}
}
