// Package dispersion is the two-body DFT-D3 correction of Grimme, Antony, Ehrlich and Krieg (J. Chem. Phys. 132, 154104),
// with Becke and Johnson's damping (Grimme, Ehrlich and Goerigk, J. Comput. Chem. 32, 1456):
//
//	E = −Σ C6/(R⁶ + f⁶) + s8·C8/(R⁸ + f⁸),  f = a1·√(C8/C6) + a2,
//
// over the pairs of atoms. C6 is interpolated between reference atoms, by the two atoms' coordination numbers.
package dispersion

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/molecule"
	"ksdft/internal/units"
	"ksdft/internal/xc"
)

// Damping is a functional's fitted parameters; A2 is in bohr.
type Damping struct{ S8, A1, A2 float64 }

// DampingFor returns the published parameters, if there are any.
func DampingFor(f xc.Functional) (d Damping, published bool) {
	switch f {
	case xc.PBE:
		return Damping{S8: 0.7875, A1: 0.4289, A2: 4.4407}, true
	case xc.PBE0:
		return Damping{S8: 1.2177, A1: 0.4145, A2: 4.8593}, true
	case xc.R2SCAN:
		return Damping{S8: 0.78981345, A1: 0.49484001, A2: 5.73083694}, true
	case xc.B3LYP:
		return Damping{S8: 1.9889, A1: 0.3981, A2: 4.4211}, true
	}
	return Damping{}, false
}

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

// perC6 is a pair's energy divided by its C6, and the derivative of that by R.
func (d Damping) perC6(a, b molecule.Atom) (energy, slope float64) {
	r := a.Position.Minus(b.Position).Norm()
	ratio := 3 * multipoleFactors[a.Element-1] * multipoleFactors[b.Element-1]
	f := d.A1*math.Sqrt(ratio) + d.A2
	r6, f6 := r*r*r*r*r*r, f*f*f*f*f*f
	six, eight := 1/(r6+f6), 1/(r6*r*r+f6*f*f)
	return -six - d.S8*ratio*eight, r6 * (6*six*six/r + 8*d.S8*ratio*eight*eight*r)
}

// Evaluate returns the energy and the forces, for atoms up to LastElement.
func (d Damping) Evaluate(atoms molecule.Atoms) (energy float64, forces []molecule.Vector) {
	forces = make([]molecule.Vector, len(atoms))
	push := func(i, j int, slope float64) {
		along := atoms[i].Position.Minus(atoms[j].Position).Unit().Times(slope)
		forces[i] = forces[i].Minus(along)
		forces[j] = forces[j].Plus(along)
	}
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
			push(i, j, c6*slope)
		}
	}
	for i, a := range atoms {
		for j, b := range atoms[:i] {
			_, slope := bondCount(a, b)
			push(i, j, (byCoordination[i]+byCoordination[j])*slope)
		}
	}
	return energy, forces
}
