package hamiltonian

import (
	"math"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/molecule"
	"ksdft/internal/poisson"
	"ksdft/internal/xc"
)

// exactExchange is a hybrid's share α of −½·Σ f_i·f_j·(ij|ji) over each spin's pairs, apart from PAW's one-centre part.
//
// Its operator −αK takes a Poisson solve for each pair, so it is compressed (Lin, J. Chem. Theory Comput. 12, 2242):
// with W = KU at some orbitals U, −α·W·(UᵀW)⁻¹·Wᵀ acts on those just as it does. The term is the energy
// linearised there, an upper bound that is exact at U. Refresh moves U to the present orbitals.
type exactExchange struct {
	linear
	system *System
	// kernel is for the box in which pairs interact.
	layout *poisson.Layout
	// operators is by spin, and empty until the first refresh.
	operators []LowRank
	// energy and forces are those at the last refresh.
	energy float64
	forces []molecule.Vector
}

// LowRank is the operator −ξ·ξᵀ, in both precisions.
type LowRank struct {
	single block.Matrix[float32]
	double block.Matrix[float64]
	// expectation is Σ f·⟨u|−ξξᵀ|u⟩ for the state last added.
	expectation float64
	// throughProjectors has the projectors' weights in the operator's action on the orbitals of its refresh.
	throughProjectors dense.Matrix
}

func vectorsOf[T block.Float](l *LowRank) block.Matrix[T] {
	if single, ok := any(l.single).(block.Matrix[T]); ok {
		return single
	}
	return any(l.double).(block.Matrix[T])
}

var exchangeKind = termKind{
	name:    "exact exchange",
	applies: func(p Physics) bool { return xc.ExactExchange(p.Functional) > 0 },
	build:   newExactExchange,
	memory: func(p Physics, size Size) float64 {
		orbitals := float64(p.Electrons.Total()) / p.Electrons.Capacity()
		return size.Points*(12*(orbitals+4*float64(p.Electrons.Spins()))+24) + 20*size.PoissonPoints
	},
}

// The box for pairs is narrower than the domain's, whose margin is there for the orbitals to decay in. That
// halves the work. What it cuts off are the caps of the outermost spheres, with about 1e-5 Ha of exchange.
const (
	exchangeTrim   = 2.0 // bohr on each side
	exchangeRadius = 5.5 // bohr that are always kept
)

func newExactExchange(s *System) Term {
	g := s.Grid
	trim := max(min(exchangeTrim, g.Radius-exchangeRadius), 0)
	return &exactExchange{system: s, layout: poisson.NewLayout(g.Shape, int(math.Round(trim/g.Spacing)))}
}

func (m *Model[T]) pairSolver() *poisson.Solver[T] {
	x, _ := findTerm[*exactExchange](m.System)
	return poisson.NewSolver[T](m.Grid, x.layout)
}

func (x *exactExchange) Place() { x.operators = nil }

func (x *exactExchange) Add(state *State, operator *Operator, energies *Energies) {
	if x.operators == nil {
		return
	}
	operator.LowRank = x.operators
	energies.Add(XC, -x.energy)
	for spin := range x.operators {
		x.operators[spin].expectation = state.Expect(spin, &x.operators[spin])
		energies.Add(XC, x.operators[spin].expectation)
	}
}

func (x *exactExchange) AddForces(_ *State, forces []molecule.Vector) { addVectors(forces, x.forces) }

// Refresh rebuilds the exact exchange, if there is any, for the orbitals u with the system's occupations.
// The operator is then exact for empty orbitals too, by spin, if they are given. Without forces, those are left out.
func (m *Model[T]) Refresh(u, empty Frame[T], forces bool) error {
	x, found := findTerm[*exactExchange](m.System)
	if !found {
		return nil
	}
	x.operators, m.Operator.LowRank = nil, nil
	x.energy = 0
	x.forces = make([]molecule.Vector, len(m.Ions))
	var slopes *wideSlopes
	if forces && m.coulomb.wide != nil {
		slopes = m.coulomb.newWideSlopes()
	}
	for spin, occupied := range u {
		blocks := []block.Matrix[T]{occupied}
		if spin < len(empty) && empty[spin].Cols > 0 {
			blocks = append(blocks, empty[spin])
		}
		b := m.newExchangeBuilder(spin, blocks)
		b.sumPairs(slopes, x.forces)
		operator, energy, err := b.compress(occupied.Cols)
		if err != nil {
			return err
		}
		x.operators = append(x.operators, operator)
		x.energy += energy
	}
	return nil
}
