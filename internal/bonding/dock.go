package bonding

import (
	"math"
	"math/rand/v2"
	"slices"

	"ksdft/internal/molecule"
)

// Room between covalent spheres, in bohr.
const (
	// formingRoom is for two atoms that are about to bond, and contactRoom the least for any others.
	formingRoom = 2.4
	contactRoom = 2.6
	// apartRoom is beyond any van der Waals contact.
	apartRoom = 6.0
)

// IsApart reports molecules that do not touch.
func IsApart(atoms molecule.Atoms) bool { return len(atoms.Fragments(apartRoom)) > 1 }

// labelsOf numbers each atom's molecule.
func labelsOf(atoms molecule.Atoms) []int {
	labels := make([]int, len(atoms))
	for n, members := range atoms.Fragments(molecule.BondedWithin) {
		for _, a := range members {
			labels[a] = n
		}
	}
	return labels
}

// spring acts between atoms of two molecules: k·(r − length)². One that only repels does nothing beyond its length.
type spring struct {
	i, j             int
	constant, length float64
	onlyRepels       bool
}

// docking moves rigid molecules under springs.
type docking struct {
	pieces  [][]int
	springs []spring
}

// docked has an end's molecules in contact, and ready to form the other end's bonds. isGuide says that the other end's
// arrangement means something, and they then lie as nearly as they can like that.
func docked(atoms, other molecule.Atoms, isGuide bool) molecule.Atoms {
	const starts = 24
	d := docking{pieces: atoms.Fragments(molecule.BondedWithin), springs: springsOf(graphOf(atoms), graphOf(other), isGuide)}
	rng := rand.New(rand.NewPCG(40, 1))
	var best []molecule.Vector
	least := math.Inf(1)
	for start := range starts {
		positions := d.scattered(atoms.Positions(), rng)
		if start == 0 && isGuide {
			positions = d.laidOver(positions, other.Positions())
		}
		if positions, strain := d.settled(positions); strain < least-1e-6 {
			best, least = positions, strain
		}
	}
	return atoms.At(best)
}

func springsOf(here, there *graph, isGuide bool) (springs []spring) {
	labels := labelsOf(here.atoms)
	// An atom comes in from behind the one that it displaces.
	displaces := func(i, j int) bool {
		return slices.ContainsFunc(there.neighbours[i], func(centre int) bool { return here.isBonded(centre, j) && !there.isBonded(centre, j) })
	}
	for i := range labels {
		for j := range i {
			if labels[i] == labels[j] {
				continue
			}
			bond := here.singleBond(i, j)
			if there.isBonded(i, j) {
				springs = append(springs, spring{i: i, j: j, constant: 1, length: bond + formingRoom})
				continue
			}
			springs = append(springs,
				spring{i: i, j: j, constant: 1, length: bond + contactRoom, onlyRepels: true},
				spring{i: i, j: j, constant: 0.01 / float64(len(labels)*len(labels)), length: bond}) // holds a bystander
			if r := there.distance(i, j); isGuide {
				springs = append(springs, spring{i: i, j: j, constant: 2 / (r * r), length: r + formingRoom*0.8})
			} else if displaces(i, j) || displaces(j, i) {
				springs = append(springs, spring{i: i, j: j, constant: 0.02, length: 15, onlyRepels: true})
			}
		}
	}
	return springs
}

func (d docking) strain(positions []molecule.Vector) (sum float64, forces []molecule.Vector) {
	forces = make([]molecule.Vector, len(positions))
	for _, s := range d.springs {
		arm := positions[s.i].Minus(positions[s.j])
		stretch := arm.Norm() - s.length
		if s.onlyRepels && stretch > 0 || arm.Norm() == 0 {
			continue
		}
		sum += s.constant * stretch * stretch
		pull := arm.Unit().Times(2 * s.constant * stretch)
		forces[s.i], forces[s.j] = forces[s.i].Minus(pull), forces[s.j].Plus(pull)
	}
	return sum, forces
}

// laidOver superposes each molecule on its atoms in a target.
func (d docking) laidOver(positions, targets []molecule.Vector) []molecule.Vector {
	moved := slices.Clone(positions)
	for _, members := range d.pieces {
		own := Renumbered(positions, members)
		for n, p := range molecule.Superpose(own, Renumbered(targets, members)).Apply(own) {
			moved[members[n]] = p
		}
	}
	return moved
}

// scattered turns each molecule at random, and puts it somewhere near the origin.
func (d docking) scattered(positions []molecule.Vector, rng *rand.Rand) []molecule.Vector {
	targets := make([]molecule.Vector, len(positions))
	random := func() molecule.Vector {
		return molecule.Vector{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}
	}
	for _, members := range d.pieces {
		centre := random().Times(5)
		for _, a := range members {
			targets[a] = centre.Plus(random())
		}
	}
	return d.laidOver(positions, targets)
}

// settled is steepest descent. Each molecule takes the rigid motion that is nearest to its atoms' own.
func (d docking) settled(positions []molecule.Vector) ([]molecule.Vector, float64) {
	const steps, leastGain = 400, 1e-5
	strain, forces := d.strain(positions)
	length := 0.1
	for range steps {
		targets := slices.Clone(positions)
		for a, force := range forces {
			targets[a] = targets[a].Plus(force.Times(length))
		}
		trial := d.laidOver(positions, targets)
		less, next := d.strain(trial)
		if math.Abs(less-strain) < leastGain*length {
			break
		}
		if less < strain {
			positions, strain, forces, length = trial, less, next, 1.3*length
		} else {
			length /= 2
		}
	}
	return positions, strain
}
