package relax

import (
	"math"
	"slices"
	"sort"

	"ksdft/internal/molecule"
)

// Force constants in atomic units, after Schlegel, Theor. Chim. Acta 66, 333 (1984).
const (
	// A bend is softer for each hydrogen at its ends.
	bendConstant    = 0.24
	bendPerHydrogen = 0.06
	// A torsion stiffens for each bohr by which its bond is shorter than a single one.
	torsionConstant = 0.0023
	torsionPerBohr  = 0.07
	flatConstant    = 0.035
	// contactConstant is between two atoms that touch, each with a van der Waals radius of contactShell more than its covalent one.
	contactConstant = 4e-4
	contactShell    = 1.7
	// floorConstant holds whatever has no spring, such as fragments far apart.
	floorConstant = 1e-4
)

// badger is B of Badger's rule k = 1.734/(r − B)³, by the periods of the two atoms.
var badger = [4][4]float64{
	{-0.244, 0.352, 0.660, 0.713},
	{0.352, 1.085, 1.522, 1.473},
	{0.660, 1.522, 2.068, 1.824},
	{0.713, 1.473, 1.824, 2.020},
}

func period(e molecule.Element) int { return sort.SearchInts([]int{2, 10, 18}, int(e)) }

// forceField lists the primitives of a geometry. Their springs fade as bonds lengthen.
type forceField struct {
	atoms      molecule.Atoms
	positions  []molecule.Vector
	bonded     [][]int
	primitives []primitive
}

// newForceField has the bonds, and their stretches.
func newForceField(atoms molecule.Atoms) *forceField {
	f := &forceField{atoms: atoms, positions: atoms.Positions(), bonded: make([][]int, len(atoms))}
	f.addStretches()
	return f
}

func primitivesOf(atoms molecule.Atoms) []primitive {
	f := newForceField(atoms)
	f.addContacts()
	for j, around := range f.bonded {
		f.addOffsets(floorConstant, j)
		f.addFlatness(j)
		for _, i := range around {
			f.addTorsions(i, j)
			for _, k := range around {
				f.addBend(i, j, k)
			}
		}
	}
	return f.primitives
}

func (f *forceField) arm(from, to int) molecule.Vector {
	return f.positions[to].Minus(f.positions[from])
}

func (f *forceField) singleBond(i, j int) float64 {
	return f.atoms[i].Element.CovalentRadius() + f.atoms[j].Element.CovalentRadius()
}

// strength is 1 for a bond of the usual length or less, and falls beyond.
func (f *forceField) strength(i, j int) float64 {
	return math.Exp(-4 * max(f.arm(i, j).Norm()/f.singleBond(i, j)-1.1, 0))
}

func (f *forceField) addStretch(constant float64, i, j int) {
	f.primitives = append(f.primitives, primitive{kind: stretch, atoms: molecule.Coordinate{i, j}, constant: constant, length: f.arm(i, j).Norm()})
}

func (f *forceField) addAngular(constant float64, atoms ...int) {
	f.primitives = append(f.primitives, primitive{kind: angular, atoms: atoms, constant: constant})
}

func (f *forceField) addOffsets(constant float64, atoms ...int) {
	for _, axis := range molecule.PlainAxes {
		f.primitives = append(f.primitives, primitive{kind: offset, atoms: atoms, constant: constant, axis: axis})
	}
}

func (f *forceField) addStretches() {
	const longest = 1.4 // times a single bond
	for i, a := range f.atoms {
		for j, b := range f.atoms[:i] {
			if r := f.arm(i, j).Norm(); r < longest*f.singleBond(i, j) {
				excess := max(r-badger[period(a.Element)][period(b.Element)], 0.9)
				f.addStretch(1.734/(excess*excess*excess)*math.Sqrt(f.strength(i, j)), i, j)
				f.bonded[i] = append(f.bonded[i], j)
				f.bonded[j] = append(f.bonded[j], i)
			}
		}
	}
}

// addContacts joins atoms that touch but share no bond or angle, as in a hydrogen bond. Between fragments it resists sliding too.
func (f *forceField) addContacts() {
	const stiffest, weakest, sliding = 0.03, 5e-5, 0.1
	fragment := f.fragments()
	for i := range f.atoms {
		for j := range i {
			gap := f.arm(i, j).Norm() - f.singleBond(i, j) - 2*contactShell
			constant := min(contactConstant*math.Exp(-2*gap), stiffest)
			if constant < weakest || slices.ContainsFunc(f.bonded[i], func(k int) bool { return k == j || slices.Contains(f.bonded[j], k) }) {
				continue
			}
			f.addStretch(constant, i, j)
			if fragment[i] != fragment[j] {
				f.addOffsets(sliding*constant, i, j)
			}
		}
	}
}

// fragments labels each atom with the first one that bonds link it to.
func (f *forceField) fragments() []int {
	label := slices.Repeat([]int{-1}, len(f.atoms))
	var spread func(atom, first int)
	spread = func(atom, first int) {
		if label[atom] < 0 {
			label[atom] = first
			for _, next := range f.bonded[atom] {
				spread(next, first)
			}
		}
	}
	for atom := range label {
		spread(atom, atom)
	}
	return label
}

// share is 1/n for each atom of an ηⁿ ligand, and else 1. Such a ligand has one bond to the centre, about
// which it rotates almost freely. A full spring for each of its atoms would make that fifty times too stiff.
func (f *forceField) share(centre, atom int) float64 {
	around := f.bonded[centre]
	if len(around) <= mostBonds && !f.atoms[centre].Element.IsTransitionMetal() { // at most a ring of three
		return 1
	}
	ligand := []int{atom}
	for n := 0; n < len(ligand); n++ {
		for _, next := range f.bonded[ligand[n]] {
			if slices.Contains(around, next) && !slices.Contains(ligand, next) {
				ligand = append(ligand, next)
			}
		}
	}
	return 1 / float64(len(ligand))
}

// mostBonds is the number that the springs were made for.
const mostBonds = 4

// IsCrowded reports an atom with more bonds than that. Its ligands may change places with hardly a barrier, which the springs do not know.
func IsCrowded(atoms molecule.Atoms) bool {
	f := newForceField(atoms)
	return slices.ContainsFunc(f.bonded, func(around []int) bool { return len(around) > mostBonds })
}

// isWide reports an angle at j of over 155°.
func (f *forceField) isWide(i, j, k int) bool {
	return f.arm(j, i).Unit().Dot(f.arm(j, k).Unit()) < -0.9
}

// addBend adds one spring for the angle at j, or two if it is nearly straight.
func (f *forceField) addBend(i, j, k int) {
	if i >= k {
		return
	}
	constant := bendConstant
	for _, end := range []int{i, k} {
		if f.atoms[end].Element == molecule.Hydrogen {
			constant -= bendPerHydrogen
		}
	}
	constant *= f.strength(i, j) * f.strength(j, k) * f.share(j, i) * f.share(j, k)
	if !f.isWide(i, j, k) {
		f.addAngular(constant, i, j, k)
		return
	}
	first := molecule.Perpendicular(f.arm(i, k))
	for _, axis := range []molecule.Vector{first, f.arm(i, k).Cross(first).Unit()} {
		f.primitives = append(f.primitives, primitive{kind: linearBend, atoms: molecule.Coordinate{i, j, k}, constant: constant / 2, axis: axis})
	}
}

// addFlatness holds a flat centre of three bonds in its plane, which its angles do not.
func (f *forceField) addFlatness(j int) {
	around := f.bonded[j]
	if len(around) != 3 {
		return
	}
	height := math.Abs(f.arm(j, around[0]).Unit().Dot(f.arm(j, around[1]).Unit().Cross(f.arm(j, around[2]).Unit())))
	constant := flatConstant / 3 * (1 - height) * (1 - height) * f.strength(j, around[0]) * f.strength(j, around[1]) * f.strength(j, around[2])
	for n := range around {
		a, b, c := around[n], around[(n+1)%3], around[(n+2)%3]
		if f.fixesPlane(a, j, b) && f.fixesPlane(j, b, c) {
			f.addAngular(constant, a, j, b, c)
		}
	}
}

func (f *forceField) fixesPlane(i, j, k int) bool {
	return f.arm(j, i).Unit().Cross(f.arm(j, k).Unit()).Norm() > 0.3
}

// endOfLine goes from a bond's first atom through its second, and on while the chain is straight, as in allene.
func (f *forceField) endOfLine(from, to int) int {
	for range f.atoms {
		if len(f.bonded[to]) != 2 {
			break
		}
		next := f.bonded[to][0] + f.bonded[to][1] - from
		if !f.isWide(from, to, next) {
			break
		}
		from, to = to, next
	}
	return to
}

// addTorsions adds those about the bond from j to k, or about the straight chain that it starts.
func (f *forceField) addTorsions(j, k int) {
	end := f.endOfLine(j, k)
	if j >= end || f.endOfLine(k, j) != j {
		return
	}
	constant := torsionConstant + torsionPerBohr*min(max(f.singleBond(j, k)-f.arm(j, k).Norm(), 0), 0.4)
	for _, i := range f.bonded[j] {
		for _, l := range f.bonded[end] {
			if i != l && i != end && l != j && f.fixesPlane(i, j, end) && f.fixesPlane(j, end, l) {
				share := f.share(j, i) * f.share(j, k) * f.share(end, j) * f.share(end, l)
				f.addAngular(share*constant*f.strength(i, j)*f.strength(j, k)*f.strength(end, l), i, j, end, l)
			}
		}
	}
}
