package hamiltonian

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/grid"
)

func (o *Operator) arrays() (arrays [][]float64) {
	for _, potential := range slices.Concat(o.Potential, o.ByTau, o.Flux) {
		arrays = append(arrays, potential)
	}
	return append(arrays, o.Couplings...)
}

// CloneOperator leaves out the exact exchange.
func (s *System) CloneOperator() Operator {
	clone := s.NewOperator()
	clone.Combine(0, 1, s.Operator)
	return clone
}

// Combine sets o to a·o + b·other.
func (o *Operator) Combine(a, b float64, other Operator) {
	o.hasTau = o.hasTau || other.hasTau
	others := other.arrays()
	for i, array := range o.arrays() {
		block.Combine(array, a, array, b, others[i])
	}
}

// State is what the terms see of the orbitals, or a change of that. Each member is by spin.
type State struct {
	Density []grid.Field
	// Tau and Gradient are nil unless the functional is a meta-GGA. Gradient is ∇ρ, with three fields for a spin.
	Tau, Gradient []grid.Field
	// hasTau is false for a state that has neither yet, as the free atoms' has not.
	hasTau bool
	// Matrices hold D_ij = Σ f·⟨p_i|u⟩⟨u|p_j⟩ for the projectors p of each ion in turn.
	Matrices [][]float64
	// Single says that the orbitals are in single precision, so that a term may be as coarse.
	Single bool
	// Expect is Σ f·⟨u|operator|u⟩ over a spin's orbitals, for a state that was measured from some.
	Expect func(spin int, operator *LowRank) float64
}

// Operator is the derivative of the terms by the state: H = −½Δ + Potential + Σ|p_i⟩·Couplings_ij·⟨p_j| + LowRank,
// and for a meta-GGA + Flux·∇ − ∇·(Flux + ½·ByTau·∇).
type Operator struct {
	Potential []grid.Field
	// ByTau and Flux are like the state's Tau and Gradient. They are zero unless hasTau.
	ByTau, Flux []grid.Field
	hasTau      bool
	Couplings   [][]float64
	// LowRank is for the spins that have orbitals, or empty.
	LowRank []LowRank
}

// NewState returns a state without electrons.
func (s *System) NewState() State {
	state := State{Density: s.newSpinFields(), Expect: expectNothing}
	if s.Functional.UsesTau() {
		state.Tau = s.newSpinFields()
		state.Gradient = slices.Concat(s.newSpinFields(), s.newSpinFields(), s.newSpinFields())
	}
	for range s.Spins() {
		state.Matrices = append(state.Matrices, make([]float64, s.Layout.MatrixSize()))
	}
	return state
}

func expectNothing(int, *LowRank) float64 { return 0 }

// NewOperator is zero.
func (s *System) NewOperator() Operator {
	zero := s.NewState()
	return Operator{Potential: zero.Density, ByTau: zero.Tau, Flux: zero.Gradient, Couplings: zero.Matrices}
}

func clearFields(g *grid.Grid, fields []grid.Field) {
	g.For(func(w *block.Worker) {
		for _, f := range fields {
			clear(f[w.Lo:w.Hi])
		}
	})
}

func (o *Operator) clear(g *grid.Grid) {
	clearFields(g, slices.Concat(o.Potential, o.ByTau, o.Flux))
	for _, couplings := range o.Couplings {
		clear(couplings)
	}
	o.LowRank, o.hasTau = nil, false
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
	for spin, v := range o.ByTau {
		sum += g.Integral(v, state.Tau[spin])
	}
	for k, v := range o.Flux {
		sum += g.Integral(v, state.Gradient[k])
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
