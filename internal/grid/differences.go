package grid

import "ksdft/internal/block"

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

// kineticWeights returns the weights of −½Δ: that of the centre, and those of each shell of six points.
func (s *Shape) kineticWeights(order int) (centre float64, shells []float64) {
	shells = firstDerivative(order)
	for k := range shells { // the second derivative's weights are 2/k times the first's
		shells[k] *= -1 / (float64(k+1) * s.Spacing * s.Spacing)
		centre -= 6 * shells[k]
	}
	return centre, shells
}

// HighestKinetic is the top of the spectrum of −½Δ.
func (s *Shape) HighestKinetic(order int) float64 {
	top, shells := s.kineticWeights(order)
	for k, weight := range shells {
		top += 6 * weight * float64(2*(k%2)-1)
	}
	return top
}

// Schroedinger is the operator −½Δ + V on blocks of orbitals.
type Schroedinger[T block.Float] struct {
	grid    *Grid
	centre  float64
	stencil block.Stencil[T]
	mailbox mailbox[T]
}

// NewSchroedinger returns the operator; its potential must be set before use.
func NewSchroedinger[T block.Float](g *Grid) *Schroedinger[T] {
	centre, shells := g.kineticWeights(g.Order)
	weights := make([]T, len(shells))
	block.Convert(weights, shells)
	// The weights must still sum to zero when rounded, or every level shifts alike.
	for k, weight := range weights {
		centre -= 6 * (float64(weight) - shells[k])
	}
	return &Schroedinger[T]{grid: g, centre: centre, stencil: block.Stencil[T]{Weights: weights, Diagonal: make([]T, g.Rows), Neighbours: g.neighbours}}
}

// SetPotential sets V at the points from lo on.
func (s *Schroedinger[T]) SetPotential(lo int, potential []float64) {
	diagonal := s.stencil.Diagonal[lo:][:len(potential)]
	for i, v := range potential {
		diagonal[i] = T(s.centre + v)
	}
}

// On exchanges the halo of in. It returns a function, safe to call from many
// threads, that writes the rows of the result from lo on to out.
func (s *Schroedinger[T]) On(in block.Matrix[T]) func(out block.Matrix[T], lo int) {
	halo := s.grid.halo
	ghosts := s.mailbox.exchange(s.grid.Comm, halo, in)
	return func(out block.Matrix[T], lo int) {
		s.stencil.Apply(out, in, lo)
		for _, l := range halo.linksOf(lo, lo+out.Rows) {
			row := out.Flat(int(l.point)-lo, int(l.point)-lo+1)
			block.Combine(row, 1, row, float64(s.stencil.Weights[max(l.step, -l.step)-1]), ghosts.Flat(int(l.ghost), int(l.ghost)+1))
		}
	}
}
