// Package scf has what a solver needs around the Hamiltonian: the first guess, the preconditioner, empty
// levels, the stability of a singlet, and the self-consistent cycle (with DIIS) for fractional occupations. It knows no job.
package scf

import (
	"math"

	"ksdft/internal/block"
	"ksdft/internal/grid"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/optimize"
)

// Frame holds the orbitals of each spin that has any.
type Frame[T block.Float] = optimize.Frame[T]

// Model is a system's energy with a preconditioner, which makes it an optimize.Problem.
type Model[T block.Float] struct {
	*hamiltonian.Model[T]
	// Virtuals are a few low empty orbitals of each spin, which serve the preconditioner.
	// They are found when they are needed, if nil.
	Virtuals Frame[float32]
}

// NewModel returns the system's energy at precision T.
func NewModel[T block.Float](s *hamiltonian.System) *Model[T] {
	return &Model[T]{Model: hamiltonian.NewModel[T](s)}
}

// SingleFloor is the residual down to which single precision does as well as double: round-off
// in so many orbitals, times the top of H's spectrum. It stalls at 3e-8 of that.
func SingleFloor(shape *grid.Shape, order, orbitals int) float64 {
	return 7e-8 * shape.HighestKinetic(order) * math.Sqrt(float64(orbitals))
}
