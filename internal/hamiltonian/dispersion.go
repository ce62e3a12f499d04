package hamiltonian

import (
	"ksdft/internal/dispersion"
	"ksdft/internal/molecule"
)

// pairDispersion depends on the positions alone.
type pairDispersion struct {
	linear
	system *System
	energy float64
	forces []molecule.Vector
}

var dispersionKind = termKind{
	name:    "dispersion",
	applies: func(p Physics) bool { return p.Dispersion != dispersion.Damping{} },
	build:   func(s *System) Term { return &pairDispersion{system: s} },
}

func (d *pairDispersion) Place() {
	d.energy, d.forces = d.system.Dispersion.Evaluate(d.system.atoms())
}

func (d *pairDispersion) Add(_ *State, _ *Operator, energies *Energies) {
	energies.Add(Dispersion, d.energy)
}

func (d *pairDispersion) AddForces(_ *State, forces []molecule.Vector) {
	molecule.AddVectors(forces, d.forces)
}
