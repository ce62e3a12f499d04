package grid

import (
	"math"
	"slices"

	"ksdft/internal/block"
)

// The orders of central differences are the even numbers in this range.
const (
	MinOrder = 2
	MaxOrder = 16
)

// firstDerivative returns w with f′(0) ≈ Σ w[k−1]·(f(k) − f(−k)) at unit spacing:
// w = (−1)^(k+1)·(m!)² / (k·(m−k)!·(m+k)!), where m is half the order.
func firstDerivative(order int) []float64 {
	m, ratio := order/2, -1.0
	weights := make([]float64, m)
	for k := 1; k <= m; k++ {
		ratio *= -float64(m-k+1) / float64(m+k)
		weights[k-1] = ratio / float64(k)
	}
	return weights
}

// kineticWeights returns c_k of −½·d²/dx² on an even lattice, for the points k steps away.
func (s *Shape) kineticWeights(order int) []float64 {
	weights := firstDerivative(order)
	for k := range weights { // the second derivative's weights are 2/k times the first's
		weights[k] *= -1 / (float64(k+1) * s.Spacing * s.Spacing)
	}
	return weights
}

// HighestKinetic is the top of the spectrum of −½Δ.
func (s *Shape) HighestKinetic(order int) (top float64) {
	for k, weight := range s.kineticWeights(order) {
		top -= 12 * weight * float64((k+1)%2)
	}
	return top
}

// star is a stencil along each axis, on blocks of orbitals, with its halo.
type star[T block.Float] struct {
	grid    *Grid
	stencil block.Stencil[T]
	// weight is that of the point so many steps from a cell, as it is rounded.
	weight  func(axis, cell, step int) float64
	ones    []T
	mailbox mailbox[T]
}

// newStar takes the weight of the point so many steps from a cell, from the J of both.
func newStar[T block.Float](g *Grid, weight func(step int, own, other float64) float64) star[T] {
	s := star[T]{grid: g, stencil: block.Stencil[T]{Reach: g.Order / 2}, ones: slices.Repeat([]T{1}, block.ChunkRows)}
	s.weight = func(axis, cell, step int) float64 {
		if step == 0 {
			return 0
		}
		j := g.Axes[axis].paddedJ
		return float64(T(weight(step, j[axisPadding+cell], j[axisPadding+cell+step])))
	}
	for axis, side := range g.Size {
		for cell := range side {
			block.EachTileWeight(g.Order/2, func(output, step int) {
				s.stencil.Weights = append(s.stencil.Weights, T(s.weight(axis, min(cell+output, side-1), step)))
			})
		}
	}
	return s
}

// arm sets out to diagonal∘centre plus the stencil along an axis, for the chunk from point lo on. It is safe to call from many threads.
type arm[T block.Float] func(out, centre block.Matrix[T], diagonal []T, lo, axis int)

// on exchanges the halo of in.
func (s *star[T]) on(in block.Matrix[T]) arm[T] {
	g := s.grid
	ghosts := s.mailbox.exchange(g.Team, g.halo, in)
	return func(out, centre block.Matrix[T], diagonal []T, lo, axis int) {
		s.stencil.Apply(g.tiles.of(lo, out.Rows, axis), out, in, centre, diagonal)
		for _, l := range g.halo.linksOf(lo, lo+out.Rows) {
			if int(l.axis) == axis {
				row, weight := out.Flat(int(l.point)-lo, int(l.point)-lo+1), s.weight(axis, int(g.Cells[l.point][axis]), int(l.step))
				block.Combine(row, 1, row, weight, ghosts.Flat(int(l.ghost), int(l.ghost)+1))
			}
		}
	}
}

// alongAll returns a function that writes diagonal∘in plus all three arms to the chunk from point lo on.
func (s *star[T]) alongAll(apply arm[T], in block.Matrix[T], diagonal []T) func(out block.Matrix[T], lo int) {
	return func(out block.Matrix[T], lo int) {
		apply(out, in.Slice(lo, in.Rows), diagonal[lo:], lo, 0)
		apply(out, out, s.ones, lo, 1)
		apply(out, out, s.ones, lo, 2)
	}
}

// shell is a step's place among the weights of one side.
func shell(step int) int { return max(step, -step) - 1 }

// Schroedinger is the operator −½Δ + V on blocks of orbitals. Along an axis its weights are c_k/(J_i·J_j),
// which is symmetric, with the diagonal that gives a constant ψ no kinetic energy.
type Schroedinger[T block.Float] struct {
	star[T]
	// centres is the kinetic diagonal, by axis and cell.
	centres  [3][]float64
	diagonal []T
}

// NewSchroedinger returns the operator; its potential must be set before use.
func NewSchroedinger[T block.Float](g *Grid) *Schroedinger[T] {
	even := g.kineticWeights(g.Order)
	s := &Schroedinger[T]{diagonal: make([]T, g.Rows)}
	s.star = newStar[T](g, func(step int, own, other float64) float64 { return even[shell(step)] / (own * other) })
	for a, axis := range g.Axes {
		for cell, own := range axis.J {
			sum := 0.0 // the weights must sum to zero as they are rounded, or every level shifts alike
			for step := -g.Order / 2; step <= g.Order/2; step++ {
				sum += s.weight(a, cell, step) * math.Sqrt(axis.paddedJ[axisPadding+cell+step]/own)
			}
			s.centres[a] = append(s.centres[a], -sum)
		}
	}
	return s
}

// SetPotential sets V at the points from lo on.
func (s *Schroedinger[T]) SetPotential(lo int, potential []float64) {
	diagonal, cells := s.diagonal[lo:][:len(potential)], s.grid.Cells[lo:][:len(potential)]
	x, y, z := s.centres[0], s.centres[1], s.centres[2]
	for i, v := range potential {
		diagonal[i] = T(x[cells[i][0]] + y[cells[i][1]] + z[cells[i][2]] + v)
	}
}

// On exchanges the halo of in. It returns a function, safe to call from many
// threads, that writes the chunk of the result from point lo on to out.
func (s *Schroedinger[T]) On(in block.Matrix[T]) func(out block.Matrix[T], lo int) {
	return s.alongAll(s.on(in), in, s.diagonal)
}

// Slopes is ∂/∂x along each axis, on blocks of orbitals. Its weights are d_k/√(J_i·J_j), which is antisymmetric.
type Slopes[T block.Float] struct {
	// stars share their weights, and each has a halo of its own.
	stars [3]star[T]
	zeros []T
}

// NewSlopes returns the operator.
func NewSlopes[T block.Float](g *Grid) *Slopes[T] {
	even := firstDerivative(g.Order)
	shared := newStar[T](g, func(step int, own, other float64) float64 {
		return math.Copysign(1, float64(step)) * even[shell(step)] / (g.Spacing * math.Sqrt(own*other))
	})
	return &Slopes[T]{stars: [3]star[T]{shared, shared, shared}, zeros: make([]T, block.ChunkRows)}
}

// On returns a function that writes the chunk from point lo on of in's derivative along an axis to out.
func (s *Slopes[T]) On(in block.Matrix[T]) func(out block.Matrix[T], lo, axis int) {
	apply := s.stars[0].on(in)
	return func(out block.Matrix[T], lo, axis int) { apply(out, in.Slice(lo, in.Rows), s.zeros, lo, axis) }
}

// Divergence returns a function that adds a chunk of the divergence of in, from row lo on, to out.
func (s *Slopes[T]) Divergence(in [3]block.Matrix[T]) func(out block.Matrix[T], lo int) {
	arms := [3]arm[T]{s.stars[0].on(in[0]), s.stars[1].on(in[1]), s.stars[2].on(in[2])}
	return func(out block.Matrix[T], lo int) {
		for axis, apply := range arms {
			apply(out, out, s.stars[axis].ones, lo, axis)
		}
	}
}
