// Package grid is the finite-difference domain: the points of a lattice, even or stretched,
// that lie within a radius of an atom, their partition among ranks, and derivatives on them.
package grid

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/fault"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
)

// MaxSide bounds the points along each side of the bounding box.
const MaxSide = 2000

// Cell is a point's place in the bounding box.
type Cell [3]int16

// Run is the points (X, Y, Z0 ≤ z < Z1) of the bounding box.
type Run struct{ X, Y, Z0, Z1 int }

// Len is the number of points.
func (r Run) Len() int { return r.Z1 - r.Z0 }

// Shape says which points belong to the domain. It is small, and the same on every rank.
// The lattice has a point at the origin.
type Shape struct {
	// Spacing is that among the atoms.
	Spacing, Radius float64
	Centres         []molecule.Vector
	Stretch         Stretch
	Axes            [3]Axis
	// Size is the bounding box.
	Size [3]int
	// Runs are sorted by x, y and z.
	Runs   []Run
	Points int
}

// NewShape finds the points of an even lattice within radius of any centre.
func NewShape(centres []molecule.Vector, spacing, radius float64) (*Shape, error) {
	return NewStretchedShape(centres, spacing, radius, Stretch{})
}

// NewStretchedShape is NewShape on any lattice.
func NewStretchedShape(centres []molecule.Vector, spacing, radius float64, stretch Stretch) (*Shape, error) {
	return NewShapeOn(parallel.Team{}, centres, spacing, radius, stretch)
}

// NewShapeOn is NewStretchedShape on a team's threads.
func NewShapeOn(team parallel.Team, centres []molecule.Vector, spacing, radius float64, stretch Stretch) (*Shape, error) {
	s := &Shape{Spacing: spacing, Radius: radius, Centres: centres, Stretch: stretch}
	for axis := range 3 {
		lo, hi := math.Inf(1), math.Inf(-1)
		for _, c := range centres {
			lo, hi = min(lo, c[axis]-radius), max(hi, c[axis]+radius)
		}
		if !((max(hi, 0)-min(lo, 0))/spacing < MaxSide) || float64(len(centres))*radius*radius > 1e8*spacing*spacing {
			return nil, fault.Errorf("a domain %.0f bohr across at a spacing of %.3g bohr is over the limit of %d points a side, "+
				"or of 1e8 for atoms × (radius/spacing)²; check the units, grid.spacing and grid.radius", hi-lo, spacing, MaxSide)
		}
		s.Axes[axis] = newAxis(stretch.widening(centres, axis, spacing, radius), spacing, lo, hi)
		s.Size[axis] = len(s.Axes[axis].X)
	}
	planes := make([][]Run, s.Size[0])
	team.Ranges(len(planes), func(lo, hi int) {
		rows := make([][]Run, s.Size[1])
		for x := lo; x < hi; x++ {
			for _, c := range centres {
				s.slice(x, c, radius, func(r Run) { rows[r.Y] = merge(rows[r.Y], r) })
			}
			for y, row := range rows {
				planes[x], rows[y] = append(planes[x], row...), row[:0]
			}
		}
	})
	s.Runs = slices.Concat(planes...)
	s.Points = count(s.Runs)
	return s, nil
}

func count(runs []Run) (points int) {
	for _, r := range runs {
		points += r.Len()
	}
	return points
}

// CellsWithin bounds a sphere's part of the box: lo ≤ cell < hi.
func (s *Shape) CellsWithin(centre molecule.Vector, radius float64) (lo, hi [3]int) {
	for axis := range 3 {
		lo[axis], hi[axis] = s.Axes[axis].Span(centre[axis], radius)
	}
	return lo, hi
}

// Coordinate is the position of the cells with that index along an axis.
func (s *Shape) Coordinate(axis, cell int) float64 { return s.Axes[axis].X[cell] }

// slice visits the runs of a sphere in plane x.
func (s *Shape) slice(x int, centre molecule.Vector, radius float64, visit func(Run)) {
	dx := s.Coordinate(0, x) - centre[0]
	disc := radius*radius - dx*dx + 1e-9
	if disc < 0 {
		return
	}
	first, end := s.Axes[1].Span(centre[1], math.Sqrt(disc))
	for y := first; y < end; y++ {
		dy := s.Coordinate(1, y) - centre[1]
		if z0, z1 := s.Axes[2].Span(centre[2], math.Sqrt(max(disc-dy*dy, 0))); z0 < z1 {
			visit(Run{x, y, z0, z1})
		}
	}
}

// merge adds a run to the sorted, disjoint runs of one row.
func merge(row []Run, r Run) []Run {
	first := 0
	for first < len(row) && row[first].Z1 < r.Z0 {
		first++
	}
	end := first
	for ; end < len(row) && row[end].Z0 <= r.Z1; end++ {
		r.Z0, r.Z1 = min(r.Z0, row[end].Z0), max(r.Z1, row[end].Z1)
	}
	return slices.Replace(row, first, end, r)
}

// BoxPoints is the size of the bounding box.
func (s *Shape) BoxPoints() int { return s.Size[0] * s.Size[1] * s.Size[2] }

// Equal reports the same points.
func (s *Shape) Equal(other *Shape) bool {
	for axis, a := range s.Axes {
		if b := other.Axes[axis]; len(a.X) != len(b.X) || !floats.EqualApprox(a.X, b.X, 1e-7) {
			return false
		}
	}
	return slices.Equal(s.Runs, other.Runs)
}
