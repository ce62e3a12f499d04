package hamiltonian

import "ksdft/internal/molecule"

// repulsion is Σ Z_a·Z_b/|R_a − R_b| over the pairs of ions.
type repulsion struct {
	linear
	system *System
	energy float64
	forces []molecule.Vector
}

var repulsionKind = termKind{
	name:  "repulsion",
	build: func(s *System) Term { return &repulsion{system: s} },
}

func (r *repulsion) Place() {
	ions := r.system.Ions
	r.energy = 0
	r.forces = make([]molecule.Vector, len(ions))
	for a, first := range ions {
		for b, second := range ions[:a] {
			d := first.Position.Minus(second.Position)
			pair := first.Charge * second.Charge / d.Norm()
			push := d.Times(pair / d.Dot(d))
			r.energy += pair
			r.forces[a] = r.forces[a].Plus(push)
			r.forces[b] = r.forces[b].Minus(push)
		}
	}
}

func (r *repulsion) Add(_ *State, _ *Operator, energies *Energies) { energies.Add(IonIon, r.energy) }

func (r *repulsion) AddForces(_ *State, forces []molecule.Vector) {
	molecule.AddVectors(forces, r.forces)
}
