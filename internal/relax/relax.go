// Package relax finds a minimum of an energy surface by BFGS in Cartesian
// coordinates, started from a force-field Hessian.
package relax

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/molecule"
)

// Sample is the surface at one geometry.
type Sample struct {
	Energy float64
	Forces []molecule.Vector
	// Domain labels the grid. Energies on different ones are not compared.
	Domain int
}

// Surface evaluates a geometry. step counts from 0 at the start.
type Surface func(step int, positions []molecule.Vector) (Sample, error)

// Settings say when to stop, and which atoms (counted from 0) stay in place.
type Settings struct {
	MaxForce float64
	MaxSteps int
	Fixed    []int
}

// Outcome describes the lowest geometry found.
type Outcome struct {
	Converged bool `json:"converged"`
	Steps     int  `json:"steps"`
	// MaxForce is the largest force on a free atom, less any part that only turns the whole molecule.
	MaxForce float64 `json:"max_force"`
	// Best is the step that found it.
	Best int `json:"-"`
}

const (
	longestMove = 0.4  // bohr, for any atom in one step
	energyNoise = 2e-5 // hartree: a smaller rise does not reject a step
)

// point is a sample with 3n coordinates.
type point struct {
	Sample
	step        int
	x, gradient []float64
}

func (p point) isUphillOf(base point) bool {
	return p.Domain == base.Domain && p.Energy > base.Energy+energyNoise
}

// Minimise moves the atoms until the forces are small, or the steps run out.
func Minimise(atoms molecule.Atoms, surface Surface, settings Settings) (outcome Outcome, err error) {
	hessian := modelHessian(atoms)
	trust := longestMove
	var base point // the lowest so far
	x := molecule.Flatten(atoms.Positions())
	for step := 0; ; step++ {
		here := point{step: step, x: x}
		if here.Sample, err = surface(step, molecule.Vectors(x)); err != nil {
			return outcome, err
		}
		here.gradient = molecule.Flatten(here.Forces)
		floats.Scale(-1, here.gradient)
		constrain(here.gradient, x, settings.Fixed)
		if step > 0 {
			move := floats.SubTo(make([]float64, len(x)), x, base.x)
			update(hessian, move, floats.SubTo(make([]float64, len(x)), here.gradient, base.gradient))
			trust = min(1.5*trust, longestMove)
			if here.isUphillOf(base) {
				here = base
				trust = longest(move) / 2
			}
		}
		base = here
		outcome = Outcome{Steps: step, MaxForce: longest(base.gradient), Best: base.step}
		outcome.Converged = outcome.MaxForce <= settings.MaxForce
		if outcome.Converged || step >= settings.MaxSteps {
			return outcome, nil
		}
		move, err := newtonStep(hessian, base, settings.Fixed)
		if err != nil {
			return outcome, err
		}
		x = floats.AddScaledTo(make([]float64, len(x)), base.x, min(1, trust/longest(move)), move)
	}
}

// newtonStep solves H·move = −gradient for the free atoms.
func newtonStep(hessian dense.Matrix, at point, fixed []int) ([]float64, error) {
	h := hessian.Clone()
	for _, atom := range fixed {
		for i := 3 * atom; i < 3*atom+3; i++ {
			clear(h.Row(i))
			for j := range h.Rows {
				h.Set(j, i, 0)
			}
			h.Set(i, i, 1)
		}
	}
	w, err := dense.InverseCholesky(h)
	if err != nil {
		return nil, err
	}
	move := times(w, times(w.Transposed(), at.gradient))
	floats.Scale(-1, move)
	constrain(move, at.x, fixed)
	return move, nil
}

func times(m dense.Matrix, v []float64) []float64 {
	product := make([]float64, m.Rows)
	for i := range product {
		product[i] = floats.Dot(m.Row(i), v)
	}
	return product
}

// update is BFGS with Powell's damping, which keeps the Hessian positive definite.
func update(hessian dense.Matrix, move, change []float64) {
	predicted := times(hessian, move)
	expected, seen := floats.Dot(move, predicted), floats.Dot(move, change)
	if !(expected > 0) {
		return
	}
	if seen < 0.2*expected {
		share := 0.8 * expected / (expected - seen)
		block.Combine(change, share, change, 1-share, predicted)
		seen = 0.2 * expected
	}
	for i := range hessian.Rows {
		floats.AddScaled(hessian.Row(i), change[i]/seen, change)
		floats.AddScaled(hessian.Row(i), -predicted[i]/expected, predicted)
	}
}

// constrain removes from v the moves of fixed atoms, and the rigid motions that they leave
// open. The grid exerts a slight torque, and following it would only waste steps.
func constrain(v, x []float64, fixed []int) {
	positions := molecule.Vectors(x)
	pivot, axes := molecule.Mean(positions), []molecule.Vector{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}
	var motions [][]float64
	for k, atom := range fixed {
		clear(v[3*atom : 3*atom+3])
		arm := positions[atom].Minus(pivot)
		switch {
		case k == 0:
			pivot = positions[atom]
		case k == 1:
			axes = []molecule.Vector{arm.Times(1 / arm.Norm())}
		case len(axes) == 1 && axes[0].Cross(arm).Norm() > 1e-8:
			axes = nil
		}
	}
	for _, axis := range axes {
		turned := make([]molecule.Vector, len(positions))
		for i, p := range positions {
			if !slices.Contains(fixed, i) {
				turned[i] = axis.Cross(p.Minus(pivot))
			}
		}
		if motions = append(motions, molecule.Flatten(turned)); len(fixed) == 0 {
			motions = append(motions, molecule.Flatten(slices.Repeat([]molecule.Vector{axis}, len(positions))))
		}
	}
	for i, motion := range motions {
		for _, earlier := range motions[:i] {
			floats.AddScaled(motion, -floats.Dot(motion, earlier), earlier)
		}
		// A linear molecule has no turn about its axis.
		if norm := floats.Norm(motion, 2); norm > 1e-4 {
			floats.Scale(1/norm, motion)
		} else {
			clear(motion)
		}
		floats.AddScaled(v, -floats.Dot(v, motion), motion)
	}
}

func longest(flat []float64) float64 { return molecule.Longest(molecule.Vectors(flat)) }
