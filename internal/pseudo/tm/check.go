package tm

import (
	"fmt"
	"slices"

	"ksdft/internal/pseudo"
	"ksdft/internal/pseudo/radial"
)

// What a potential must meet, in hartree.
const (
	LevelTolerance    = 1e-5
	TransferTolerance = 2e-3
)

// Checks compare the self-consistent pseudo-atom, in separable form, with the all-electron atom.
type Checks struct {
	Energy float64             `json:"energy"` // of the pseudo-atom
	Levels []pseudo.Comparison `json:"levels"`
	// Transfers are ionisation and excitation energies.
	Transfers []pseudo.Comparison `json:"transfers"`
	Ghosts    []pseudo.Ghost      `json:"ghosts"`
}

// Passed reports whether every check is within its tolerance.
func (c Checks) Passed() bool {
	return len(c.Ghosts) == 0 && pseudo.AllWithin(c.Levels, LevelTolerance) && pseudo.AllWithin(c.Transfers, TransferTolerance)
}

// Check runs the checks. With a ghost the pseudo-atom means nothing, and only the ghosts are returned.
func (g *Generated) Check() (Checks, error) {
	checks := Checks{Ghosts: append([]pseudo.Ghost{}, g.FindGhosts(g.Channels)...)}
	if len(checks.Ghosts) > 0 {
		return checks, nil
	}
	core, valence := radial.Ground(int(g.Element)).Split(g.Charge)
	ground, err := g.Solve(valence, tolerance)
	if err != nil {
		return checks, err
	}
	checks.Energy = ground.Energy
	for k, o := range ground.Orbitals {
		checks.Levels = append(checks.Levels, pseudo.Comparison{Name: o.Name(), AllElectron: g.AllElectron.Orbitals[len(core)+k].Energy, Pseudo: o.Energy})
	}
	nucleus := radial.Nucleus(int(g.Element), g.Functional)
	for _, shells := range excitations(core, valence) {
		full, err := nucleus.Solve(slices.Concat(core, shells), 10*tolerance)
		if err != nil {
			return checks, fmt.Errorf("%v: %w", shells, err)
		}
		atom, err := g.Solve(shells, 10*tolerance)
		if err != nil {
			return checks, fmt.Errorf("%v: %w", shells, err)
		}
		checks.Transfers = append(checks.Transfers,
			pseudo.Comparison{Name: shells.String(), AllElectron: full.Energy - g.AllElectron.Energy, Pseudo: atom.Energy - ground.Energy})
	}
	return checks, nil
}

// excitations are the cation, and the atom with one s electron raised to p, or removed if p is full.
func excitations(core, valence radial.Configuration) []radial.Configuration {
	cation, excited := slices.Clone(valence), slices.Clone(valence)
	cation[len(cation)-1].Occupation--
	if len(excited) == 1 {
		excited = append(excited, radial.Shell{N: 2 + core.Count(1), L: 1})
	}
	excited[0].Occupation--
	excited[1].Occupation = min(excited[1].Occupation+1, excited[1].Capacity())
	return []radial.Configuration{cation, excited}
}
