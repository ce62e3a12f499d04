package exchange

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/grid"
)

// The compressed operator all but vanishes on the empty space, where the true one does not. So the orbitals are too stiff in it,
// and each refresh leaves a fifth of the residual. A well δ·s(r) within the molecule stands in there, and only K − δ·s is compressed.
const (
	// wellShare is δ over the depth that would leave the rest singular among the orbitals.
	wellShare = 0.92
	// wellEdge is one spin's density, per bohr³, at which s is ½. A well that did not end would draw the electrons out into diffuse states.
	wellEdge = 2e-4
)

// takeOutWell subtracts it from W and from UᵀW, and returns s and δ. PAW's part of the overlap takes s = 1.
func (b *builder[T]) takeOutWell(matrix dense.Matrix) (shape grid.Field, depth float64, err error) {
	m, g := b.problem, b.problem.Grid
	shape = g.NewField()
	excess, addExcess := block.New[float64](b.overlaps.Rows, b.overlaps.Cols), func(block.Matrix[T], int) {}
	if m.Excess != nil {
		excess = m.Layout.Times(m.Excess, b.overlaps)
		addExcess = m.Projectors.Adder(excess)
	}
	// inWell is a chunk of s·U.
	inWell := func(w *block.Worker, lo, hi int) block.Matrix[T] {
		var factors [block.ChunkRows]T
		u, part := b.u.Slice(lo, hi), block.Scratch[T](w, block.ChunkSlot, hi-lo, b.u.Cols)
		block.RowDots(factors[:hi-lo], u.All(), u.All(), u.Stride)
		for i, square := range factors[:hi-lo] {
			root := math.Sqrt(float64(square) / (g.Volumes[lo+i] * wellEdge))
			shape[lo+i] = root / (1 + root)
			factors[i] = T(shape[lo+i])
		}
		block.ScaleRows(part, factors[:], u)
		addExcess(part, lo)
		return part
	}
	within := block.SymmetricGram(g.Space, b.u.Cols, func(w *block.Worker, lo, hi int) (_, _ block.Matrix[T]) {
		block.Expect(w, hi, b.u)
		return b.u.Slice(lo, hi), inWell(w, lo, hi)
	})
	levels, _, err := dense.GeneralisedEigen(g.Team, matrix, within, 1)
	if err != nil {
		return nil, 0, err
	}
	depth = wellShare * levels[0]
	g.For(func(w *block.Worker) {
		for lo, hi := range w.Chunks() {
			block.Combine(b.w.Flat(lo, hi), 1, b.w.Flat(lo, hi), -depth, inWell(w, lo, hi).Data)
		}
	})
	floats.AddScaled(b.weights.All(), -depth, excess.All())
	floats.AddScaled(matrix.All(), -depth, within.All())
	return shape, depth, nil
}
