package hamiltonian

import (
	"math"
	"slices"

	"ksdft/internal/molecule"
)

// entropy is −TS = kT·Σ c·(x·ln x + (1 − x)·ln(1 − x)), where x = f/c is how full each orbital is.
// With it the energy is Mermin's free energy, from which the forces derive.
type entropy struct {
	linear
	system *System
}

var entropyKind = termKind{
	name:    "entropy",
	applies: func(p Physics) bool { return p.Smearing > 0 },
	build:   func(s *System) Term { return &entropy{system: s} },
}

func (e *entropy) Place() {}

func (e *entropy) Add(_ *State, _ *Operator, energies *Energies) {
	capacity, sum := e.system.Electrons.Capacity(), 0.0
	for _, occupations := range e.system.Occupations {
		for _, f := range occupations {
			if x := f / capacity; x > 0 && x < 1 {
				sum += x*math.Log(x) + (1-x)*math.Log1p(-x)
			}
		}
	}
	energies.Add(Entropy, e.system.Smearing*capacity*sum)
}

func (e *entropy) AddForces(*State, []molecule.Vector) {}

// Fill sets a spin's occupations to Fermi and Dirac's for its levels. Each spin keeps its electrons.
func (s *System) Fill(spin int, levels []float64) {
	occupations := make([]float64, len(levels))
	below, above := slices.Min(levels)-50*s.Smearing, slices.Max(levels)+50*s.Smearing
	for range 100 {
		fermi, full := (below+above)/2, 0.0
		for n, level := range levels {
			x := 1 / (1 + math.Exp((level-fermi)/s.Smearing))
			occupations[n] = s.Electrons.Capacity() * x
			full += x
		}
		if full*s.Electrons.Capacity() < s.Electrons.Held(spin) {
			below = fermi
		} else {
			above = fermi
		}
	}
	s.Occupations[spin] = occupations
}
