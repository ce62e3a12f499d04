package radial

import "math"

const speedOfLight = 137.035999084

// Relativity makes the kinetic energy −½∇·(1/M)∇, with M = 1 + (E − V)/2c²: the scalar-relativistic
// equation of Koelling and Harmon, J. Phys. C 10, 3107 (1977). Orbitals are the large component, normalised.
//
// For u/√M it has Schrödinger's form again, with M·(V − E) for V − E, and a Darwin term.
type Relativity struct {
	mass []float64
	// darwin is r²·√M·∇²(1/√M).
	darwin []float64
}

// NewRelativity takes the electrostatic potential. Valence levels may share one energy, which keeps them orthogonal.
func NewRelativity(m Mesh, potential []float64, energy float64) *Relativity {
	rel := &Relativity{mass: make([]float64, len(m.R)), darwin: make([]float64, len(m.R))}
	s := make([]float64, len(m.R))
	for i, v := range potential {
		rel.mass[i] = 1 + (energy-v)/(2*speedOfLight*speedOfLight)
		s[i] = 1 / math.Sqrt(rel.mass[i])
	}
	for i := range s {
		j := min(max(i, 2), len(s)-3)
		slope := (8*(s[j+1]-s[j-1]) - (s[j+2] - s[j-2])) / (12 * m.Step)
		bend := (16*(s[j+1]+s[j-1]) - (s[j+2] + s[j-2]) - 30*s[j]) / (12 * m.Step * m.Step)
		rel.darwin[i] = (bend + slope) / s[j]
	}
	return rel
}
