package poisson

import (
	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/grid"
)

// Solver finds potentials at precision T. Its methods are collective.
type Solver[T block.Float] struct {
	boxes []*boxSolver[T]
	// far is nil with a single box.
	far *farField
}

// NewSolver takes the layout of the grid's domain.
func NewSolver[T block.Float](g *grid.Grid, layout *Layout) *Solver[T] {
	s := &Solver[T]{}
	for i, a := range layout.islands {
		s.boxes = append(s.boxes, newBoxSolver[T](g, layout.kernels[i], a.lo))
	}
	if len(s.boxes) > 1 {
		s.far = newFarField(g, layout.islands, 1)
	}
	return s
}

// Solve sets potential to ∫ρ(r′)/|r − r′| dr′. The two fields may be the same.
func (s *Solver[T]) Solve(potential, density grid.Field) {
	if s.far == nil {
		s.boxes[0].solve(potential, density, true)
		return
	}
	atNodes := s.far.potentials(s.far.charges(density))
	for _, box := range s.boxes {
		box.solve(potential, density, false)
	}
	s.far.interpolate(potential, atNodes)
}

// SelfInteraction is ∬ρ(r)ρ(r′)/|r − r′|, at half the cost of Solve.
func (s *Solver[T]) SelfInteraction(density grid.Field) (sum float64) {
	for _, box := range s.boxes {
		sum += box.selfInteraction(density)
	}
	if s.far != nil {
		charges := s.far.charges(density)
		sum += floats.Dot(charges, s.far.potentials(charges))
	}
	return sum
}
