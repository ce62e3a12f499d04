// Package dispersion has the pairwise corrections. The main one is the two-body DFT-D3 of Grimme, Antony, Ehrlich and Krieg (J. Chem. Phys. 132, 154104):
//
//	E = −Σ f₆·C6/R⁶ + s8·f₈·C8/R⁸
//
// over the pairs of atoms, with a damping f. C6 is interpolated between reference atoms, by the two atoms' coordination numbers.
package dispersion

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/molecule"
	"ksdft/internal/units"
)

// bondCount is a pair's share of the coordination number, 1/(1 + exp(−16·(R₀/R − 1))), and its derivative by R.
func bondCount(a, b molecule.Atom) (count, slope float64) {
	const steepness = 16
	r := a.Position.Minus(b.Position).Norm()
	bond := 4.0 / 3 * (radii[a.Element-1] + radii[b.Element-1]) / units.AngstromPerBohr
	count = 1 / (1 + math.Exp(-steepness*(bond/r-1)))
	return count, -count * (1 - count) * steepness * bond / (r * r)
}

// mixture is an atom as a mix of its element's references, with weights ∝ exp(−4·(CN − CN_ref)²).
type mixture struct {
	first           int
	weights, slopes []float64
}

func newMixture(e molecule.Element, coordination float64) mixture {
	m := mixture{first: firstReference()[e-1]}
	for a := m.first; a < firstReference()[e]; a++ {
		excess := coordination - referenceCoordination(a)
		m.weights = append(m.weights, -4*excess*excess)
		m.slopes = append(m.slopes, -8*excess)
	}
	norm := floats.LogSumExp(m.weights)
	for k, exponent := range m.weights {
		m.weights[k] = math.Exp(exponent - norm)
	}
	floats.AddConst(-floats.Dot(m.weights, m.slopes), m.slopes)
	floats.Mul(m.slopes, m.weights)
	return m
}

// c6 is the coefficient, and its derivatives by the two coordination numbers.
func (m mixture) c6(other mixture) (value, byOwn, byOther float64) {
	for i, weight := range m.weights {
		for j, otherWeight := range other.weights {
			reference := referenceC6(m.first+i, other.first+j)
			value += weight * otherWeight * reference
			byOwn += m.slopes[i] * otherWeight * reference
			byOther += weight * other.slopes[j] * reference
		}
	}
	return value, byOwn, byOther
}

// Evaluate returns the energy and the forces, for atoms up to the kind's LastElement.
func (d Damping) Evaluate(atoms molecule.Atoms) (energy float64, forces []molecule.Vector) {
	if d.Kind == ChaiHeadGordon {
		return chaiHeadGordon(atoms)
	}
	forces = make([]molecule.Vector, len(atoms))
	coordination := make([]float64, len(atoms))
	for i, a := range atoms {
		for j, b := range atoms[:i] {
			count, _ := bondCount(a, b)
			coordination[i] += count
			coordination[j] += count
		}
	}
	mixtures, byCoordination := make([]mixture, len(atoms)), make([]float64, len(atoms))
	for i, a := range atoms {
		mixtures[i] = newMixture(a.Element, coordination[i])
		for j, b := range atoms[:i] {
			c6, byOwn, byOther := mixtures[i].c6(mixtures[j])
			pair, slope := d.perC6(a, b)
			energy += c6 * pair
			byCoordination[i] += byOwn * pair
			byCoordination[j] += byOther * pair
			push(forces, atoms, i, j, c6*slope)
		}
	}
	for i, a := range atoms {
		for j, b := range atoms[:i] {
			_, slope := bondCount(a, b)
			push(forces, atoms, i, j, (byCoordination[i]+byCoordination[j])*slope)
		}
	}
	return energy, forces
}

// push adds the forces of an energy with a slope by the distance of two atoms.
func push(forces []molecule.Vector, atoms molecule.Atoms, i, j int, slope float64) {
	along := atoms[i].Position.Minus(atoms[j].Position).Unit().Times(slope)
	forces[i] = forces[i].Minus(along)
	forces[j] = forces[j].Plus(along)
}
