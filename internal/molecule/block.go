package molecule

import (
	"regexp"
	"slices"
	"strings"

	"ksdft/internal/textfile"
)

var (
	blockStart     = regexp.MustCompile(`(?i)^\s*(\$molecule\b|molecule\b[\w\s]*\{)`)
	blockEnd       = regexp.MustCompile(`(?i)^\s*(\$end\b|\})`)
	blockUnits     = regexp.MustCompile(`(?i)^\s*(?:units?[\s=]+(au|a\.u\.|bohr|ang\w*)|(input_bohr)[\s=]+true)\s*$`)
	blockDirective = regexp.MustCompile(`(?i)^\s*(symmetry\b|no_?reorient\b|no_?com\b)`)
)

func isFragmentMark(line string) bool { return strings.TrimSpace(line) == "--" }

// isMoleculeBlock recognises what Psi4 and Q-Chem take as a molecule, which includes a bare Z-matrix.
func (r *reader) isMoleculeBlock() bool {
	first := r.nextLine(0)
	if first == len(r.lines) {
		return false
	}
	if r.startsZMatrix(first) || r.startsZMatrix(r.nextLine(first+1)) {
		return true
	}
	if _, counted := r.countAt(first); counted {
		return false
	}
	_, _, stated := chargeAndMultiplicity(r.lines[first])
	if fields, _ := splitFields(r.lines[first]); stated && len(fields) == 2 {
		return true
	}
	return slices.ContainsFunc(r.lines, func(line string) bool {
		return blockStart.MatchString(line) || isFragmentMark(line) || blockUnits.MatchString(line)
	})
}

// startsZMatrix looks for a label on its own, and then one with a bond to it.
func (r *reader) startsZMatrix(index int) bool {
	second := r.nextLine(index + 1)
	if second >= len(r.lines) {
		return false
	}
	head, _ := splitFields(r.lines[index])
	next, _ := splitFields(r.lines[second])
	return len(head) == 1 && len(next) == 3 && isLabel(head[0]) && isLabel(next[0]) &&
		(next[1] == "1" || strings.EqualFold(next[1], head[0]) && !isNumber(head[0]))
}

// readMoleculeBlock reads atoms, variables, directives, and fragments parted by "--".
func (r *reader) readMoleculeBlock() error {
	z := r.newZMatrix()
	start, end := 0, len(r.lines)
	if opening := slices.IndexFunc(r.lines, blockStart.MatchString); opening >= 0 {
		length := slices.IndexFunc(r.lines[opening:], blockEnd.MatchString)
		if length < 0 {
			return r.at(opening).Errorf("the molecule that starts here has no end; is the file truncated?")
		}
		start, end = opening+1, opening+length
		if r.nextLine(0) < opening || r.nextLine(end+1) < len(r.lines) {
			r.warn(r.at(opening), "only this molecule is read: the method, basis and job type are not used")
		}
	}
	for _, line := range r.lines {
		if found := blockUnits.FindStringSubmatch(line); found != nil {
			z.setUnits(found[1] + strings.TrimPrefix(strings.ToLower(found[2]), "input_"))
		}
	}

	var atoms []row
	var spins fragmentSpins
	for index := r.nextLine(start); index < end; index = r.nextLine(index + 1) {
		line := r.lines[index]
		fields, _ := splitFields(line)
		charge, multiplicity, stated := chargeAndMultiplicity(line)
		switch {
		case len(fields) == 0, blockUnits.MatchString(line), blockDirective.MatchString(line), isVariablesHeading(line):
		case isFragmentMark(line):
			spins.endFragment(len(atoms))
		case stated && len(fields) == 2:
			spins.add(index, charge, multiplicity)
		case (len(fields) == 2 || strings.Contains(line, "=")) && z.define(line):
		case len(atoms) == 0 && !r.startsZMatrix(index) && !r.isAtom(index, plainLayout) && r.nextLine(index+1) < end:
			r.warn(r.at(index), "%s is not an atom, and is taken as a title", textfile.Quote(line))
		default:
			atoms = append(atoms, row{index: index, fields: fields})
		}
	}
	if len(atoms) > 0 && all(atoms, hasFourNumbers) {
		if err := r.addPlainRows(atoms); err != nil {
			return err
		}
		atoms = nil
	}
	for _, atom := range atoms {
		if err := r.addBlockAtom(z, atom); err != nil {
			return err
		}
	}
	if !spins.stated {
		return nil
	}
	return r.state(spins.index, spins.charge, spins.unpaired+1)
}

// addBlockAtom also reads Psi4's O@17.999, which gives a mass.
func (r *reader) addBlockAtom(z *zMatrix, atom row) error {
	label, mass, weighed := strings.Cut(atom.fields[0], "@")
	if weighed = weighed && label != ""; weighed {
		atom.fields[0] = label
	}
	if err := z.add(atom.index, atom.fields); err != nil || !weighed {
		return err
	}
	return r.setMass(atom.index, number(mass))
}

// fragmentSpins sums the fragments' charges and couples their spins high, unless the whole has its own line.
type fragmentSpins struct {
	index, charge, unpaired int
	stated, ofWhole         bool
}

func (f *fragmentSpins) add(index, charge, multiplicity int) {
	if !f.ofWhole {
		f.index, f.stated = index, true
		f.charge += charge
		f.unpaired += multiplicity - 1
	}
}

func (f *fragmentSpins) endFragment(atomsSoFar int) {
	f.ofWhole = f.ofWhole || f.stated && atomsSoFar == 0
}
