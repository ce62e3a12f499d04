package relax

import (
	"math"

	"ksdft/internal/dense"
	"ksdft/internal/molecule"
)

// Force constants in atomic units, near those of Lindh et al., Chem. Phys. Lett. 241, 423 (1995).
const (
	stretchConstant = 0.36
	bendConstant    = 0.13
	torsionConstant = 0.008
	// floorConstant holds whatever has no spring, such as separate fragments.
	floorConstant = 0.003
)

// forceField builds Σ k·∇q·∇qᵀ over bond lengths, angles and torsions q, with springs that fade with distance.
type forceField struct {
	atoms     molecule.Atoms
	positions []molecule.Vector
	bonded    [][]int
	hessian   dense.Matrix
}

func modelHessian(atoms molecule.Atoms) dense.Matrix {
	return newForceField(atoms, floorConstant).hessian
}

func newForceField(atoms molecule.Atoms, floor float64) *forceField {
	f := &forceField{atoms: atoms, positions: atoms.Positions(), bonded: make([][]int, len(atoms)), hessian: dense.Identity(3 * len(atoms))}
	for i := range f.hessian.Rows {
		f.hessian.Set(i, i, floor)
	}
	f.addStretches()
	for j, around := range f.bonded {
		for _, i := range around {
			for _, k := range around {
				f.addBend(i, j, k)
				f.addTorsions(i, j, k)
			}
		}
	}
	return f
}

// strength is 1 for a single bond.
func (f *forceField) strength(i, j int) float64 {
	single := f.atoms[i].Element.CovalentRadius() + f.atoms[j].Element.CovalentRadius()
	return math.Exp(1 - f.positions[i].Minus(f.positions[j]).Norm()/single)
}

func (f *forceField) addSpring(constant float64, members molecule.Coordinate, gradient []molecule.Vector) {
	for a, first := range gradient {
		for b, second := range gradient {
			for k := range 9 {
				f.hessian.Row(3*members[a] + k/3)[3*members[b]+k%3] += constant * first[k/3] * second[k%3]
			}
		}
	}
}

func (f *forceField) addStretches() {
	for i := range f.atoms {
		for j := range i {
			s, bond := f.strength(i, j), molecule.Coordinate{i, j}
			if s > 0.1 {
				f.addSpring(stretchConstant*math.Pow(s, 4), bond, bond.Gradient(f.positions))
			}
			if s > 0.7 {
				f.bonded[i] = append(f.bonded[i], j)
				f.bonded[j] = append(f.bonded[j], i)
			}
		}
	}
}

// addBend adds one spring for the angle at j, or two if it is straight.
func (f *forceField) addBend(i, j, k int) {
	if i >= k {
		return
	}
	a, b := f.positions[i].Minus(f.positions[j]), f.positions[k].Minus(f.positions[j])
	normals := []molecule.Vector{a.Cross(b).Unit()}
	if molecule.IsStraight(a, b) {
		first := molecule.Perpendicular(a)
		normals = []molecule.Vector{first, a.Cross(first).Unit()}
	}
	for _, normal := range normals {
		f.addSpring(bendConstant*f.strength(i, j)*f.strength(j, k), molecule.Coordinate{i, j, k}, molecule.BendGradient(a, b, normal))
	}
}

// addTorsions shares the bond's stiffness among its torsions, of which a single bond between tetrahedral atoms has nine.
func (f *forceField) addTorsions(i, j, k int) {
	for _, l := range f.bonded[k] {
		if j > k || i == k || l == j || l == i {
			continue
		}
		torsion := molecule.Coordinate{i, j, k, l}
		share := min(4/float64((len(f.bonded[j])-1)*(len(f.bonded[k])-1)), 1) * math.Pow(f.strength(j, k), 8)
		f.addSpring(torsionConstant*f.strength(i, j)*f.strength(k, l)*share, torsion, torsion.Gradient(f.positions))
	}
}
