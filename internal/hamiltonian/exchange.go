package hamiltonian

import (
	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/exchange"
	"ksdft/internal/molecule"
)

// exactExchange is a hybrid's exact exchange, apart from PAW's one-centre part. It is the energy
// linearised at the orbitals of the last Refresh: an upper bound that is exact there.
type exactExchange struct {
	linear
	system *System
	// operators is by spin, and empty until the first refresh.
	operators []LowRank
}

// LowRank is a compressed exchange operator −ξ·ξᵀ.
type LowRank struct {
	exchange.Operator
	// expectation is Σ f·⟨u|−ξξᵀ|u⟩ for the state last added.
	expectation float64
}

var exchangeKind = termKind{
	name:    "exact exchange",
	applies: func(p Physics) bool { return p.Functional.IsHybrid() },
	build:   func(s *System) Term { return &exactExchange{system: s} },
	// The operator in double precision, or in single with the panels that built it.
	memory: func(p Physics, size Size) float64 {
		orbitals := float64(p.Electrons.Total()) / p.Electrons.Capacity()
		bytes := size.Points * 8 * (orbitals + 4*float64(p.Electrons.Spins()))
		if layers := exchange.Layers(size.Threads, max(int(orbitals)/p.Electrons.Spins(), 1)); layers > 1 {
			bytes += float64(layers-1) * size.Points * 4 * 2 * orbitals
		}
		for a := 0; a < len(p.Ions) && size.Forces; a++ { // the wide functions' gradients
			bytes += 3 * p.Ions[a].WideBytes(size.Spacing) / size.Ranks
		}
		return bytes
	},
}

func (x *exactExchange) Place() { x.operators = nil }

func (x *exactExchange) Refresh(orbitals Orbitals, need Rebuilding) error {
	x.operators = nil // it makes room first
	built, err := orbitals.Exchange(need)
	for _, operator := range built {
		x.operators = append(x.operators, LowRank{Operator: operator})
	}
	return err
}

func (x *exactExchange) Add(state *State, operator *Operator, energies *Energies) {
	operator.LowRank = x.operators
	for spin := range x.operators {
		own := &x.operators[spin]
		own.expectation = state.Expect(spin, own)
		energies.Add(XC, own.expectation-own.Energy)
		if own.Well != nil {
			x.addWell(spin, state, operator, energies)
		}
	}
}

// addWell adds the local part of a spin's operator.
func (x *exactExchange) addWell(spin int, state *State, operator *Operator, energies *Energies) {
	s, own := x.system, &x.operators[spin]
	s.Grid.For(func(w *block.Worker) {
		floats.AddScaled(operator.Potential[spin][w.Lo:w.Hi], -own.Depth, own.Well[w.Lo:w.Hi])
	})
	charge := s.Grid.Integral(state.Density[spin], own.Well)
	if s.Excess != nil {
		floats.AddScaled(operator.Couplings[spin], -own.Depth, s.Excess)
		charge += floats.Dot(s.Excess, state.Matrices[spin])
	}
	energies.Add(XC, -own.Depth*charge)
}

func (x *exactExchange) AddForces(_ *State, forces []molecule.Vector) {
	for _, operator := range x.operators {
		molecule.AddVectors(forces, operator.Forces)
	}
}

// WithoutExchange takes BᵀHB for a spin, and returns it less what exact exchange adds to it.
func (m *Model[T]) WithoutExchange(spin int, b block.Matrix[T], matrix block.Square) block.Square {
	if spin >= len(m.Operator.LowRank) {
		return matrix
	}
	own, team := &m.Operator.LowRank[spin].Operator, m.Grid.Team
	shared := block.Gram(m.Space(), exchange.Vectors[T](m.Space(), own), b)
	semilocal := dense.Product(team, shared, shared, block.TransposeA)
	floats.Add(semilocal.All(), matrix.All())
	if own.Well == nil {
		return semilocal
	}
	floats.AddScaled(semilocal.All(), own.Depth, block.SymmetricGram(m.Space(), b.Cols, func(w *block.Worker, lo, hi int) (chunk, weighted block.Matrix[T]) {
		var shape [block.ChunkRows]T
		block.Convert(shape[:], own.Well[lo:hi])
		chunk, weighted = b.Slice(lo, hi), block.Scratch[T](w, block.ChunkSlot, hi-lo, b.Cols)
		block.ScaleRows(weighted, shape[:], chunk)
		return chunk, weighted
	}).All())
	if m.Excess != nil {
		overlaps := m.Projectors().Overlaps(m.Space(), b, nil)
		floats.AddScaled(semilocal.All(), own.Depth, dense.Product(team, overlaps, m.Layout.Times(m.Excess, overlaps), block.TransposeA).All())
	}
	return semilocal
}

// HasWell reports that a spin's exact exchange has one, which lowers the empty levels by more than the true operator may.
func (s *System) HasWell(spin int) bool {
	return spin < len(s.Operator.LowRank) && s.Operator.LowRank[spin].Well != nil
}

// MeanExchange is what the compressed part of exact exchange adds to a spin's mean occupied level, for the orbitals last evaluated.
func (s *System) MeanExchange(spin int) float64 {
	if spin >= len(s.Operator.LowRank) {
		return 0
	}
	return s.Operator.LowRank[spin].expectation / s.Electrons.Held(spin)
}
