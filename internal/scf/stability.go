package scf

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
)

// SpinMode is the softest way to polarise a state whose spins are alike: up orbitals i take in +κ_ai of the
// empty orbitals a, and down orbitals −κ_ai. The energy changes by 2·Stiffness·κ².
//
// It is estimated among a few frontier orbitals, with the kernel of local exchange, and errs toward instability.
type SpinMode[T block.Float] struct {
	Stiffness float64
	virtuals  Virtuals[T]
	// kappa is in terms of the virtuals' span and the occupied orbitals as given. Its largest singular value is about 1.
	kappa dense.Matrix
}

const (
	frontierOrbitals = 4
	// spinKernel is ∂²e_x/∂m²·ρ^(2/3), made stronger to allow for the orbitals that are left out.
	spinKernel = -1.3 * 4 / 9 * 0.7385587663820224
)

// SoftestSpinMode diagonalises (ε_a − ε_i)·δ + 4∫φ_i·φ_a·(∂²e/∂m²)·φ_j·φ_b. u and lambda are those of spin up, last evaluated.
func (m *Model[T]) SoftestSpinMode(u block.Matrix[T], lambda block.Square, v Virtuals[T]) SpinMode[T] {
	space, ranks := m.Space(), m.Grid.Team
	levels, vectors := dense.Eigen(ranks, lambda)
	holes, particles := min(frontierOrbitals, u.Cols), min(frontierOrbitals, len(v.Levels))
	toHoles, toParticles := vectors.Columns(u.Cols-holes, u.Cols), v.vectors.Columns(0, particles)
	occupied, empty := m.combine(u, toHoles), m.combine(v.span, toParticles)

	density := m.TotalDensity()
	pairs := block.SymmetricGram(space, holes*particles, func(w *block.Worker, lo, hi int) (_, _ block.Matrix[T]) {
		products := block.Scratch[T](w, block.ChunkSlot, hi-lo, holes*particles)
		clear(products.Data)
		for p := lo; p < hi; p++ {
			if density[p] < 1e-4 {
				continue
			}
			weight, row := T(1/math.Cbrt(density[p])/math.Sqrt(m.Grid.Volumes[p])), products.Row(p-lo)
			for a, particle := range empty.Row(p) {
				for i, hole := range occupied.Row(p) {
					row[a*holes+i] = weight * particle * hole
				}
			}
		}
		return products, products
	})
	floats.Scale(4*spinKernel, pairs.All())
	for k := range pairs.Rows {
		pairs.Row(k)[k] += v.Levels[k/holes] - levels[u.Cols-holes+k%holes]
	}
	values, modes := dense.Eigen(ranks, pairs)

	kappa := block.View(modes.Transposed().Row(0), particles, holes).Clone()
	squares, _ := dense.Eigen(ranks, dense.Product(ranks, kappa, kappa, block.TransposeA))
	floats.Scale(1/math.Sqrt(floats.Max(squares)), kappa.All())
	kappa = dense.Product(ranks, toParticles, dense.Product(ranks, kappa, toHoles.Transposed(), 0), 0)
	return SpinMode[T]{Stiffness: values[0], virtuals: v, kappa: kappa}
}

// Polarise returns up and down orbitals, not orthonormal, from the u that the mode was found for.
// An amplitude of 1 rotates the softest pair by 45°, as in a bond that is broken altogether.
func (mode SpinMode[T]) Polarise(space *block.Space, u block.Matrix[T], amplitude float64) (spins Frame[T]) {
	for _, sign := range []float64{1, -1} {
		rotated := block.Recast[T](space.Team, u)
		block.Times(space, rotated, mode.virtuals.span, block.Scaled[float64](sign*amplitude, mode.kappa), block.Accumulate)
		spins = append(spins, rotated)
	}
	return spins
}
