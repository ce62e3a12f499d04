// Package vibration finds harmonic modes by finite differences of forces, and the ideal gas's thermochemistry from them.
package vibration

import (
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/symmetry"
)

// step is the length of a displacement in bohr. What internal coordinates leave of the anharmonicity then moves a stretch by about 2 cm⁻¹.
const step = 0.0125

// Displacement moves one atom along a unit vector.
type Displacement struct {
	Atom      int
	Direction molecule.Vector
}

// Of returns the displaced positions.
func (d Displacement) Of(atoms molecule.Atoms) []molecule.Vector {
	positions := atoms.Positions()
	positions[d.Atom] = positions[d.Atom].Plus(d.Direction.Times(step))
	return positions
}

// Response is the forces and the dipole at a geometry, or their change from one to another.
type Response struct {
	Forces []molecule.Vector `json:"forces"`
	Dipole molecule.Vector   `json:"dipole"`
}

// Minus is the change from another geometry's response.
func (r Response) Minus(from Response) Response {
	change := Response{Dipole: r.Dipole.Minus(from.Dipole)}
	for a, force := range r.Forces {
		change.Forces = append(change.Forces, force.Minus(from.Forces[a]))
	}
	return change
}

// leastCover is the sum of squared cosines with the displacements from which a direction counts as measured.
const leastCover = 0.1

// displacementsFor lists those from which symmetry makes three independent directions for every free atom.
// The group must keep the fixed atoms among themselves. Where it leaves a choice, that is made in the given axes.
func displacementsFor(group symmetry.Group, fixed []int, axes molecule.Axes) (list []Displacement) {
	for atom := range group.Operations[0].Image {
		if slices.Contains(fixed, atom) || slices.ContainsFunc(group.Operations, func(o symmetry.Operation) bool { return o.Image[atom] < atom }) {
			continue
		}
		site := group.Site(atom).Operations
		covered := block.New[float64](3, 3)
		add := func(direction molecule.Vector) {
			if quadratic(covered, direction) > leastCover {
				return
			}
			for _, o := range site {
				image := o.Apply(direction)
				addOuter(covered, image, image[:])
			}
			list = append(list, Displacement{Atom: atom, Direction: direction})
		}
		for _, direction := range siteAxes(site, axes) {
			add(acrossMirror(site, direction))
		}
		// Where those axes are degenerate by accident, they may have left a direction out.
		for _, direction := range principalAxes(covered) {
			add(direction)
		}
	}
	return list
}

// siteAxes are the principal axes of a tensor that has the site's symmetry and no more.
func siteAxes(site []symmetry.Operation, axes molecule.Axes) (directions []molecule.Vector) {
	tensor := block.New[float64](3, 3)
	for _, o := range site {
		for _, v := range []molecule.Vector{{1, 0.3, 0.2}, {0.1, 0.6, -0.3}} {
			image := axes.Components([]molecule.Vector{o.Apply(axes.Compose(v))})[0]
			addOuter(tensor, image, image[:])
		}
	}
	for _, direction := range principalAxes(tensor) {
		directions = append(directions, axes.Compose(direction))
	}
	return directions
}

// acrossMirror replaces an axis that is one of many equal ones by the nearest normal of a mirror, if there is one.
// The mirror image of that displacement is the opposite one, so that the two cancel the anharmonicity.
func acrossMirror(site []symmetry.Operation, axis molecule.Vector) molecule.Vector {
	if !slices.ContainsFunc(site, func(o symmetry.Operation) bool { return math.Abs(o.Apply(axis).Dot(axis)) < 0.999 }) {
		return axis
	}
	nearest := molecule.Vector{}
	for _, o := range site {
		if normal := axis.Minus(o.Apply(axis)); o.IsMirror() && normal.Norm() > nearest.Norm() {
			nearest = normal
		}
	}
	if nearest.Norm() < 1 {
		return axis
	}
	return nearest.Unit()
}

func principalAxes(tensor dense.Matrix) (axes []molecule.Vector) {
	_, vectors := dense.Eigen(parallel.Team{}, tensor.Clone())
	for axis := range 3 {
		axes = append(axes, molecule.Vector(vectors.Transposed().Row(axis)))
	}
	return axes
}

func addOuter(m dense.Matrix, left molecule.Vector, right []float64) {
	dense.AddOuter(m, 1, left[:], right)
}

func quadratic(m dense.Matrix, v molecule.Vector) (sum float64) {
	for i := range 3 {
		sum += v[i] * v.Dot(molecule.Vector(m.Row(i)))
	}
	return sum
}
