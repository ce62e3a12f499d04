// Package esp fits atomic charges to a molecule's electrostatic potential.
package esp

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"ksdft/internal/bonding"
	"ksdft/internal/molecule"
	"ksdft/internal/units"
)

// radius is Merz and Kollman's in bohr, and for other elements 0.7 Å more than the covalent one.
func radius(e molecule.Element) float64 {
	if r, isTheirs := map[molecule.Element]float64{1: 1.2, 6: 1.5, 7: 1.5, 8: 1.4, 9: 1.35, 15: 1.8, 16: 1.75, 17: 1.7}[e]; isTheirs {
		return r / units.AngstromPerBohr
	}
	return e.CovalentRadius() + 0.7/units.AngstromPerBohr
}

// Points lie on the molecule's surfaces at 1.4, 1.6, 1.8 and 2 radii (Singh and Kollman, J. Comput. Chem. 5, 129). They rotate with it.
func Points(atoms molecule.Atoms) (points []molecule.Vector) {
	const density = 6 * units.AngstromPerBohr * units.AngstromPerBohr // 6 per Å², as is usual for RESP
	axes := molecule.StandardAxes(atoms.Positions())
	var radii []float64
	for _, atom := range atoms {
		radii = append(radii, radius(atom.Element))
	}
	for _, scale := range []float64{1.4, 1.6, 1.8, 2} {
		for a, atom := range atoms {
			r := scale * radii[a]
			count := math.Round(density * 4 * math.Pi * r * r)
			for n := 0.0; n < count; n++ { // a Fibonacci spiral
				z := 1 - (2*n+1)/count
				sin, cos := math.Sincos(n * math.Pi * (3 - math.Sqrt(5)))
				point := atom.Position.Plus(axes.Compose(molecule.Vector{cos * math.Sqrt(1-z*z), sin * math.Sqrt(1-z*z), z}).Times(r))
				isOutside := true
				for b := 0; b < len(atoms) && isOutside; b++ {
					isOutside = b == a || point.Minus(atoms[b].Position).Norm() > scale*radii[b]
				}
				if isOutside {
					points = append(points, point)
				}
			}
		}
	}
	return points
}

// Fit is the least-squares problem Σ (V − Σ q/r)², with the charges' sum fixed.
type Fit struct {
	atoms  molecule.Atoms
	charge float64
	normal *mat.SymDense
	right  *mat.VecDense
}

// NewFit takes the potential at some points.
func NewFit(atoms molecule.Atoms, charge int, points []molecule.Vector, potential []float64) *Fit {
	n := len(atoms)
	f := &Fit{atoms: atoms, charge: float64(charge), normal: mat.NewSymDense(n, nil), right: mat.NewVecDense(n, nil)}
	row := mat.NewVecDense(n, nil)
	for k, point := range points {
		for a, atom := range atoms {
			row.SetVec(a, 1/point.Minus(atom.Position).Norm())
		}
		f.normal.SymRankOne(f.normal, 1, row)
		f.right.AddScaledVec(f.right, potential[k], row)
	}
	return f
}

// ErrUndetermined says that the points do not fix the charges.
var ErrUndetermined = errors.New("the potential does not determine the charges")

// kept marks an atom whose charge a stage leaves as it is.
const kept = -1

// solve changes the charges of groups of atoms, which each share one. springs pull each toward 0.
func (f *Fit) solve(charges []float64, groups []int, springs []float64) error {
	labels := slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(groups))), func(g int) bool { return g == kept })
	n := len(labels)
	system, right := mat.NewDense(n+1, n+1, nil), make([]float64, n+1)
	right[n] = f.charge
	for a, group := range groups {
		i := slices.Index(labels, group)
		if i < 0 {
			right[n] -= charges[a]
			continue
		}
		system.Set(i, n, system.At(i, n)+1)
		system.Set(n, i, system.At(i, n))
		system.Set(i, i, system.At(i, i)+springs[a])
		right[i] += f.right.AtVec(a)
		for b, other := range groups {
			if j := slices.Index(labels, other); j >= 0 {
				system.Set(i, j, system.At(i, j)+f.normal.At(a, b))
			} else {
				right[i] -= f.normal.At(a, b) * charges[b]
			}
		}
	}
	var solution mat.VecDense
	if solution.SolveVec(system, mat.NewVecDense(n+1, right)) != nil {
		return ErrUndetermined
	}
	for a, group := range groups {
		if i := slices.Index(labels, group); i >= 0 {
			charges[a] = solution.AtVec(i)
		}
	}
	return nil
}

// MerzKollman is the plain fit.
func (f *Fit) MerzKollman() ([]float64, error) {
	charges, groups := make([]float64, len(f.atoms)), make([]int, len(f.atoms))
	for a := range groups {
		groups[a] = a
	}
	return charges, f.solve(charges, groups, make([]float64, len(groups)))
}

// restrain is solve with the penalty strength·(√(q² + b²) − b) on all atoms but hydrogens.
func (f *Fit) restrain(charges []float64, groups []int, strength float64) error {
	const b, iterations, settled = 0.1, 200, 1e-7
	springs := make([]float64, len(charges))
	for range iterations {
		for a, atom := range f.atoms {
			if atom.Element != molecule.Hydrogen {
				springs[a] = strength / math.Hypot(charges[a], b)
			}
		}
		before := slices.Clone(charges)
		err := f.solve(charges, groups, springs)
		if err != nil || slices.EqualFunc(charges, before, func(x, y float64) bool { return math.Abs(x-y) < settled }) {
			return err
		}
	}
	return nil
}

// RESP has two stages (Cornell, Cieplak, Bayly and Kollman, J. Am. Chem. Soc. 115, 9620). Equivalent atoms share a charge, but
// the hydrogens of CH₂ and CH₃ do so only in the second, which refits those groups under a stronger restraint.
func (f *Fit) RESP() ([]float64, error) {
	classes, neighbours := bonding.Classes(f.atoms), bonding.Neighbours(f.atoms)
	first, second := slices.Clone(classes), slices.Repeat([]int{kept}, len(classes))
	for a, around := range neighbours {
		hydrogens := slices.DeleteFunc(slices.Clone(around), func(b int) bool { return f.atoms[b].Element != molecule.Hydrogen })
		if f.atoms[a].Element == molecule.Carbon && len(around) == 4 && len(hydrogens) >= 2 {
			for _, member := range append(hydrogens, a) {
				first[member], second[member] = len(classes)+member, classes[member]
			}
		}
	}
	charges := make([]float64, len(f.atoms))
	if err := f.restrain(charges, first, 0.0005); err != nil || slices.Max(second) == kept {
		return charges, err
	}
	return charges, f.restrain(charges, second, 0.001)
}
