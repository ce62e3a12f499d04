package grid

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"ksdft/internal/block"
)

// Staggered is a view of the grid in which every point has moved half a step up each axis, to the middle of a cell.
// The two together make a body-centred lattice, whose sums fold back only waves √2 times as short.
func (g *Grid) Staggered() *Grid {
	view, shape := *g, *g.Shape
	for axis, a := range g.Axes {
		widening := g.Stretch.widening(g.Centres, axis, g.Spacing, g.Radius)
		places := slices.Clone(a.paddedPlaces)
		for i, place := range places {
			places[i] = advance(widening, g.Spacing, place, 0.5)
		}
		shape.Axes[axis] = axisThrough(widening, g.Spacing, places)
	}
	view.Shape = &shape
	view.box = nil
	view.fieldMailbox = mailbox[float64]{}
	view.setVolumes()
	return &view
}

// halfStepWeights returns w with f(½) ≈ Σ w[k]·(f(−k) + f(k + 1)). They have the least squared error for
// waves xπ/h whose size falls as an orbital's. With more weight on the short ones, the long ones' error shows as a molecule rotates.
func halfStepWeights(order int) []float64 {
	const waves, shortest, decay = 100, 0.9, 20
	responses, sizes := mat.NewDense(waves, order/2, nil), mat.NewVecDense(waves, nil)
	for i := range waves {
		x := (float64(i) + 0.5) / waves * shortest
		sizes.SetVec(i, math.Exp(-decay*x)/x)
		for k := range order / 2 {
			responses.Set(i, k, sizes.AtVec(i)*2*math.Cos(math.Pi*x*(float64(k)+0.5)))
		}
	}
	var weights mat.VecDense
	_ = weights.SolveVec(responses, sizes) // the cosines are independent
	return weights.RawVector().Data
}

// HalfStep interpolates blocks of orbitals to the staggered grid. The weights are those
// of an even lattice, since √w·ψ is a smooth function of the cells' indices.
type HalfStep[T block.Float] struct {
	up, down star[T]
	// own is a point's weight for itself, for each row of a chunk.
	own []T
}

// NewHalfStep returns the operator.
func NewHalfStep[T block.Float](g *Grid) *HalfStep[T] {
	weights := append(halfStepWeights(g.Order), 0)
	up := func(step int, _, _ float64) float64 { return weights[max(step-1, -step)] }
	down := func(step int, _, _ float64) float64 { return up(-step, 1, 1) }
	return &HalfStep[T]{up: newStar[T](g, up), down: newStar[T](g, down), own: slices.Repeat([]T{T(weights[0])}, block.ChunkRows)}
}

// along interpolates along one axis.
func (h *HalfStep[T]) along(s *star[T], axis int, out, in block.Matrix[T]) {
	apply := s.on(in)
	s.grid.For(func(w *block.Worker) {
		for lo, hi := range w.Chunks() {
			apply(out.Slice(lo, hi), in.Slice(lo, hi), h.own, lo, axis)
		}
	})
}

// Up sets out to in's values on the staggered grid. It overwrites scratch.
func (h *HalfStep[T]) Up(out, in, scratch block.Matrix[T]) {
	h.along(&h.up, 0, out, in)
	h.along(&h.up, 1, scratch, out)
	h.along(&h.up, 2, out, scratch)
}

// Down is the transpose of Up. It overwrites in.
func (h *HalfStep[T]) Down(out, in block.Matrix[T]) {
	h.along(&h.down, 2, out, in)
	h.along(&h.down, 1, in, out)
	h.along(&h.down, 0, out, in)
}
