package hamiltonian

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/grid"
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
		xcKind,
		oneCentreKind,
		exchangeKind,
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

// State is what the terms see of the orbitals, or a change of that. Each member is by spin.
type State struct {
	Density []grid.Field
	// Matrices hold D_ij = Σ f·⟨p_i|u⟩⟨u|p_j⟩ for the projectors p of each ion in turn.
	Matrices [][]float64
	// Single says that the orbitals are in single precision, so that a term may be as coarse.
	Single bool
	// Expect is Σ f·⟨u|operator|u⟩ over a spin's orbitals, for a state that was measured from some.
	Expect func(spin int, operator *LowRank) float64
}

// Operator is the derivative of the terms by the state: H = −½Δ + Potential + Σ|p_i⟩·Couplings_ij·⟨p_j| + LowRank.
type Operator struct {
	Potential []grid.Field
	Couplings [][]float64
	// LowRank is for the spins that have orbitals, or empty.
	LowRank []LowRank
}

// NewState returns a state without electrons.
func (s *System) NewState() State {
	state := State{Density: s.newSpinFields(), Expect: expectNothing}
	for range s.Spins() {
		state.Matrices = append(state.Matrices, make([]float64, s.layout.matrixSize()))
	}
	return state
}

func expectNothing(int, *LowRank) float64 { return 0 }

func (s *System) newOperator() Operator {
	zero := s.NewState()
	return Operator{Potential: zero.Density, Couplings: zero.Matrices}
}

func (o *Operator) clear(g *grid.Grid) {
	g.For(func(w *block.Worker) {
		for _, v := range o.Potential {
			clear(v[w.Lo:w.Hi])
		}
	})
	for _, couplings := range o.Couplings {
		clear(couplings)
	}
	o.LowRank = nil
}

// addToBothSpins adds a potential that does not depend on spin.
func (o *Operator) addToBothSpins(g *grid.Grid, potential grid.Field) {
	g.For(func(w *block.Worker) {
		for _, v := range o.Potential {
			block.Combine(v[w.Lo:w.Hi], 1, v[w.Lo:], 1, potential[w.Lo:])
		}
	})
}

// expectation is Σ f·⟨u|H + ½Δ|u⟩. Terms reach H only through the operator, so the
// band energy less this is the kinetic energy whichever terms there are.
func (o *Operator) expectation(g *grid.Grid, state *State) (sum float64) {
	for spin, v := range o.Potential {
		sum += g.Integral(v, state.Density[spin]) + floats.Dot(o.Couplings[spin], state.Matrices[spin])
	}
	for _, part := range o.LowRank {
		sum += part.expectation
	}
	return sum
}

// sumSpins returns the total of fields by spin: the one field itself, or their sum in out.
func sumSpins(g *grid.Grid, out grid.Field, fields []grid.Field) grid.Field {
	if len(fields) == 1 {
		return fields[0]
	}
	g.For(func(w *block.Worker) { block.Combine(out[w.Lo:w.Hi], 1, fields[0][w.Lo:], 1, fields[1][w.Lo:]) })
	return out
}

// TotalDensity sums the spins. The caller must not change it.
func (s *System) TotalDensity() grid.Field {
	if s.Spins() == 1 {
		return s.State.Density[0]
	}
	return sumSpins(s.Grid, s.Grid.NewField(), s.State.Density)
}
