package symmetry

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"ksdft/internal/molecule"
)

// Find returns the largest group that some geometry within tolerance of the atoms has exactly. tolerance is in bohr.
//
// Operations that nearly fit need not form a group: two may pass where their product fails. So
// they are only candidates, and each group among them is tried by making the geometry symmetric.
func Find(atoms molecule.Atoms, tolerance float64) Group {
	r := molecule.Centred(atoms.Positions())
	if len(atoms) == 1 {
		return Group{Operations: []Operation{Identity(1)}, Linear: true}
	}
	m := newMatcher(atoms, r, tolerance)
	if group, linear := m.linearGroup(); linear {
		return group
	}
	candidates := m.candidates()
	products := newTable(candidates)
	if all := products.closure(Identity(len(candidates)).Image); all != nil {
		if group, distance := idealise(candidates, all, r); distance < tolerance {
			return group
		}
	}
	best, least := Trivial(len(atoms)), tolerance
	for _, members := range products.subgroups() {
		if len(members) < len(best.Operations) {
			break
		}
		if group, distance := idealise(candidates, members, r); distance < least {
			best, least = group, distance
		}
	}
	return best
}

// idealise makes some of the candidates an exact group, by turns averaging the geometry over them and fitting them to
// that. It also returns how far that moves an atom, which is +∞ if no geometry has the group.
func idealise(candidates []Operation, members []int, r []molecule.Vector) (g Group, distance float64) {
	const rounds = 50
	exact := 1e-12 * molecule.Longest(r)
	for _, member := range members {
		g.Operations = append(g.Operations, candidates[member])
	}
	ideal := r
	for range rounds {
		ideal = g.Symmetrised(ideal)
		misfit := 0.0
		for i, o := range g.Operations {
			g.Operations[i] = o.fitted(ideal)
			misfit = max(misfit, g.Operations[i].misfit(ideal))
		}
		if misfit < exact {
			for a := range r {
				distance = max(distance, ideal[a].Minus(r[a]).Norm())
			}
			return g, distance
		}
	}
	return g, math.Inf(1)
}

// matcher finds the atoms onto which a map takes each.
type matcher struct {
	r         []molecule.Vector
	tolerance float64
	// like[a] are the atoms of a's element at about its distance from the centre.
	like [][]int
}

func newMatcher(atoms molecule.Atoms, r []molecule.Vector, tolerance float64) matcher {
	m := matcher{r: r, tolerance: tolerance}
	order := Identity(len(r)).Image
	compare := func(a int, element molecule.Element, distance float64) int {
		return cmp.Or(cmp.Compare(atoms[a].Element, element), cmp.Compare(r[a].Norm(), distance))
	}
	slices.SortStableFunc(order, func(a, b int) int { return compare(a, atoms[b].Element, r[b].Norm()) })
	for a, atom := range atoms {
		first := sort.Search(len(order), func(i int) bool { return compare(order[i], atom.Element, r[a].Norm()-2*tolerance) >= 0 })
		end := sort.Search(len(order), func(i int) bool { return compare(order[i], atom.Element, r[a].Norm()+2*tolerance) > 0 })
		m.like = append(m.like, order[first:end])
	}
	return m
}

// images is nil unless the map takes every atom near a like one, and no two to the same.
func (m matcher) images(o Operation) (images []int) {
	// An atom and its image may each be off by the tolerance, and so may the two pairs that gave the map.
	reach := 8 * m.tolerance
	taken := make([]bool, len(m.r))
	for a, v := range m.r {
		mapped := o.Apply(v)
		image := slices.MinFunc(m.like[a], func(i, j int) int { return cmp.Compare(m.r[i].Minus(mapped).Norm(), m.r[j].Minus(mapped).Norm()) })
		if taken[image] || !(m.r[image].Minus(mapped).Norm() < reach) {
			return nil
		}
		taken[image] = true
		images = append(images, image)
	}
	return images
}

// candidates are the operations that each fit by themselves, the identity first.
//
// Two atoms off the centre fix a frame. Every like pair at the same distance gives another, rotated or mirrored.
func (m matcher) candidates() []Operation {
	r := m.r
	a := longest(r, molecule.Vector.Norm)
	b := longest(r, func(v molecule.Vector) float64 { return v.Cross(r[a]).Norm() })
	found := []Operation{Identity(len(r))}
	for _, first := range m.like[a] {
		for _, second := range m.like[b] {
			if math.Abs(r[first].Minus(r[second]).Norm()-r[a].Minus(r[b]).Norm()) > 4*m.tolerance {
				continue
			}
			for _, handedness := range []float64{1, -1} {
				o := between(newFrame(r[a], r[b], 1), newFrame(r[first], r[second], handedness))
				o.Image = m.images(o)
				// Least squares may leave one atom somewhat further off than the best fit would.
				if o.Image != nil && !slices.ContainsFunc(found, o.isSameAs) && o.fitted(r).misfit(r) < 3*m.tolerance {
					found = append(found, o.fitted(r))
				}
			}
		}
	}
	return found
}

// isSameAs holds for a molecule that is not linear, where the images and the handedness settle an operation.
func (o Operation) isSameAs(other Operation) bool {
	return o.IsProper() == other.IsProper() && slices.Equal(o.Image, other.Image)
}

// linearGroup is C4v or D4h, if the atoms lie on a line.
func (m matcher) linearGroup() (g Group, linear bool) {
	line := molecule.PrincipalAxes(m.r)[0]
	line = line.Times(math.Copysign(1, line.Dot(m.r[longest(m.r, molecule.Vector.Norm)])))
	offLine := func(v molecule.Vector) float64 { return v.Cross(line).Norm() }
	if offLine(m.r[longest(m.r, offLine)]) >= m.tolerance {
		return g, false
	}
	plain := []molecule.Vector{{1}, {0, 1}}
	second := plain[longest(plain, offLine)].Cross(line).Unit()
	third := second.Cross(line)
	add := func(direction molecule.Vector, images []int) {
		for _, other := range []molecule.Vector{second, third, second.Times(-1), third.Times(-1)} {
			for _, handedness := range []float64{1, -1} {
				o := between(newFrame(line, second, 1), newFrame(direction, other, handedness))
				o.Image = images
				g.Operations = append(g.Operations, o)
			}
		}
	}
	g.Linear = true
	add(line, Identity(len(m.r)).Image)
	reversed := m.images(between(newFrame(line, second, 1), newFrame(line.Times(-1), second, -1)))
	for a, image := range reversed {
		if reversed[image] != a || math.Abs(line.Dot(m.r[a].Plus(m.r[image]))) >= 2*m.tolerance {
			return g, true
		}
	}
	if reversed != nil {
		add(line.Times(-1), reversed)
	}
	return g, true
}

func longest(vectors []molecule.Vector, length func(molecule.Vector) float64) int {
	best := 0
	for i, v := range vectors {
		if length(v) > length(vectors[best]) {
			best = i
		}
	}
	return best
}
