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
	build:   func(*System) Term { return &exactExchange{} },
	// The operator in double precision, or in single with the panels that built it.
	memory: func(p Physics, size Size) float64 {
		orbitals := float64(p.Electrons.Total()) / p.Electrons.Capacity()
		bytes := size.Points * 8 * (orbitals + 4*float64(p.Electrons.Spins()))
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
	}
}

func (x *exactExchange) AddForces(_ *State, forces []molecule.Vector) {
	for _, operator := range x.operators {
		molecule.AddVectors(forces, operator.Forces)
	}
}

// WithoutExchange is Λ for a spin's orbitals u, less what exact exchange adds to it.
func (m *Model[T]) WithoutExchange(spin int, u block.Matrix[T], lambda block.Square) block.Square {
	if spin >= len(m.Operator.LowRank) {
		return lambda
	}
	shared := block.Gram(m.Space(), exchange.Vectors[T](m.Space(), &m.Operator.LowRank[spin].Operator), u)
	semilocal := dense.Product(m.Grid.Team, shared, shared, block.TransposeA)
	floats.Add(semilocal.All(), lambda.All())
	return semilocal
}
