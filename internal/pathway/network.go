package pathway

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"ksdft/internal/bonding"
	"ksdft/internal/molecule"
)

// The minima that every network has. Others are numbered as they are found.
const (
	Reactant = iota
	Product
)

// Descent is the way down one side of a saddle, to one of the network's minima.
type Descent struct {
	Points  []Point
	Minimum int
}

// End is its last point.
func (d Descent) End() Point { return d.Points[len(d.Points)-1] }

// Name is that of its minimum.
func (d Descent) Name() string {
	if d.Minimum <= Product {
		return []string{Reactant: "the reactant", Product: "the product"}[d.Minimum]
	}
	return fmt.Sprintf("intermediate %d", d.Minimum-Product)
}

// Step is a saddle with its two sides.
type Step struct {
	*Saddle
	Sides [2]Descent
}

func (s Step) reversed() Step {
	return Step{Saddle: s.Saddle, Sides: [2]Descent{s.Sides[1], s.Sides[0]}}
}

// identity says when two geometries are the same minimum.
type identity func(a, b molecule.Atoms) bool

// identityFor is the coarsest that tells two ends apart. isChemical says that it looks at bonds, and not at conformations.
func identityFor(reactant, product molecule.Atoms) (same identity, isChemical bool) {
	haveSameBonds := func(a, b molecule.Atoms) bool { return bonding.CountChanges(a, b) == 0 }
	conformer := molecule.Likeness{Heavy: 0.6, Hydrogen: 1.1}
	for n, same := range []identity{bonding.SameCompound, haveSameBonds, identityOf(conformer)} {
		if !same(reactant, product) {
			return same, n < 2
		}
	}
	conformer.Alike = func(first, second int) bool { return first == second }
	conformer.Heavy, conformer.Hydrogen = 0.3, 0.3
	return identityOf(conformer), false
}

func identityOf(l molecule.Likeness) identity {
	return func(a, b molecule.Atoms) bool {
		_, found := l.Find(a, b)
		return found
	}
}

// AreSame reports two ends with nothing between them to look for.
func AreSame(reactant, product molecule.Atoms) bool {
	same, _ := identityFor(reactant, product)
	return same(reactant, product)
}

// HaveMerged reports that two ends, once relaxed, no longer differ in what told them apart.
func HaveMerged(given, relaxed [2]molecule.Atoms) bool {
	same, _ := identityFor(given[0], given[1])
	return same(relaxed[0], relaxed[1])
}

// example is a geometry of a minimum.
type example struct {
	Point
	minimum int
}

// network is the minima and the saddles so far.
type network struct {
	atoms      molecule.Atoms
	same       identity
	isChemical bool
	examples   []example
	minima     int
	steps      []Step
	// bridged lists the ends of the chains so far.
	bridged [][2]Point
}

func newNetwork(atoms molecule.Atoms, reactant, product Point) *network {
	n := &network{
		atoms:    atoms,
		examples: []example{{Point: reactant, minimum: Reactant}, {Point: product, minimum: Product}},
		minima:   2,
		bridged:  [][2]Point{{reactant, product}},
	}
	n.same, n.isChemical = identityFor(atoms.At(reactant.Positions), atoms.At(product.Positions))
	return n
}

// find is a geometry's minimum, or −1.
func (n *network) find(p Point) int {
	for _, known := range n.examples {
		if n.same(n.atoms.At(known.Positions), n.atoms.At(p.Positions)) {
			return known.minimum
		}
	}
	return -1
}

// enter is find, but makes a new minimum if need be.
func (n *network) enter(p Point) int {
	minimum := n.find(p)
	if minimum < 0 {
		minimum = n.minima
		n.minima++
	}
	n.examples = append(n.examples, example{Point: p, minimum: minimum})
	return minimum
}

// hasArrived reports a descent that has an end's bonds, small forces, and most of the way down to that end behind it.
func (n *network) hasArrived(here, saddle Point, force float64) bool {
	const smallForce, share, leastDrop = 6e-3, 0.7, 5e-3 // Ha/bohr, and hartree
	if !n.isChemical || force > smallForce || saddle.Energy-here.Energy < leastDrop {
		return false
	}
	minimum := n.find(here)
	return (minimum == Reactant || minimum == Product) && saddle.Energy-here.Energy > share*(saddle.Energy-n.examples[minimum].Energy)
}

// routesFrom gives the way with the fewest steps to each minimum that can be reached.
func (n *network) routesFrom(start int) map[int][]Step {
	routes := map[int][]Step{start: {}}
	for queue := []int{start}; len(queue) > 0; queue = queue[1:] {
		for _, either := range n.steps {
			for _, step := range []Step{either, either.reversed()} {
				if next := step.Sides[1].Minimum; step.Sides[0].Minimum == queue[0] && routes[next] == nil {
					routes[next], queue = append(slices.Clone(routes[queue[0]]), step), append(queue, next)
				}
			}
		}
	}
	return routes
}

func (n *network) route() []Step { return n.routesFrom(Reactant)[Product] }

// joins reports a way between two geometries, or between the reaction's ends.
func (n *network) joins(a, b Point) bool {
	from, to := n.find(a), n.find(b)
	return n.route() != nil || from >= 0 && from != to && n.routesFrom(from)[to] != nil
}

// nextGap is the nearest pair of minima that is yet to be tried, of which the reactant reaches only the first, or the product only the second.
// A pair that would complete the way comes before any that would not.
func (n *network) nextGap(m metric) (from, to Point, isOpen bool) {
	forward, back := n.routesFrom(Reactant), n.routesFrom(Product)
	least := math.Inf(1)
	for _, a := range n.examples {
		for _, b := range n.examples {
			isTried := func(ends [2]Point) bool { return n.isConformer(ends[0], a.Point) && n.isConformer(ends[1], b.Point) }
			if forward[b.minimum] != nil || back[a.minimum] != nil || forward[a.minimum] == nil && back[b.minimum] == nil || a.minimum == b.minimum || slices.ContainsFunc(n.bridged, isTried) {
				continue
			}
			cost := float64(bonding.CountChanges(n.atoms.At(a.Positions), n.atoms.At(b.Positions))) + 0.1*m.length(a.Positions, m.aligned(b.Positions, a.Positions))
			if forward[a.minimum] == nil || back[b.minimum] == nil {
				cost += 1.5
			}
			if cost < least {
				from, to, least = a.Point, b.Point, cost
			}
		}
	}
	n.bridged = append(n.bridged, [2]Point{from, to})
	return from, to, !math.IsInf(least, 1)
}

// isConformer reports two geometries that differ in no more than a loose relaxation leaves.
func (n *network) isConformer(a, b Point) bool {
	return a.Positions != nil && molecule.Deviation(a.Positions, b.Positions) < 0.3
}

func (n *network) outcome() Outcome {
	if steps := n.route(); steps != nil {
		return Outcome{Steps: steps}
	}
	strays := slices.Clone(n.steps)
	for k, step := range strays {
		if step.Sides[0].Minimum == Product || step.Sides[1].Minimum == Reactant {
			strays[k] = step.reversed()
		}
	}
	slices.SortStableFunc(strays, func(a, b Step) int { return cmp.Compare(a.Energy, b.Energy) })
	return Outcome{Strays: strays}
}
