package hamiltonian

import (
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
	// operators is by spin, and empty until the first refresh.
	operators []LowRank
	// energy and forces are those at the last refresh.
	energy float64
	forces []molecule.Vector
}

// LowRank is the operator −ξ·ξᵀ, in the precisions that have been asked for.
type LowRank struct {
	single block.Matrix[float32]
	double block.Matrix[float64]
	// expectation is Σ f·⟨u|−ξξᵀ|u⟩ for the state last added.
	expectation float64
	// throughProjectors has the projectors' weights in the operator's action on the orbitals of its refresh.
	throughProjectors dense.Matrix
}

func vectorsOf[T block.Float](space *block.Space, l *LowRank) block.Matrix[T] {
	if _, single := any(l.single).(block.Matrix[T]); single {
		if l.single.Cols == 0 {
			l.single = block.Recast[float32](space, l.double)
		}
		return any(l.single).(block.Matrix[T])
	}
	if l.double.Cols == 0 {
		l.double = block.Recast[float64](space, l.single)
	}
	return any(l.double).(block.Matrix[T])
}

var exchangeKind = termKind{
	name:    "exact exchange",
	applies: func(p Physics) bool { return xc.ExactExchange(p.Functional) > 0 },
	build:   func(*System) Term { return &exactExchange{} },
	// The operator in double precision, or in single with the panels that built it.
	memory: func(p Physics, size Size) float64 {
		orbitals := float64(p.Electrons.Total()) / p.Electrons.Capacity()
		return size.Points * 8 * (orbitals + 4*float64(p.Electrons.Spins()))
	},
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

// Rebuilding says what a Refresh must deliver.
type Rebuilding struct {
	// Residual is that which the orbitals are to reach. The operator may err by a fraction of it. 0 leaves nothing out.
	Residual float64
	Forces   bool
	// Sketch is for orbitals that are still far from the solution. Its energy is of no use.
	Sketch bool
}

// Refresh rebuilds the exact exchange, if there is any, for the orbitals u with the system's occupations.
// The operator is then exact for empty orbitals too, by spin, if they are given.
func (m *Model[T]) Refresh(u, empty Frame[T], need Rebuilding) error {
	x, found := findTerm[*exactExchange](m.System)
	if !found {
		return nil
	}
	x.operators, m.Operator.LowRank = nil, nil
	x.energy = 0
	x.forces = make([]molecule.Vector, len(m.Ions))
	quality := poisson.Precise
	if need.Sketch {
		quality = poisson.Sketchy
	}
	pairs := poisson.NewPairs[T](m.Grid, quality)
	var gradients *centred[float64]
	if need.Forces && m.coulomb.wide != nil {
		gradients = m.coulomb.wideGradients()
	}
	for spin, occupied := range u {
		orbitals, rotation, compact := occupied, dense.Identity(occupied.Cols), 0
		if need.Residual > 0 && m.Smearing == 0 { // whole occupations leave the orbitals free to turn
			orbitals, rotation, compact = block.New[T](occupied.Rows, occupied.Cols), m.localising(occupied), occupied.Cols
			block.Times(m.Space(), orbitals, occupied, rotation, 0)
		}
		if spin < len(empty) && empty[spin].Cols > 0 {
			orbitals = sideBySide(m.Space(), orbitals, empty[spin])
		}
		b := m.newExchangeBuilder(orbitals, m.Occupations[spin])
		b.compact = compact
		if need.Forces {
			b.forces = x.forces
		}
		b.sumPairs(pairs, need.Residual)
		b.addShortRange(gradients)
		operator, energy, err := b.compress(occupied.Cols)
		if err != nil {
			return err
		}
		operator.throughProjectors = dense.Product(m.Grid.Comm, operator.throughProjectors, rotation.Transposed(), 0)
		x.operators = append(x.operators, operator)
		x.energy += energy
	}
	return nil
}

func sideBySide[T block.Float](space *block.Space, left, right block.Matrix[T]) block.Matrix[T] {
	both := block.New[T](left.Rows, left.Cols+right.Cols)
	space.For(func(w *block.Worker) {
		for p := w.Lo; p < w.Hi; p++ {
			copy(both.Row(p), left.Row(p))
			copy(both.Row(p)[left.Cols:], right.Row(p))
		}
	})
	return both
}
