package scf

import (
	"ksdft/internal/block"
	"ksdft/internal/dense"
)

// Virtuals are approximate empty orbitals of one spin, span·vectors. Their Levels are upper bounds on the true ones.
type Virtuals[T block.Float] struct {
	Levels  []float64
	span    block.Matrix[T]
	vectors dense.Matrix
}

// NewVirtuals takes orbitals with their levels.
func NewVirtuals[T block.Float](orbitals block.Matrix[T], levels []float64) Virtuals[T] {
	return Virtuals[T]{Levels: levels, span: orbitals, vectors: dense.Identity(len(levels))}
}

// LowVirtuals clears the model's virtual orbitals of the occupied ones, and diagonalises the present H among them.
// It finds none if the atoms have no orbitals to spare.
func (m *Model[T]) LowVirtuals(spin int, u Frame[T], lambda []block.Square) (v Virtuals[T], found bool) {
	if m.Virtuals == nil {
		m.findVirtuals(u, lambda)
	}
	if spin >= len(m.Virtuals) || m.Virtuals[spin].Cols == 0 {
		return v, false
	}
	v.span = block.Recast[T](m.Grid.Team, m.Virtuals[spin])
	m.Inner().Project(v.span, u[spin])
	// What the projection has removed must come out as a high level, not as one at zero.
	h := m.SubspaceMatrix(spin, v.span)
	for i := range h.Rows {
		h.Row(i)[i] += ridge * LiftedLevel
	}
	var err error
	v.Levels, v.vectors, err = dense.GeneralisedEigen(m.Grid.Team, h, m.ridgedOverlap(v.span), v.span.Cols)
	return v, err == nil
}

// findVirtuals diagonalises H among the atoms' orbitals, with the occupied orbitals lifted out of the way.
// Unlike the first guess's, these complement the state that is there, whichever it is.
func (m *Model[T]) findVirtuals(u Frame[T], lambda []block.Square) {
	m.Virtuals = make(Frame[float32], len(u))
	basis := m.atomicOrbitals()
	overlap := m.ridgedOverlap(basis)
	for spin, orbitals := range u {
		count := VirtualCount(orbitals.Cols, basis.Cols)
		if count == 0 {
			continue
		}
		h := m.SubspaceMatrix(spin, basis)
		shared := m.Inner().Gram(orbitals, basis)
		lifted := dense.Product(m.Grid.Team, shared, dense.Product(m.Grid.Team, Lift(lambda[spin]), shared, 0), block.TransposeA)
		block.Combine(h.All(), 1, h.Data, 1, lifted.Data)
		if _, vectors, err := dense.GeneralisedEigen(m.Grid.Team, h, overlap, count); err == nil {
			m.Virtuals[spin] = block.Recast[float32](m.Grid.Team, m.combine(basis, vectors))
		}
	}
}
