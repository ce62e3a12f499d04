package hamiltonian

import (
	"gonum.org/v1/gonum/floats"
)

// SpinSquared is ⟨S²⟩ = S_z(S_z + 1) + N↓ − Σ f↑·f↓·|⟨u↑|u↓⟩|² for the Kohn-Sham determinant.
func (m *Model[T]) SpinSquared(u Frame[T]) float64 {
	if !m.Electrons.Unrestricted {
		return 0
	}
	z := float64(m.Electrons.Up-m.Electrons.Down) / 2
	sum := z*(z+1) + float64(m.Electrons.Down)
	if len(u) < 2 {
		return sum
	}
	overlaps := m.Inner().Gram(u[0], u[1])
	for i, up := range m.Occupations[0] {
		for j, v := range overlaps.Row(i) {
			sum -= up * m.Occupations[1][j] * v * v
		}
	}
	return max(sum, z*(z+1))
}

// SpinPopulations are Hirshfeld's shares of the spin density.
func (s *System) SpinPopulations() []float64 {
	of := func(spin int) []float64 {
		return s.populations(s.State.Density[spin], s.moments(s.State.Matrices[spin]))
	}
	populations := of(0)
	floats.Sub(populations, of(s.Spins()-1))
	return populations
}
