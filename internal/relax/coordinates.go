package relax

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
)

// coordinates are redundant internal ones. Where they disagree, each counts by its force constant K.
type coordinates struct {
	team       parallel.Team
	primitives []primitive
	// excluded lists the displacements that a geometry may not have.
	excluded func(x []float64) dense.Basis
}

// tangent is the coordinates' linear form at one geometry.
type tangent struct {
	coordinates
	x, q []float64
	// wilson has the rows of B = ∂q/∂x.
	wilson [][]molecule.Vector
	// factor is of BᵀKB, with the excluded directions made rigid.
	factor       *dense.Factors
	projectedOut dense.Basis
}

func (c coordinates) at(x []float64) *tangent {
	const rigid = 1e4
	t := &tangent{coordinates: c, x: x, projectedOut: c.excluded(x)}
	positions := molecule.Vectors(x)
	for _, p := range c.primitives {
		t.q = append(t.q, p.value(positions))
		t.wilson = append(t.wilson, p.gradient(positions))
	}
	hessian := t.modelHessian()
	for _, direction := range t.projectedOut {
		dense.AddOuter(hessian, rigid, direction, direction)
	}
	t.factor = dense.FactoriseSymmetric(c.team.Local(), hessian) // the floor makes it positive
	return t
}

// modelHessian is BᵀKB.
func (t *tangent) modelHessian() dense.Matrix {
	hessian := block.New[float64](len(t.x), len(t.x))
	for n, p := range t.primitives {
		for a, first := range t.wilson[n] {
			for b, second := range t.wilson[n] {
				for k := range 9 {
					hessian.Row(3*p.atoms[a] + k/3)[3*p.atoms[b]+k%3] += p.constant * first[k/3] * second[k%3]
				}
			}
		}
	}
	return hessian
}

// internal is B·move.
func (t *tangent) internal(move []float64) []float64 {
	change := make([]float64, len(t.q))
	for n, p := range t.primitives {
		for a, slope := range t.wilson[n] {
			change[n] += slope.Dot(molecule.Vector(move[3*p.atoms[a]:]))
		}
	}
	return change
}

// cartesian is Bᵀ·force.
func (t *tangent) cartesian(force []float64) []float64 {
	sum := make([]float64, len(t.x))
	for n, p := range t.primitives {
		for a, slope := range t.wilson[n] {
			floats.AddScaled(sum[3*p.atoms[a]:][:3], force[n], slope[:])
		}
	}
	return sum
}

// weighted is K·change.
func (c coordinates) weighted(change []float64) []float64 {
	force := make([]float64, len(change))
	for n, p := range c.primitives {
		force[n] = p.constant * change[n]
	}
	return force
}

// yield is the move (BᵀKB)⁻¹·force.
func (t *tangent) yield(force []float64) []float64 {
	move := t.factor.Solve(force)
	t.projectedOut.Remove(move)
	return move
}

// internalGradient is the least g with Bᵀg = gradient, in the norm of 1/K.
func (t *tangent) internalGradient(gradient []float64) []float64 {
	return t.weighted(t.internal(t.yield(gradient)))
}

// between is to − from, in the primitives.
func (c coordinates) between(to, from []float64) []float64 {
	change := make([]float64, len(to))
	for n, p := range c.primitives {
		change[n] = p.change(to[n], from[n])
	}
	return change
}

// follow bends a Cartesian move into the curve on which the primitives change as it promises, so that
// a group that rotates keeps its bonds. It is a Gauss-Newton fit, and ends when the misfit stops falling.
func (t *tangent) follow(move []float64) []float64 {
	const iterations, settled = 12, 1e-7
	target := t.internal(move)
	floats.Add(target, t.q)
	x := floats.AddTo(make([]float64, len(move)), t.x, move)
	best, least := x, math.Inf(1)
	for range iterations {
		here := t.at(x)
		misfit := t.between(target, here.q)
		pull := t.weighted(misfit)
		strain := floats.Dot(pull, misfit)
		if !(strain < least) {
			break
		}
		best, least = x, strain
		correction := here.yield(here.cartesian(pull))
		if longest(correction) < settled {
			break
		}
		x = floats.AddTo(correction, x, correction)
	}
	return best
}

// Chart makes small displacements of a geometry linear in its internal coordinates. There the surface is so nearly
// a parabola that a difference of forces to one side gives its curvature.
type Chart struct{ centre *tangent }

// NewChart is around the atoms.
func NewChart(team parallel.Team, atoms molecule.Atoms) Chart {
	c := coordinates{team: team, primitives: primitivesOf(atoms), excluded: func([]float64) dense.Basis { return nil }}
	return Chart{centre: c.at(molecule.Flatten(atoms.Positions()))}
}

// Bend returns the geometry that stands for a Cartesian displacement to some positions. The two differ in second order.
func (c Chart) Bend(positions []molecule.Vector) []molecule.Vector {
	return molecule.Vectors(c.centre.follow(difference(molecule.Flatten(positions), c.centre.x)))
}

// Straighten carries forces from a bent geometry back to the centre, along with the bonds and angles that they act on.
func (c Chart) Straighten(bent, forces []molecule.Vector) []molecule.Vector {
	return molecule.Vectors(c.centre.cartesian(c.centre.at(molecule.Flatten(bent)).internalGradient(molecule.Flatten(forces))))
}
