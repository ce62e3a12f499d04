package hamiltonian

import (
	"slices"

	"ksdft/internal/molecule"
)

// Term is a part of the energy that is a function of the State. The kinetic energy is the one part that is not.
type Term interface {
	// Place takes note of the ions' positions.
	Place()
	// Add adds the term's energy to energies, and its derivative by the state to operator.
	Add(state *State, operator *Operator, energies *Energies)
	// Curvature is the second derivative along a change of the state that was last added.
	Curvature(state, change *State) float64
	// AddForces adds −∂E/∂R with the state held fixed, for the state that was last added.
	AddForces(state *State, forces []molecule.Vector)
}

// termKind says when a term is wanted, and what it takes.
type termKind struct {
	name string
	// applies is nil for a term that always does.
	applies func(p Physics) bool
	build   func(s *System) Term
	// memory is in bytes on one rank. It is nil if that is negligible.
	memory func(p Physics, size Size) float64
}

// allTerms is the one list of the terms.
func allTerms() []termKind {
	return []termKind{
		localKind,
		nonlocalKind,
		hartreeKind,
		solventKind,
		xcKind,
		staggeredXCKind,
		oneCentreKind,
		exchangeKind,
		vv10Kind,
		repulsionKind,
		dispersionKind,
		entropyKind,
	}
}

func (p Physics) termKinds() []termKind {
	return slices.DeleteFunc(allTerms(), func(k termKind) bool { return k.applies != nil && !k.applies(p) })
}

// findTerm returns the system's term of type T, which may be missing.
func findTerm[T Term](s *System) (term T, found bool) {
	for _, candidate := range s.terms {
		if term, found = candidate.(T); found {
			break
		}
	}
	return term, found
}

// linear supplies the Curvature of a term that is at most linear in the state.
type linear struct{}

func (linear) Curvature(_, _ *State) float64 { return 0 }

// Size is a rank's share of a grid, for estimates of memory.
type Size struct {
	Points, Spacing, Ranks float64
	// BoxPoints is of the bounding box, and PoissonPoints of the Poisson solver's boxes.
	BoxPoints, PoissonPoints float64
	Threads                  int
	// Forces says that they will be asked for.
	Forces bool
}

// Memory is the bytes that a system takes on one rank, besides the orbitals.
func (p Physics) Memory(size Size) float64 {
	bytes := 8 * size.Points * float64(1+3*p.Electrons.Spins()) // a spare; density, potential and diagonal
	for _, kind := range p.termKinds() {
		if kind.memory != nil {
			bytes += kind.memory(p, size)
		}
	}
	return bytes
}
