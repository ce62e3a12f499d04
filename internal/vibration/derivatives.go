package vibration

import (
	"fmt"
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/symmetry"
)

// Derivatives are by each atom's three coordinates, in the rows.
type Derivatives struct {
	// Hessian is symmetric only as far as it is right. Dipole has three columns.
	Hessian, Dipole dense.Matrix
}

// differentiate fits the derivatives to the displacements' changes, and to all their images.
func differentiate(group symmetry.Group, fixed []int, displacements []Displacement, changes []Response) (Derivatives, error) {
	atoms := len(group.Operations[0].Image)
	n := 3 * atoms
	normal, sums := block.New[float64](n, 3), block.New[float64](n, n+3)
	for k, d := range displacements {
		for _, o := range group.Operations {
			change := make([]molecule.Vector, atoms+1)
			for a, force := range changes[k].Forces {
				change[o.Image[a]] = o.Apply(force).Times(-1)
			}
			change[atoms] = o.Apply(changes[k].Dipole)
			first, direction := 3*o.Image[d.Atom], o.Apply(d.Direction)
			addOuter(normal.Slice(first, first+3), direction, direction[:])
			addOuter(sums.Slice(first, first+3), direction.Times(1/step), molecule.Flatten(change))
		}
	}
	d := Derivatives{Hessian: block.New[float64](n, n), Dipole: block.New[float64](n, 3)}
	for first := 0; first < n; first += 3 {
		if slices.Contains(fixed, first/3) {
			continue
		}
		values, vectors := dense.Eigen(parallel.Team{}, normal.Slice(first, first+3))
		if !(values[0] > leastCover/10) {
			return d, fmt.Errorf("no displacement stands for one direction of atom %d", first/3+1)
		}
		inverse := dense.Function(parallel.Team{}, values, vectors, func(v float64) float64 { return 1 / v })
		rows := dense.Product(parallel.Team{}, inverse, sums.Slice(first, first+3), 0)
		for i := range 3 {
			copy(d.Dipole.Row(first+i), rows.Row(i)[n:])
			copy(d.Hessian.Row(first+i), rows.Row(i)[:n])
		}
	}
	return d, nil
}

// symmetrise averages the Hessian with its transpose. It returns the largest difference that it finds among the free atoms.
func (d Derivatives) symmetrise(fixed []int) (asymmetry float64) {
	for i := range d.Hessian.Rows {
		for j := range i {
			lower, upper := d.Hessian.At(i, j), d.Hessian.At(j, i)
			if !slices.Contains(fixed, i/3) && !slices.Contains(fixed, j/3) {
				asymmetry = max(asymmetry, math.Abs(lower-upper))
			}
			d.Hessian.Set(i, j, (lower+upper)/2)
			d.Hessian.Set(j, i, (lower+upper)/2)
		}
	}
	return asymmetry
}

// rotationError is the largest violation of H·(e × r) = −e × F, over the atoms' furthest distance from their mean.
// That holds since a rotation about any axis e only rotates the forces.
func (d Derivatives) rotationError(positions, forces []molecule.Vector) (worst float64) {
	arms := molecule.Centred(positions)
	for _, axis := range molecule.PlainAxes {
		var rotation []molecule.Vector
		for _, arm := range arms {
			rotation = append(rotation, axis.Cross(arm))
		}
		for a, change := range molecule.Vectors(dense.Apply(d.Hessian, molecule.Flatten(rotation))) {
			worst = max(worst, change.Plus(axis.Cross(forces[a])).Norm())
		}
	}
	return worst / molecule.Longest(arms)
}
