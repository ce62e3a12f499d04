package poisson

import (
	"ksdft/internal/block"
	"ksdft/internal/molecule"
)

// Functions are the products f_a(x)·g_b(y)·h_c(z) on a region. Their coefficients form a matrix with rows (a, b) and columns c.
type Functions[T block.Float] struct {
	region island
	// values[axis] is functions × cells, and alongZ the last of them transposed.
	values [3]block.Matrix[T]
	alongZ block.Matrix[T]
}

func newFunctions[T block.Float](region island, count int, function func(axis, index, cell int) float64) *Functions[T] {
	f := &Functions[T]{region: region}
	for axis, side := range region.size() {
		f.values[axis] = tabulate[T](count, side, func(index, i int) float64 { return function(axis, index, region.lo[axis]+i) })

	}
	f.alongZ = f.values[2].Transposed()
	return f
}

// Around has so many functions of the displacement from a centre, the same along each axis, up to a reach.
// They carry the cells' widths, so Spread adds charges, and Gather integrates.
func (p *Pairs[T]) Around(centre molecule.Vector, reach float64, count int, function func(index int, x float64) float64) *Functions[T] {
	var region island
	region.lo, region.hi = p.shape.CellsWithin(centre, reach)
	return newFunctions[T](region, count, func(axis, index, cell int) float64 {
		return p.shape.Spacing * p.shape.Axes[axis].J[cell] * function(index, p.shape.Coordinate(axis, cell)-centre[axis])
	})
}

// Holds reports that the middle of the functions' region lies in the field.
func (s *PairSolver[T]) Holds(f *Functions[T]) bool {
	for i := range s.parts {
		part, inside := &s.parts[i], true
		for axis, lo := range part.lo {
			middle := (f.region.lo[axis] + f.region.hi[axis]) / 2
			inside = inside && middle >= lo && middle < lo+part.size[axis]
		}
		if inside {
			return true
		}
	}
	return false
}

// patchOf is the functions' pieces in the field. It is valid until the next call.
func (s *PairSolver[T]) patchOf(f *Functions[T]) patch[T] {
	s.patch = s.patch[:0]
	for i := range s.parts {
		if piece, found := s.parts[i].pieceOf(f); found {
			s.patch = append(s.patch, piece)
		}
	}
	return s.patch
}

func (part *fieldPart[T]) pieceOf(f *Functions[T]) (piece patchPiece[T], found bool) {
	var first [3]int
	for axis, side := range part.size {
		lo, hi := max(part.lo[axis], f.region.lo[axis]), min(part.lo[axis]+side, f.region.hi[axis])
		if lo >= hi {
			return piece, false
		}
		first[axis] = lo - part.lo[axis]
		piece.functions[axis] = f.values[axis].Columns(lo-f.region.lo[axis], hi-f.region.lo[axis])
	}
	z := part.lo[2] + first[2] - f.region.lo[2]
	piece.lastTransposed = f.alongZ.Slice(z, z+piece.functions[2].Cols)
	piece.values = part.values[part.place(first[0], first[1], first[2]):]
	piece.planeStride, piece.lineStride = part.planeStride, part.lineStride
	return piece, true
}

// Gather sets each coefficient to the sum over the points of the field times its function.
func (s *PairSolver[T]) Gather(coefficients block.Matrix[T], f *Functions[T]) {
	s.patchOf(f).gather(coefficients, &s.patches)
}

// Spread adds the functions times their coefficients to the field.
func (s *PairSolver[T]) Spread(coefficients block.Matrix[T], f *Functions[T]) {
	s.patchOf(f).spread(coefficients, &s.patches)
}
