package exchange

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/molecule"
)

// builder finds W = KU for one spin.
type builder[T block.Float] struct {
	problem *Problem[T]
	// fill is each orbital's occupation, from 0 to 1.
	fill []float64
	u, w block.Matrix[T]
	// isCompact says that the pairs may have windows.
	isCompact bool
	// done counts the first orbitals, whose pairs among themselves are not wanted.
	done int
	// overlaps is ⟨p|u⟩, and weights has the projectors' part of W likewise.
	overlaps, weights dense.Matrix
	// forces, unless nil, receives those on the compensation charges.
	forces []molecule.Vector
}

func (m *Problem[T]) newBuilder(u block.Matrix[T], occupations []float64) *builder[T] {
	b := &builder[T]{
		problem:  m,
		fill:     make([]float64, u.Cols),
		u:        u,
		w:        block.NewOn[T](m.Grid.Team, u.Rows, u.Cols),
		overlaps: m.Projectors.Overlaps(m.Grid.Space, u, nil),
		weights:  block.New[float64](m.Projectors.Count, u.Cols),
	}
	floats.ScaleTo(b.fill[:len(occupations)], 1/m.Capacity, occupations)
	return b
}

// strength is the energy over ½·Σ fill_i·fill_j·(ij|ji).
func (b *builder[T]) strength() float64 {
	return -b.problem.Exact.FullRange * b.problem.Capacity
}

// compress returns ξ = √α·W·R⁻¹, where UᵀW = RᵀR, and the energy.
func (b *builder[T]) compress(withWell bool) (operator Operator, err error) {
	m, share := b.problem, b.problem.Exact.FullRange
	addProjectors := m.Projectors.Adder(b.weights)
	matrix := block.SymmetricGram(m.Grid.Space, b.u.Cols, func(_ *block.Worker, lo, hi int) (_, _ block.Matrix[T]) {
		addProjectors(b.w.Slice(lo, hi), lo)
		return b.u.Slice(lo, hi), b.w.Slice(lo, hi)
	})
	operator.Forces = b.forces
	operator.Energy = b.strength() / 2 * floats.Dot(b.fill, dense.Diagonal(matrix))
	if withWell {
		if operator.Well, operator.Depth, err = b.takeOutWell(matrix); err != nil {
			return operator, err
		}
		operator.Depth *= share
	}
	factor, err := dense.InverseCholesky(m.Grid.Team, matrix)
	if err != nil {
		return operator, err
	}
	block.Times(m.Grid.Space, b.w, b.w, block.Scaled[float64](math.Sqrt(share), factor), block.UpperB)
	setVectors(&operator, b.w)
	operator.ThroughProjectors = block.Scaled[float64](-share, b.weights)
	return operator, nil
}
