// Package bonding sees molecules as graphs. It tells whether two are the same compound, matches the atoms of a reaction's ends, and brings those together.
package bonding

import (
	"math"
	"slices"

	"ksdft/internal/molecule"
)

// graph is a geometry with its bonds.
type graph struct {
	atoms      molecule.Atoms
	positions  []molecule.Vector
	neighbours [][]int
	bonds      []molecule.Coordinate
}

func graphOf(atoms molecule.Atoms) *graph {
	g := &graph{atoms: atoms, positions: atoms.Positions(), neighbours: make([][]int, len(atoms)), bonds: atoms.Bonds()}
	for _, bond := range g.bonds {
		g.neighbours[bond[0]] = append(g.neighbours[bond[0]], bond[1])
		g.neighbours[bond[1]] = append(g.neighbours[bond[1]], bond[0])
	}
	return g
}

func (g *graph) isBonded(i, j int) bool { return slices.Contains(g.neighbours[i], j) }

func (g *graph) distance(i, j int) float64 { return g.positions[i].Minus(g.positions[j]).Norm() }

// singleBond is the sum of two covalent radii.
func (g *graph) singleBond(i, j int) float64 {
	return g.atoms[i].Element.CovalentRadius() + g.atoms[j].Element.CovalentRadius()
}

// areTwins reports two atoms of one element that are bound to the same atom, and to no other.
func (g *graph) areTwins(i, j int) bool {
	return i != j && len(g.neighbours[i]) == 1 && g.atoms[i].Element == g.atoms[j].Element && slices.Equal(g.neighbours[i], g.neighbours[j])
}

func (g *graph) hasTwins(centre int) bool {
	around := g.neighbours[centre]
	return slices.ContainsFunc(around, func(i int) bool {
		return slices.ContainsFunc(around, func(j int) bool { return g.areTwins(i, j) })
	})
}

// byBreadth lists atoms so that each but a molecule's first follows a neighbour.
func (g *graph) byBreadth(atoms []int) (order []int) {
	for _, first := range atoms {
		if slices.Contains(order, first) {
			continue
		}
		order = append(order, first)
		for n := len(order) - 1; n < len(order); n++ {
			for _, next := range g.neighbours[order[n]] {
				if slices.Contains(atoms, next) && !slices.Contains(order, next) {
					order = append(order, next)
				}
			}
		}
	}
	return order
}

func count(n int) []int {
	numbers := make([]int, n)
	for i := range numbers {
		numbers[i] = i
	}
	return numbers
}

// stereo is four atoms whose arrangement takes a reaction to change: the neighbours of a centre, or a torsion about a double bond.
type stereo struct {
	atoms molecule.Coordinate
	// centres are the one or two atoms that hold them.
	centres []int
}

func (g *graph) stereos() (all []stereo) {
	const doubleBond = 0.28 // bohr shorter than a single one, which an amide's or a benzene's is not
	for centre, around := range g.neighbours {
		if len(around) == 4 {
			all = append(all, stereo{atoms: around, centres: []int{centre}})
		}
	}
	for _, bond := range g.bonds {
		j, k := bond[0], bond[1]
		left, right := g.othersAround(j, k), g.othersAround(k, j)
		isPlain := min(len(left), len(right)) > 0 && max(len(left), len(right)) <= 2
		if isPlain && left[0] != right[0] && g.distance(j, k) < g.singleBond(j, k)-doubleBond {
			all = append(all, stereo{atoms: molecule.Coordinate{left[0], j, k, right[0]}, centres: []int{j, k}})
		}
	}
	return all
}

func (g *graph) othersAround(centre, not int) []int {
	return slices.DeleteFunc(slices.Clone(g.neighbours[centre]), func(a int) bool { return a == not })
}

// sense is ±1, or 0 if the arrangement is too flat or too twisted to tell. at gives each atom's position.
func (s stereo) sense(at func(atom int) molecule.Vector) float64 {
	var clarity float64
	if len(s.centres) == 1 {
		var arms [4]molecule.Vector
		for n, atom := range s.atoms {
			arms[n] = at(atom).Minus(at(s.centres[0])).Unit()
		}
		clarity = arms[1].Minus(arms[0]).Dot(arms[2].Minus(arms[0]).Cross(arms[3].Minus(arms[0]))) / 3 // 1 for a tetrahedron
	} else {
		axis := at(s.atoms[2]).Minus(at(s.atoms[1])).Unit()
		clarity = axis.Cross(at(s.atoms[0]).Minus(at(s.atoms[1])).Unit()).Dot(axis.Cross(at(s.atoms[3]).Minus(at(s.atoms[2])).Unit()))
	}
	if math.Abs(clarity) < 0.35 {
		return 0
	}
	return math.Copysign(1, clarity)
}

// isFlipped reports the other sense in another geometry, where atom a is partner[a].
func (s stereo) isFlipped(here, there *graph, partner []int) bool {
	return s.sense(func(a int) molecule.Vector { return here.positions[a] })*s.sense(func(a int) molecule.Vector { return there.positions[partner[a]] }) < 0
}

// Changes lists the bonds that break and that form, between two geometries of the same atoms in the same order.
func Changes(from, to molecule.Atoms) (broken, formed []molecule.Coordinate) {
	return from.BondsLostIn(to), to.BondsLostIn(from)
}

// CountChanges is how many those are.
func CountChanges(from, to molecule.Atoms) int {
	broken, formed := Changes(from, to)
	return len(broken) + len(formed)
}
