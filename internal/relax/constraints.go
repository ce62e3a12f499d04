package relax

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/dense"
	"ksdft/internal/molecule"
)

// directions is an orthonormal set of displacements of all atoms.
type directions [][]float64

// remove takes their parts out of v.
func (d directions) remove(v []float64) {
	for _, direction := range d {
		floats.AddScaled(v, -floats.Dot(v, direction), direction)
	}
}

// add takes in what is new in v, unless that is shorter than least.
func (d *directions) add(v []float64, least float64) bool {
	d.remove(v)
	d.remove(v)
	norm := floats.Norm(v, 2)
	if norm > least {
		floats.Scale(1/norm, v)
		*d = append(*d, v)
	}
	return norm > least
}

// rigidMotions are those that the fixed atoms leave open, and every move of those atoms.
// The grid exerts a slight torque, and following it would only waste steps.
func rigidMotions(positions []molecule.Vector, fixed []int) (d directions) {
	pivot, axes := molecule.Mean(positions), []molecule.Vector{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}
	for k, atom := range fixed {
		for axis := range 3 {
			d = append(d, make([]float64, 3*len(positions)))
			d[len(d)-1][3*atom+axis] = 1
		}
		arm := positions[atom].Minus(pivot)
		switch {
		case k == 0:
			pivot = positions[atom]
		case k == 1:
			axes = []molecule.Vector{arm.Unit()}
		case len(axes) == 1 && axes[0].Cross(arm).Norm() > 1e-8:
			axes = nil
		}
	}
	var turns [][]float64
	for _, axis := range axes {
		if len(fixed) == 0 {
			d.add(molecule.Flatten(slices.Repeat([]molecule.Vector{axis}, len(positions))), 0)
		}
		turned := make([]molecule.Vector, len(positions))
		for i, p := range positions {
			turned[i] = axis.Cross(p.Minus(pivot))
		}
		turns = append(turns, molecule.Flatten(turned))
	}
	slices.SortFunc(turns, func(a, b []float64) int { return int(math.Copysign(1, floats.Norm(b, 2)-floats.Norm(a, 2))) })
	for _, turn := range turns {
		d.add(turn, 0.01) // a linear molecule has no turn about its axis
	}
	return d
}

func normalOf(c molecule.Coordinate, positions []molecule.Vector) []float64 {
	normal := make([]molecule.Vector, len(positions))
	for k, gradient := range c.Gradient(positions) {
		normal[c[k]] = gradient
	}
	return molecule.Flatten(normal)
}

// barred lists the displacements that a step from x may not have.
func (s Settings) barred(x []float64) directions {
	positions := molecule.Vectors(x)
	d := rigidMotions(positions, s.Fixed)
	for _, hold := range s.Holds {
		d.add(normalOf(hold.Coordinate, positions), 1e-8)
	}
	return d
}

// Enforce moves the atoms until every hold is met. It takes small steps that a force field finds
// cheapest, so that whole groups come along.
func (s Settings) Enforce(atoms molecule.Atoms) (molecule.Atoms, error) {
	const stride, stiff, attempts = 0.03, 1e4, 1000 // bohr or radians
	for range attempts {
		positions, worst := atoms.Positions(), 0.0
		for _, hold := range s.Holds {
			worst = max(worst, math.Abs(hold.Coordinate.Shortfall(positions, hold.Value)))
		}
		if worst < 1e-8 {
			return atoms, nil
		}
		hessian, pull := newForceField(atoms, floorConstant/30).hessian, make([]float64, 3*len(atoms))
		for _, hold := range s.Holds {
			normal := normalOf(hold.Coordinate, positions)
			dense.AddOuter(hessian, stiff, normal, normal)
			floats.AddScaled(pull, stiff*hold.Coordinate.Shortfall(positions, hold.Value)*min(stride/worst, 1), normal)
		}
		values, vectors := dense.EigenApartFrom(hessian, rigidMotions(positions, s.Fixed))
		move := make([]float64, len(pull))
		for k, v := range vectors {
			floats.AddScaled(move, floats.Dot(v, pull)/values[k], v)
		}
		if size := longest(move); !(size > 1e-12 && size < 10) {
			break
		}
		atoms = atoms.At(molecule.Vectors(s.moved(molecule.Flatten(positions), 1, move)))
	}
	return nil, fmt.Errorf("%w: they contradict each other or the fixed atoms, or a torsion runs through a straight angle", ErrUnreachable)
}

// moved is x + factor·move, with the fixed atoms exactly where they were.
func (s Settings) moved(x []float64, factor float64, move []float64) []float64 {
	moved := floats.AddScaledTo(make([]float64, len(x)), x, factor, move)
	for _, atom := range s.Fixed {
		copy(moved[3*atom:3*atom+3], x[3*atom:])
	}
	return moved
}

func longest(flat []float64) float64 { return molecule.Longest(molecule.Vectors(flat)) }
