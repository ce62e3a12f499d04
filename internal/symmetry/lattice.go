package symmetry

import (
	"math/bits"
	"slices"
	"sync"

	"ksdft/internal/molecule"
)

// CubeOperation maps a cubic lattice onto itself: component i of the image is Sign[i] times component From[i].
type CubeOperation struct{ From, Sign [3]int }

// Apply maps a vector.
func (t CubeOperation) Apply(v molecule.Vector) (rotated molecule.Vector) {
	for i, from := range t.From {
		rotated[i] = float64(t.Sign[i]) * v[from]
	}
	return rotated
}

// after is the operation that does first, and then t.
func (t CubeOperation) after(first CubeOperation) (both CubeOperation) {
	for i, from := range t.From {
		both.From[i] = first.From[from]
		both.Sign[i] = t.Sign[i] * first.Sign[from]
	}
	return both
}

func (t CubeOperation) operation() Operation {
	o := Identity(0)
	for axis, unit := range o.axes {
		o.axes[axis] = t.Apply(unit)
	}
	return o
}

// cubeGroup is the cube's 48 operations, the identity first, with the index of each product.
type cubeGroup struct {
	operations []CubeOperation
	products   [48][48]int
}

var cube = sync.OnceValue(func() *cubeGroup {
	c := &cubeGroup{}
	for _, from := range [][3]int{{0, 1, 2}, {1, 0, 2}, {0, 2, 1}, {2, 1, 0}, {1, 2, 0}, {2, 0, 1}} {
		for signs := range 8 {
			c.operations = append(c.operations, CubeOperation{From: from, Sign: [3]int{1 - 2*(signs&1), 1 - (signs & 2), 1 - (signs&4)/2}})
		}
	}
	for i, a := range c.operations {
		for j, b := range c.operations {
			c.products[i][j] = slices.Index(c.operations, a.after(b))
		}
	}
	return c
})

// operationSet has a bit for each of the cube's operations.
type operationSet uint64

func (s operationSet) size() int { return bits.OnesCount64(uint64(s)) }

func (s operationSet) members() (indices []int) {
	for i := range cube().operations {
		if s>>i&1 == 1 {
			indices = append(indices, i)
		}
	}
	return indices
}

// closure is the group that the operations generate.
func (s operationSet) closure() operationSet {
	for before := operationSet(0); before != s; {
		before = s
		members := s.members()
		for _, a := range members {
			for _, b := range members {
				s |= 1 << cube().products[a][b]
			}
		}
	}
	return s
}

// isReal reports that a group's representations are: each operation is conjugate to its inverse, so that a·h·a = h for some h.
func (s operationSet) isReal() bool {
	members, products := s.members(), &cube().products
	for _, a := range members {
		if !slices.ContainsFunc(members, func(h int) bool { return products[products[a][h]][a] == h }) {
			return false
		}
	}
	return true
}

// largestRealGroup is among the operations.
func (s operationSet) largestRealGroup() operationSet {
	if s.closure() == s && s.isReal() {
		return s
	}
	groups, best := []operationSet{1}, operationSet(1)
	for i := 0; i < len(groups); i++ {
		if groups[i].size() > best.size() && groups[i].isReal() {
			best = groups[i]
		}
		for _, operation := range (s &^ groups[i]).members() {
			if larger := (groups[i] | 1<<operation).closure(); larger&^s == 0 && !slices.Contains(groups, larger) {
				groups = append(groups, larger)
			}
		}
	}
	return best
}

// Aligned is a group that maps both a molecule and a cubic lattice onto themselves. The zero value is no symmetry.
type Aligned struct {
	// Axes are the lattice's. Its origin is the mean position.
	Axes molecule.Axes
	// Operations start with the identity. Images[g][a] is the atom onto which operation g takes atom a.
	Operations []CubeOperation
	Images     [][]int
}

// Order is the number of operations.
func (a Aligned) Order() int { return max(len(a.Operations), 1) }

// Name is the Schoenflies symbol.
func (a Aligned) Name() string {
	rotations, mirrors, fold := 0, 0, 1
	for _, operation := range a.Operations {
		switch o := operation.operation(); {
		case o.IsProper():
			rotations++
			fold = max(fold, [5]int{2, 3, 4, 6, 1}[int(o.trace())+1]) // the trace is 1 + 2·cos θ
		case o.trace() == 1:
			mirrors++
		}
	}
	return schoenflies(max(rotations, 1), fold, mirrors, len(a.Operations) > rotations)
}

// Align finds the largest such group whose representations are real, on any of the given axes. Among equals the first counts.
func (g Group) Align(atoms molecule.Atoms, tolerance float64, choices []molecule.Axes) (best Aligned) {
	var tried []operationSet
	for _, axes := range choices {
		r := axes.Components(molecule.Centred(atoms.Positions()))
		var set operationSet
		var images [48][]int
		for i, operation := range cube().operations {
			if images[i] = g.imagesUnder(operation, r, tolerance); images[i] != nil {
				set |= 1 << i
			}
		}
		if set.size() <= best.Order() || slices.Contains(tried, set) {
			continue
		}
		tried = append(tried, set)
		if set = set.largestRealGroup(); set.size() > best.Order() {
			best = Aligned{Axes: axes}
			for _, i := range set.members() {
				best.Operations = append(best.Operations, cube().operations[i])
				best.Images = append(best.Images, images[i])
			}
		}
	}
	return best
}

// imagesUnder is nil unless the operation does to the atoms at r what one of the group's does.
func (g Group) imagesUnder(operation CubeOperation, r []molecule.Vector, tolerance float64) []int {
	for _, o := range g.Operations {
		if slices.EqualFunc(r, o.Image, func(v molecule.Vector, image int) bool {
			return operation.Apply(v).Minus(r[image]).Norm() < 2*tolerance
		}) {
			return o.Image
		}
	}
	return nil
}

// Symmetrised averages vectors at the atoms, such as positions or forces, over the group. They are along its Axes.
func (a Aligned) Symmetrised(vectors []molecule.Vector) []molecule.Vector {
	means := make([]molecule.Vector, len(vectors))
	for g, operation := range a.Operations {
		for atom, image := range a.Images[g] {
			means[image] = means[image].Plus(operation.Apply(vectors[atom]).Times(1 / float64(len(a.Operations))))
		}
	}
	return means
}

// Keeps reports that each position is within tolerance of a symmetric one.
func (a Aligned) Keeps(positions []molecule.Vector, tolerance float64) bool {
	return slices.EqualFunc(positions, a.Symmetrised(positions), func(r, mean molecule.Vector) bool { return r.Minus(mean).Norm() < tolerance })
}
