package ensemble

import (
	"math"

	"ksdft/internal/units"
)

// Level is a distinct structure's energy or free energy, and how many structures it stands for.
type Level struct{ Energy, Degeneracy float64 }

// Boltzmann gives each level's share at a temperature in K, and the free energy of them all: −kT·ln Σ g·exp(−E/kT).
func Boltzmann(levels []Level, temperature float64) (weights []float64, free float64) {
	kT := temperature / units.KelvinPerHartree
	lowest, sum := math.Inf(1), 0.0
	for _, level := range levels {
		lowest = min(lowest, level.Energy)
	}
	for n, level := range levels {
		weights = append(weights, level.Degeneracy*math.Exp((lowest-level.Energy)/kT))
		sum += weights[n]
	}
	for n := range weights {
		weights[n] /= sum
	}
	return weights, lowest - kT*math.Log(sum)
}

// Standing is a structure's place among the others.
type Standing struct {
	// Number counts the command's structures from 1. With one file it is the frame's.
	Number int `json:"number"`
	// Basis is what RelativeEnergy and Weight come from: "energy" or "free_energy".
	Basis string `json:"basis"`
	// RelativeEnergy is above the lowest. It is nil for a structure that has failed.
	RelativeEnergy *float64 `json:"relative_energy"`
	// Weight is 0 for a duplicate, whose original has it.
	Weight      float64 `json:"weight"`
	DuplicateOf *int    `json:"duplicate_of"`
	// Dropped says that it lay above the window. RelativeEnergy is then the energy of xc that showed this.
	Dropped bool `json:"dropped,omitzero"`
}

// IsDistinct reports one that has a share.
func (s *Standing) IsDistinct() bool {
	return s.RelativeEnergy != nil && s.DuplicateOf == nil && !s.Dropped
}
