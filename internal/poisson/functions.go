package poisson

import (
	"ksdft/internal/block"
	"ksdft/internal/molecule"
)

// Functions are the products f_a(x)·g_b(y)·h_c(z) on a region. Their coefficients form a matrix with rows (a, b) and columns c.
type Functions[T block.Float] struct {
	region island
	// rising[axis] is functions × cells. falling has the cells in reverse, and alongZ is the last of rising transposed.
	rising, falling [3]block.Matrix[T]
	alongZ          block.Matrix[T]
}

func newFunctions[T block.Float](region island, count int, function func(axis, index, cell int) float64) *Functions[T] {
	f := &Functions[T]{region: region}
	for axis, side := range region.size() {
		f.rising[axis] = tabulate[T](count, side, func(index, i int) float64 { return function(axis, index, region.lo[axis]+i) })
		f.falling[axis] = tabulate[T](count, side, func(index, i int) float64 { return float64(f.rising[axis].At(index, side-1-i)) })
	}
	f.alongZ = f.rising[2].Transposed()
	return f
}

// Around has so many functions of the displacement from a centre, the same along each axis, up to a reach.
func (p *Pairs[T]) Around(centre molecule.Vector, reach float64, count int, function func(index int, x float64) float64) *Functions[T] {
	var region island
	region.lo, region.hi = p.shape.CellsWithin(centre, reach)
	return newFunctions[T](region, count, func(axis, index, cell int) float64 {
		return function(index, p.shape.Coordinate(axis, cell)-centre[axis])
	})
}

// Holds reports that the middle of the functions' region lies in the field.
func (s *PairSolver[T]) Holds(f *Functions[T]) bool {
	for _, part := range s.parts {
		inside := true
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
		for quadrant := range 4 {
			if piece, found := s.parts[i].pieceOf(f, quadrant); found {
				s.patch = append(s.patch, piece)
			}
		}
	}
	return s.patch
}

func (part *fieldPart[T]) pieceOf(f *Functions[T], quadrant int) (piece patchPiece[T], found bool) {
	var first [3]int
	for axis, side := range part.size {
		lo, hi := part.lo[axis], part.lo[axis]+side
		mirrored := quadrant>>axis&1 == 1
		if mirrored {
			hi -= side / 2
		} else if axis < 2 {
			lo += side / 2
		}
		lo, hi = max(lo, f.region.lo[axis]), min(hi, f.region.hi[axis])
		if lo >= hi {
			return piece, false
		}
		first[axis] = lo - part.lo[axis]
		piece.functions[axis] = f.rising[axis].Columns(lo-f.region.lo[axis], hi-f.region.lo[axis])
		if mirrored {
			first[axis] = hi - 1 - part.lo[axis]
			piece.functions[axis] = f.falling[axis].Columns(f.region.hi[axis]-hi, f.region.hi[axis]-lo)
		}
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
