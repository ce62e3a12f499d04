// Package vibration finds harmonic modes by finite differences of forces, and the ideal gas's thermochemistry from them.
package vibration

import (
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/comm"
	"ksdft/internal/dense"
	"ksdft/internal/molecule"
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

// Response is what a displaced geometry gives.
type Response struct {
	Forces []molecule.Vector `json:"forces"`
	Dipole molecule.Vector   `json:"dipole"`
}

// Displacements lists those from which symmetry makes three independent directions for every free atom.
// The group must keep the fixed atoms among themselves.
func Displacements(group symmetry.Group, fixed []int) (list []Displacement) {
	for atom := range group.Operations[0].Image {
		if slices.Contains(fixed, atom) || slices.ContainsFunc(group.Operations, func(o symmetry.Operation) bool { return o.Image[atom] < atom }) {
			continue
		}
		site := slices.DeleteFunc(slices.Clone(group.Operations), func(o symmetry.Operation) bool { return o.Image[atom] != atom })
		covered := block.New[float64](3, 3)
		for _, direction := range siteAxes(site) {
			if quadratic(covered, direction) > 0.1 {
				continue
			}

			for _, o := range site {
				image := o.Apply(direction)
				addOuter(covered, image, image[:])

			}
			list = append(list, Displacement{Atom: atom, Direction: direction})

		}
	}
	return list
}

// siteAxes are the principal axes of a tensor that has the site's symmetry and no more.
func siteAxes(site []symmetry.Operation) (axes []molecule.Vector) {
	tensor := block.New[float64](3, 3)
	for _, o := range site {
		for _, v := range []molecule.Vector{{1, 0.3, 0.2}, {0.1, 0.6, -0.3}} {
			image := o.Apply(v)
			addOuter(tensor, image, image[:])
		}
	}
	_, vectors := dense.Eigen(comm.Single{}, tensor)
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

// Derivatives are by each atom's three coordinates, in the rows.
type Derivatives struct {
	// Hessian is symmetric. Dipole has three columns.
	Hessian, Dipole dense.Matrix
}

// Differentiate fits the derivatives to the responses, less that at the centre, and to all their images.
func Differentiate(group symmetry.Group, centre Response, displacements []Displacement, responses []Response) Derivatives {
	atoms := len(centre.Forces)
	n := 3 * atoms
	normal, sums := block.New[float64](n, 3), block.New[float64](n, n+3)
	for k, d := range displacements {
		for _, o := range group.Operations {
			change := make([]molecule.Vector, atoms+1)
			for a, force := range responses[k].Forces {
				change[o.Image[a]] = o.Apply(centre.Forces[a].Minus(force))
			}
			change[atoms] = o.Apply(responses[k].Dipole.Minus(centre.Dipole))
			first, direction := 3*o.Image[d.Atom], o.Apply(d.Direction)
			addOuter(normal.Slice(first, first+3), direction, direction[:])
			addOuter(sums.Slice(first, first+3), direction.Times(1/step), molecule.Flatten(change))
		}
	}
	d := Derivatives{Hessian: block.New[float64](n, n), Dipole: block.New[float64](n, 3)}
	for first := 0; first < n; first += 3 {
		values, vectors := dense.Eigen(comm.Single{}, normal.Slice(first, first+3))
		if values[2] == 0 { // a fixed atom
			continue
		}
		inverse := dense.Function(comm.Single{}, values, vectors, func(v float64) float64 { return 1 / v })
		rows := dense.Product(comm.Single{}, inverse, sums.Slice(first, first+3), 0)
		for i := range 3 {
			copy(d.Dipole.Row(first+i), rows.Row(i)[n:])
			for j, v := range rows.Row(i)[:n] {
				d.Hessian.Row(first + i)[j] += v / 2
				d.Hessian.Row(j)[first+i] += v / 2
			}
		}
	}
	return d
}
