package formats

import (
	"math"
	"slices"
	"strings"

	"ksdft/internal/fault"
	"ksdft/internal/molecule"
	"ksdft/internal/textfile"
)

// reader is the state that all formats share.
type reader struct {
	Geometry
	File        string
	linesBefore int
	lines       []string
	unit        float64
	job         Source

	atomLines    []int // index in lines of each atom
	skipped      []int // and of each ghost
	hasBondTable bool
	statements   statements
}

func newReader(source Source) *reader {
	return &reader{
		File:        source.File,
		linesBefore: source.LinesBefore,
		lines:       strings.Split(source.Text, "\n"),
		unit:        source.Unit,
		job:         source,
	}
}

func (r *reader) at(index int) fault.Place { return fault.At(r.File, r.linesBefore+index+1) }
func (r *reader) file() fault.Place        { return fault.At(r.File, 0) }

func (r *reader) warn(place fault.Place, format string, args ...any) {
	r.Warnings = append(r.Warnings, place.Sprintf(format, args...))
}

func (r *reader) note(place fault.Place, format string, args ...any) {
	r.Notes = append(r.Notes, place.Sprintf(format, args...))
}

// ghostLabel has the spellings of ORCA, Psi4, Q-Chem, Gaussian, NWChem, PySCF, CP2K and mol2.
var ghostLabel = lazily(`(?i)^(` +
	`[a-z]{1,2}\d*(\(\d+\))?:(\(\d+\))?|@\w[\w@.]*|gh(\([\w@.]+\))?|\w{1,5}-bq.*|bq\w*|` +
	`(ghost|x)[-:_]\w+|ghost\w*|\w{1,5}_?(ghost|_gh)|(x|da|du|lp|ep|mw)\d*|du\.\w+)$`)

func isGhost(label string) bool { return ghostLabel().MatchString(label) }

func isLabel(label string) bool {
	_, known := molecule.ParseElement(label)
	return known || isGhost(label)
}

// skip leaves out the ghost on a line.
func (r *reader) skip(index int) { r.skipped = append(r.skipped, index) }

// listed counts the atoms and ghosts so far.
func (r *reader) listed() int { return len(r.Atoms) + len(r.skipped) }

// add appends the atom on a line, from its label and three coordinates.
func (r *reader) add(index int, label string, coordinates []string) error {
	if !isLabel(label) {
		return r.at(index).Errorf("unknown element %s", textfile.Quote(label))
	}
	if len(coordinates) < 3 {
		return r.at(index).Errorf("an atom needs three coordinates, and this line has %d", len(coordinates))
	}
	var position molecule.Vector
	for axis, field := range coordinates[:3] {
		value, ok := textfile.Number(strings.TrimSpace(field))
		if !ok {
			return r.at(index).Errorf("coordinate %s is not a finite number", textfile.Quote(field))
		}
		position[axis] = value * r.unit
		if math.Abs(position[axis]) > MaxCoordinate {
			return r.at(index).Errorf("coordinate %s is over the limit of %g bohr", textfile.Quote(field), MaxCoordinate)
		}
	}
	return r.place(index, label, position)
}

// place appends an atom at a position in bohr, unless it is a ghost.
func (r *reader) place(index int, label string, position molecule.Vector) error {
	if r.listed() == MaxAtoms {
		return r.at(index).Errorf("over the limit of %d atoms", MaxAtoms)
	}
	if isGhost(label) {
		r.skip(index)
		return nil
	}
	element, known := molecule.ParseElement(label)
	if !known {
		return r.at(index).Errorf("unknown element %s", textfile.Quote(label))
	}
	if !(position.Norm() < 2*MaxCoordinate) {
		return r.at(index).Errorf("the atom lies over the limit of %g bohr from the origin", MaxCoordinate)
	}
	if strings.HasSuffix(label, "+") || strings.HasSuffix(label, "-") {
		r.doubtCharge(index, "the sign in the label %s is not counted as a charge", textfile.Quote(label))
	}
	mass := element.Mass()
	if element == molecule.Hydrogen {
		mass = element.IsotopeMass(strings.Index("DT", strings.ToUpper(label[:1])) + 2)
	}
	r.Atoms = append(r.Atoms, molecule.Atom{Element: element, Position: position})
	r.Masses = append(r.Masses, mass)
	r.atomLines = append(r.atomLines, index)
	return nil
}

// added reports whether the line gave the last atom, which it does not for a ghost.
func (r *reader) added(index int) bool {
	return len(r.Atoms) > 0 && r.atomLines[len(r.Atoms)-1] == index
}

// freeze marks the atom of a line as fixed in a relaxation.
func (r *reader) freeze(index int) {
	if r.added(index) {
		r.Fixed = append(r.Fixed, len(r.Atoms)-1)
	}
}

// setMass gives the atom of a line a mass number, or a mass in daltons.
func (r *reader) setMass(index int, mass float64) error {
	atom := noAtom
	if r.added(index) {
		atom = len(r.Atoms) - 1
	}
	return r.setMassOf(atom, index, mass)
}

// noAtom stands for a ghost or a dummy where an atom's index belongs.
const noAtom = -1

// setMassOf is setMass for any atom, from what a line says.
func (r *reader) setMassOf(atom, index int, mass float64) error {
	if !(mass >= 0.1 && mass < 1000) {
		return r.at(index).Errorf("a mass of %g daltons is out of range", mass)
	}
	if atom != noAtom {
		r.Masses[atom] = r.Atoms[atom].Element.MassFrom(mass)
	}
	return nil
}

// quoted is a line, as a message shows it.
func (r *reader) quoted(index int) string { return textfile.Quote(strings.TrimSpace(r.lines[index])) }

// columns is the trimmed text of columns [first, last], counted from 1 as format documents do.
func columns(line string, first, last int) string {
	return strings.TrimSpace(line[min(first-1, len(line)):min(last, len(line))])
}

func isNumber(field string) bool {
	_, ok := textfile.Number(field)
	return ok
}

func allNumbers(fields []string) bool {
	return !slices.ContainsFunc(fields, func(f string) bool { return !isNumber(f) })
}

// linesWhere lists the indices of the lines that pass a test.
func (r *reader) linesWhere(is func(line string) bool) (indices []int) {
	for index, line := range r.lines {
		if is(line) {
			indices = append(indices, index)
		}
	}
	return indices
}
