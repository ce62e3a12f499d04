package hamiltonian

import (
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/grid"
)

// products makes densities Σ_n weights[n]·a_n·b_n/w, a chunk at a time.
type products[T block.Float] struct {
	grid *grid.Grid
	// tiled has the weights for each row of a chunk. It is nil if they all equal common.
	tiled  []T
	common float64
}

func newProducts[T block.Float](g *grid.Grid, weights []float64) products[T] {
	if slices.Min(weights) == slices.Max(weights) {
		return products[T]{grid: g, common: weights[0]}
	}
	row := make([]T, block.StrideFor[T](len(weights)))
	block.Convert(row, weights)
	return products[T]{grid: g, tiled: slices.Repeat(row, block.ChunkRows), common: 1}
}

// add adds factor times the density of two chunks to out, from point lo on.
func (p products[T]) add(w *block.Worker, out grid.Field, lo int, factor float64, a, b block.Matrix[T]) {
	left := a.All()
	if p.tiled != nil {
		left = append(block.Buffer[T](w, block.ChunkSlot, len(left))[:0], left...)
		block.Multiply(left, p.tiled)
	}
	dots := block.Buffer[T](w, block.ColumnSlot, a.Rows)
	block.RowDots(dots, left, b.All(), a.Stride)
	sums, volumes := out[lo:][:len(dots)], p.grid.Volumes[lo:][:len(dots)]
	factor *= p.common
	for i, v := range dots {
		sums[i] += factor * float64(v) / volumes[i]
	}
}

// pairDensity returns the step of a pass that sets out to the density of two blocks.
func pairDensity[T block.Float](g *grid.Grid, out grid.Field, weights []float64, a, b block.Matrix[T]) func(w *block.Worker, lo, hi int) {
	products := newProducts[T](g, weights)
	return func(w *block.Worker, lo, hi int) {
		clear(out[lo:hi])
		products.add(w, out, lo, 1, a.Slice(lo, hi), b.Slice(lo, hi))
	}
}
