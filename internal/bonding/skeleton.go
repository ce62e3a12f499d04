package bonding

import (
	"slices"

	"ksdft/internal/molecule"
)

// skeleton matches the heavy atoms of two ends by the fewest changed bonds, by branch and bound with a rising limit.
// An atom's hydrogens count only by their number.
type skeleton struct {
	*ends
	order     []int
	hydrogens [2][]int
	// partner is −1 for an atom that has none yet.
	partner []int
	isTaken []bool
	found   [][]int
	budget  int
}

const (
	// mostMatches bounds those that are kept; symmetric groups give many that differ in nothing else.
	mostMatches = 3000
	// searchBudget is some seconds of trials.
	searchBudget = 20_000_000
)

// skeletons lists the best matches. It is empty if the ends are too unlike to search.
func (e *ends) skeletons() [][]int {
	s := &skeleton{ends: e, partner: slices.Repeat([]int{-1}, len(e.here.atoms)), isTaken: make([]bool, len(e.here.atoms)), budget: searchBudget}
	s.order = e.here.byBreadth(slices.DeleteFunc(count(len(s.partner)), e.here.isHydrogen))
	for side, g := range []*graph{e.here, e.there} {
		for _, around := range g.neighbours {
			s.hydrogens[side] = append(s.hydrogens[side], len(around)-len(slices.DeleteFunc(slices.Clone(around), g.isHydrogen)))
		}
	}
	for limit := 0; s.found == nil && s.budget > 0; limit++ {
		s.extend(0, limit)
	}
	return s.found
}

func (g *graph) isHydrogen(a int) bool { return g.atoms[a].Element == molecule.Hydrogen }

// extend pairs the atom at a depth, with so many changes left to spend.
func (s *skeleton) extend(depth, left int) {
	if depth == len(s.order) {
		s.found = append(s.found, slices.Clone(s.partner))
		return
	}
	a := s.order[depth]
	for b := range s.there.atoms {
		if s.isTaken[b] || !s.areAlike(a, b) || len(s.found) == mostMatches {
			continue
		}
		if s.budget--; s.budget <= 0 {
			return
		}
		cost, later := s.cost(a, b)
		if cost+later <= left {
			s.partner[a], s.isTaken[b] = b, true
			s.extend(depth+1, left-cost)
			s.partner[a], s.isTaken[b] = -1, false
		}
	}
}

// cost counts the changes to hydrogens and to paired atoms, and the least that those not yet paired must add.
func (s *skeleton) cost(a, b int) (cost, later int) {
	for _, next := range s.here.neighbours[a] {
		switch {
		case s.here.isHydrogen(next):
		case s.partner[next] < 0:
			later++
		case s.there.isBonded(b, s.partner[next]):
			cost--
		default:
			cost++
		}
	}
	for _, next := range s.there.neighbours[b] {
		if s.isTaken[next] {
			cost++
		} else if !s.there.isHydrogen(next) {
			later--
		}
	}
	moved := s.hydrogens[0][a] - s.hydrogens[1][b]
	return cost + max(moved, -moved), max(later, -later)
}

// mechanism is the same for matches that differ only by a symmetry of the molecules.
func (e *ends) mechanism(partner []int) (sum uint64) {
	colours := make([]uint64, len(partner))
	for a, b := range partner {
		if !e.here.isHydrogen(a) {
			colours[a] = uint64(e.here.atoms[a].Element)<<16 | uint64(len(e.here.neighbours[a]))<<8 | uint64(len(e.there.neighbours[b]))
		}
	}
	edge := func(i, j int) uint64 {
		if colours[i] == 0 || colours[j] == 0 {
			return 0
		}
		return bit(e.here.isBonded(i, j)) + 2*bit(e.there.isBonded(partner[i], partner[j]))
	}
	for _, colour := range refined(colours, nearRounds, edge) {
		sum += mix(colour)
	}
	return sum
}
