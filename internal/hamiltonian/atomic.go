package hamiltonian

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/nuclei"
	"ksdft/internal/pseudo"
)

// SetAtomicState makes the state that of the free atoms, scaled to the electrons of each spin. moments, by atom, may be nil.
func (s *System) SetAtomicState(moments []float64) {
	s.State.lattices = 0
	neutral := 0.0
	for _, ion := range s.Ions {
		neutral += ion.Charge
	}
	for spin, orbitals := range s.Electrons.Orbitals() {
		share := s.Electrons.Held(spin) / neutral
		weights := slices.Repeat([]float64{share}, len(s.Ions))
		g := s.Sites
		if moments != nil && s.Electrons.Unrestricted {
			g = EveryPointOf(s.Grid)
			sum := 1e-12
			for a, ion := range s.Ions {
				weights[a] = max(1+float64(1-2*spin)*moments[a]/ion.Charge, 0)
				sum += weights[a] * ion.Charge
			}
			floats.Scale(float64(orbitals)/sum, weights)
		}
		density := nuclei.SuperposeWeighted(g.Grid, s.Ions, func(ion nuclei.Ion) pseudo.Table { return ion.Density }, weights)
		copy(s.State.Density[spin], g.Spread(density))
		for a, ion := range s.Ions {
			if ion.PAW != nil {
				floats.ScaleTo(s.Layout.Matrix(s.State.Matrices[spin], a).Data, weights[a], ion.PAW.Atomic)
			}
		}
	}
}
