package hamiltonian

import (
	"math"

	"gonum.org/v1/gonum/floats"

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

// Refresh rebuilds the exact exchange, if there is any, for the orbitals u with the system's occupations.
// The operator is then exact for empty orbitals too, by spin, if they are given. Without forces, those are left out.
func (m *Model[T]) Refresh(u, empty Frame[T], forces bool) error {
	return m.rebuild(u, empty, forces, poisson.Precise)
}

// Sketch is a quick Refresh, for orbitals that are still far from the solution. Its energy is of no use.
func (m *Model[T]) Sketch(u Frame[T]) error { return m.rebuild(u, nil, false, poisson.Sketchy) }

func (m *Model[T]) rebuild(u, empty Frame[T], forces bool, quality poisson.Quality) error {
	x, found := findTerm[*exactExchange](m.System)
	if !found {
		return nil
	}
	x.operators, m.Operator.LowRank = nil, nil
	x.energy = 0
	x.forces = make([]molecule.Vector, len(m.Ions))
	for spin, occupied := range u {
		orbitals := occupied
		if spin < len(empty) && empty[spin].Cols > 0 {
			orbitals = sideBySide(m.Space(), occupied, empty[spin])
		}
		b := m.newExchangeBuilder(orbitals, m.Occupations[spin])
		if forces {
			b.forces = x.forces
		}
		b.sumPairs(quality)
		b.addShortRange()
		operator, energy, err := b.compress(occupied.Cols)
		if err != nil {
			return err
		}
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

// exchangeBuilder finds W = KU for one spin.
type exchangeBuilder[T block.Float] struct {
	model *Model[T]
	// fill is each orbital's occupation, from 0 to 1.
	fill []float64
	u, w block.Matrix[T]
	// overlaps is ⟨p|u⟩, and weights has the projectors' part of W likewise.
	overlaps, weights dense.Matrix
	// forces, unless nil, receives those on the compensation charges.
	forces []molecule.Vector
}

func (m *Model[T]) newExchangeBuilder(u block.Matrix[T], occupations []float64) *exchangeBuilder[T] {
	b := &exchangeBuilder[T]{
		model:    m,
		fill:     make([]float64, u.Cols),
		u:        u,
		w:        block.New[T](u.Rows, u.Cols),
		overlaps: m.projectors().overlaps(m.Space(), u, nil),
		weights:  block.New[float64](m.projectors().count, u.Cols),
	}
	floats.ScaleTo(b.fill[:len(occupations)], 1/m.Electrons.Capacity(), occupations)
	return b
}

// strength is the energy over ½·Σ fill_i·fill_j·(ij|ji).
func (b *exchangeBuilder[T]) strength() float64 {
	return -xc.ExactExchange(b.model.Functional) * b.model.Electrons.Capacity()
}

// compress returns ξ = √α·W·R⁻¹, where UᵀW = RᵀR, and the energy. The first orbitals are the occupied ones.
func (b *exchangeBuilder[T]) compress(occupied int) (operator LowRank, energy float64, err error) {
	m, share := b.model, xc.ExactExchange(b.model.Functional)
	addProjectors := m.projectors().adder(b.weights)
	matrix := block.SymmetricGram(m.Space(), b.u.Cols, func(_ *block.Worker, lo, hi int) (_, _ block.Matrix[T]) {
		addProjectors(b.w.Slice(lo, hi), lo)
		return b.u.Slice(lo, hi), b.w.Slice(lo, hi)
	})
	energy = b.strength() / 2 * floats.Dot(b.fill, dense.Diagonal(matrix))
	for i := occupied; i < matrix.Rows; i++ { // a diffuse empty orbital may have next to no exchange
		matrix.Row(i)[i] += 1e-6
	}
	factor, err := dense.InverseCholesky(matrix)
	if err != nil {
		return operator, 0, err
	}
	block.Times(m.Space(), b.w, b.w, block.Scaled[float64](math.Sqrt(share), factor), block.UpperB)
	operator.single, _ = any(b.w).(block.Matrix[float32])
	operator.double, _ = any(b.w).(block.Matrix[float64])
	operator.throughProjectors = block.Scaled[float64](-share, b.weights.Columns(0, occupied))
	return operator, energy, nil
}
