package hamiltonian

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/molecule"
	"ksdft/internal/xc"
)

// exchangeBuilder finds W = KU for one spin.
type exchangeBuilder[T block.Float] struct {
	model *Model[T]
	// fill is each orbital's occupation, from 0 to 1.
	fill []float64
	u, w block.Matrix[T]
	// compact counts the first orbitals, which have been localised.
	compact int
	// overlaps is ⟨p|u⟩, and weights has the projectors' part of W likewise.
	overlaps, weights dense.Matrix
	// forces, unless nil, receives those on the compensation charges.
	forces []molecule.Vector
}

func (m *Model[T]) newExchangeBuilder(u block.Matrix[T], occupations []float64) *exchangeBuilder[T] {
	b := &exchangeBuilder[T]{
		model:    m,
		fill:     make([]float64, u.Cols),
		u:        u,
		w:        block.New[T](u.Rows, u.Cols),
		overlaps: m.projectors().overlaps(m.Space(), u, nil),
		weights:  block.New[float64](m.projectors().count, u.Cols),
	}
	floats.ScaleTo(b.fill[:len(occupations)], 1/m.Electrons.Capacity(), occupations)
	return b
}

// strength is the energy over ½·Σ fill_i·fill_j·(ij|ji).
func (b *exchangeBuilder[T]) strength() float64 {
	return -xc.ExactExchange(b.model.Functional) * b.model.Electrons.Capacity()
}

// compress returns ξ = √α·W·R⁻¹, where UᵀW = RᵀR, and the energy. The first orbitals are the occupied ones.
func (b *exchangeBuilder[T]) compress(occupied int) (operator LowRank, energy float64, err error) {
	m, share := b.model, xc.ExactExchange(b.model.Functional)
	addProjectors := m.projectors().adder(b.weights)
	matrix := block.SymmetricGram(m.Space(), b.u.Cols, func(_ *block.Worker, lo, hi int) (_, _ block.Matrix[T]) {
		addProjectors(b.w.Slice(lo, hi), lo)
		return b.u.Slice(lo, hi), b.w.Slice(lo, hi)
	})
	energy = b.strength() / 2 * floats.Dot(b.fill, dense.Diagonal(matrix))
	for i := occupied; i < matrix.Rows; i++ { // a diffuse empty orbital may have next to no exchange
		matrix.Row(i)[i] += 1e-6
	}
	factor, err := dense.InverseCholesky(matrix)
	if err != nil {
		return operator, 0, err
	}
	block.Times(m.Space(), b.w, b.w, block.Scaled[float64](math.Sqrt(share), factor), block.UpperB)
	operator.single, _ = any(b.w).(block.Matrix[float32])
	operator.double, _ = any(b.w).(block.Matrix[float64])
	operator.throughProjectors = block.Scaled[float64](-share, b.weights.Columns(0, occupied))
	return operator, energy, nil
}
