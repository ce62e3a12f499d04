// Package scf has what a solver needs around the Hamiltonian: the first guess, the preconditioner, empty
// levels, the stability of a singlet, and the self-consistent cycle (with DIIS) for fractional occupations. It knows no job.
package scf

import (
	"math"

	"ksdft/internal/block"
	"ksdft/internal/grid"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/nuclei"
	"ksdft/internal/optimize"
)

// Frame holds the orbitals of each spin that has any.
type Frame[T block.Float] = optimize.Frame[T]

// Model is a system's energy with a preconditioner, which makes it an optimize.Problem.
type Model[T block.Float] struct {
	*hamiltonian.Model[T]
	*Aids
}

// Aids are what the preconditioner knows of the empty space. The models of both precisions share them.
type Aids struct {
	// Minimal takes the atoms' own orbitals alone.
	Minimal bool
	// Atomic is by spin. FindAtomicLevels sets it.
	Atomic []AtomicLevels
	// Narrow says that the gap is so small that the levels just above it must be those of the present operator.
	Narrow bool
	// Virtuals are a few low empty orbitals of each spin. They are made of Atomic when they are needed, if nil.
	Virtuals Frame[float32]
	// Centres, unless nil, stand for the system's ions as the places of the atoms' orbitals. Geometries near one then share their sampling.
	Centres []nuclei.Ion
	// sampled is for the ions sampledAt.
	sampled   *nuclei.Sparse
	sampledAt []nuclei.Ion
}

// NewModel returns the system's energy at precision T.
func NewModel[T block.Float](s *hamiltonian.System, aids *Aids) *Model[T] {
	return &Model[T]{Model: hamiltonian.NewModel[T](s), Aids: aids}
}

// SingleFloor is the residual down to which single precision does as well as double: round-off
// in so many orbitals, times the top of H's spectrum. It stalls at 3e-8 of that.
func SingleFloor(shape *grid.Shape, order, orbitals int) float64 {
	return 7e-8 * shape.HighestKinetic(order) * math.Sqrt(float64(orbitals))
}
