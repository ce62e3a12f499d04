package paw

import (
	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
)

// Exchange is the one-centre exact exchange of one spin orbital set, full less smooth:
//
//	−½·Σ D_ij·D_kl·(ik|jl) − Σ D_ij·X_ij,
//
// where the second term is the exchange with the frozen core.
type Exchange struct {
	// integrals is (ik|jl), with rows ij and columns kl.
	integrals dense.Matrix
	core      []float64
}

// NewExchange tabulates the integrals. The dataset must have CoreExchange.
func NewExchange(s *Sphere) *Exchange {
	n := s.Size
	x := &Exchange{integrals: block.New[float64](n*n, n*n), core: s.CoreExchangeMatrix()}
	byHarmonic := make([][]gauntEntry, harmonicCount(s.highest))
	for _, g := range s.gaunt {
		byHarmonic[g.harmonic] = append(byHarmonic[g.harmonic], g)
	}
	for harmonic, entries := range byHarmonic {
		kernel := s.coulomb[momentumOf(harmonic)]
		for _, ik := range entries {
			for _, jl := range entries {
				row, column := ik.element/n*n+jl.element/n, ik.element%n*n+jl.element%n
				x.integrals.Row(row)[column] += ik.value * jl.value * kernel.At(ik.pair, jl.pair)
			}
		}
	}
	return x
}

// Add returns share times the energy of a density matrix, and adds the derivative of that to couplings.
// capacity is 2 if the matrix holds both spins.
func (x *Exchange) Add(share, capacity float64, matrix, couplings []float64) (energy float64) {
	for i, element := range matrix {
		valence := floats.Dot(x.integrals.Row(i), matrix) / capacity
		couplings[i] -= share * (valence + x.core[i])
		energy -= share * element * (valence/2 + x.core[i])
	}
	return energy
}
