package formats

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/molecule"
)

// mostScanPoints is the limit that relax.scan has too.
const mostScanPoints = 1000

// coordinate checks that some atoms make a bond, an angle or a torsion. If not, it warns that the line is not used.
func (r *reader) coordinate(index int, atoms []int) (c molecule.Coordinate, ok bool) {
	distinct := len(slices.Compact(slices.Sorted(slices.Values(atoms)))) == len(atoms)
	c = molecule.Coordinate(atoms)
	switch {
	case len(atoms) < 2 || len(atoms) > 4 || !distinct || slices.Contains(atoms, noAtom):
		r.dropConstraint(index, "it is not a bond, an angle or a torsion of this molecule's real atoms")
	case c.Gradient(r.Atoms.Positions()) == nil:
		r.dropConstraint(index, "three of its atoms lie on a line, so the torsion has no value")
	default:
		return c, true
	}
	return nil, false
}

func (r *reader) dropConstraint(index int, reason string) {
	r.warn(r.at(index), "the constraint in %s is not used: %s; see `relax.hold` and `relax.fixed`", r.quoted(index), reason)
}

// inAtomicUnits converts a coordinate's value from the file's unit of length, or from degrees.
func (r *reader) inAtomicUnits(c molecule.Coordinate, value float64) float64 {
	if len(c) == 2 {
		return value * r.unit
	}
	return value * math.Pi / 180
}

// canTake reports a value that a relaxation could reach.
func canTake(c molecule.Coordinate, value float64) bool {
	switch len(c) {
	case 2:
		return value > 0.6 && value < 200
	case 3:
		return value > math.Pi/18 && value < math.Pi+1e-9
	}
	return math.Abs(value) < 100
}

func sameCoordinate(a, b molecule.Coordinate) bool {
	reversed := slices.Clone(b)
	slices.Reverse(reversed)
	return slices.Equal(a, b) || slices.Equal(a, reversed)
}

// hold freezes a coordinate at a value in bohr or radians.
func (r *reader) hold(index int, c molecule.Coordinate, value float64) {
	if !canTake(c, value) {
		r.dropConstraint(index, "its value is out of range")
		return
	}
	r.release(c)
	r.Holds = append(r.Holds, molecule.Hold{Coordinate: c, Value: value})
	r.note(r.at(index), "relax holds %v", c)
}

func (r *reader) release(c molecule.Coordinate) {
	r.Holds = slices.DeleteFunc(r.Holds, func(h molecule.Hold) bool { return sameCoordinate(h.Coordinate, c) })
}

// scan takes a coordinate through so many steps, in bohr or radians.
func (r *reader) scan(index int, c molecule.Coordinate, first, step float64, steps int) {
	switch {
	case r.Scan.Values != nil:
		r.dropConstraint(index, "only one coordinate is scanned")
	case steps < 1 || steps >= mostScanPoints || !canTake(c, first) || !canTake(c, first+float64(steps)*step):
		r.dropConstraint(index, "the scan's range is impossible")
	default:
		r.release(c)
		r.Scan = molecule.Scan{Coordinate: c, Values: floats.Span(make([]float64, steps+1), first, first+float64(steps)*step)}
		r.note(r.at(index), "relax scans %v in %d points", c, steps+1)
	}
}

// fix freezes a whole atom.
func (r *reader) fix(index, atom int) {
	if atom == noAtom {
		r.dropConstraint(index, "it names none of this molecule's real atoms")
		return
	}
	r.Fixed = append(r.Fixed, atom)
}

// freezeAxes is for a line that freezes so many of its atom's Cartesian coordinates. Only whole atoms can stay in place.
func (r *reader) freezeAxes(index, axes int) {
	switch {
	case axes >= 3:
		r.freeze(index)
	case axes > 0 && r.added(index):
		r.warn(r.at(index), "atom %d is frozen along only some axes, which is not used: it moves freely, unless `relax.fixed` holds all of it", len(r.Atoms))
	}
}
