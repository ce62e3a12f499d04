// Package symmetry finds the rotations and reflections that map a molecule onto itself.
package symmetry

import (
	"math"
	"slices"

	"ksdft/internal/molecule"
)

// Operation is an orthogonal map about the mean position.
type Operation struct {
	// It takes each axis of from to that of to.
	from, to frame
	// Image[a] is the atom onto which atom a goes.
	Image []int
}

type frame [3]molecule.Vector

func newFrame(first, second molecule.Vector, handedness float64) frame {
	x := first.Unit()
	z := x.Cross(second).Unit()
	return frame{x, z.Cross(x), z.Times(handedness)}
}

// Apply turns a vector.
func (o Operation) Apply(v molecule.Vector) (turned molecule.Vector) {
	for axis := range 3 {
		turned = turned.Plus(o.to[axis].Times(v.Dot(o.from[axis])))
	}
	return turned
}

// IsProper reports a rotation.
func (o Operation) IsProper() bool { return o.to[0].Cross(o.to[1]).Dot(o.to[2]) > 0 }

// Identity is the operation that moves none of so many atoms.
func Identity(atoms int) Operation {
	o := Operation{from: frame{{1}, {0, 1}, {0, 0, 1}}, to: frame{{1}, {0, 1}, {0, 0, 1}}}
	for a := range atoms {
		o.Image = append(o.Image, a)
	}
	return o
}

// Group is a point group. That of a linear molecule is cut down to quarter turns.
type Group struct {
	Operations []Operation
	// Linear is true of a single atom too.
	Linear bool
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

// Find returns the operations that take every atom to within tolerance of a like one, in bohr.
//
// Two atoms off the centre fix a frame. Every like pair at the same distances gives a candidate, turned or mirrored.
func Find(atoms molecule.Atoms, tolerance float64) Group {
	if len(atoms) == 1 {
		return Group{Operations: []Operation{Identity(1)}, Linear: true}
	}
	r := molecule.Centred(atoms.Positions())
	a := longest(r, molecule.Vector.Norm)
	offAxis := func(v molecule.Vector) float64 { return v.Cross(r[a].Unit()).Norm() }
	b := longest(r, offAxis)
	group := Group{Linear: offAxis(r[b]) < tolerance}
	like := func(i int) (vectors []molecule.Vector) {
		for j, v := range r {
			if atoms[j].Element == atoms[i].Element && math.Abs(v.Norm()-r[i].Norm()) < tolerance {
				vectors = append(vectors, v)
			}
		}
		return vectors
	}
	second, seconds := r[b], like(b)
	if group.Linear {
		axes := []molecule.Vector{{1}, {0, 1}}
		second = axes[longest(axes, offAxis)].Cross(r[a]).Unit()
		third := second.Cross(r[a].Unit())
		seconds = []molecule.Vector{second, third, second.Times(-1), third.Times(-1)}
	}
	for _, first := range like(a) {
		for _, other := range seconds {
			if math.Abs(first.Minus(other).Norm()-r[a].Minus(second).Norm()) > 2*tolerance {
				continue
			}
			for _, handedness := range []float64{1, -1} {
				o := Operation{from: newFrame(r[a], second, 1), to: newFrame(first, other, handedness)}
				if o.match(atoms, r, tolerance) {
					group.Operations = append(group.Operations, o)
				}
			}
		}
	}
	return group
}

// match fills Image, and reports whether every atom has one.
func (o *Operation) match(atoms molecule.Atoms, r []molecule.Vector, tolerance float64) bool {
	for i, v := range r {
		turned := o.Apply(v)
		j := slices.IndexFunc(r, func(w molecule.Vector) bool { return w.Minus(turned).Norm() < 2*tolerance })
		if j < 0 || atoms[j].Element != atoms[i].Element {
			return false
		}
		o.Image = append(o.Image, j)
	}
	return true
}

// Keeping is the subgroup that takes every atom to one of the same mass.
func (g Group) Keeping(masses []float64) Group {
	g.Operations = slices.DeleteFunc(slices.Clone(g.Operations), func(o Operation) bool {
		return !slices.EqualFunc(masses, o.Image, func(mass float64, image int) bool { return math.Abs(mass-masses[image]) < 1e-3 })
	})
	return g
}

// RotationalNumber is σ: how many distinct arrangements of like atoms rotations give.
func (g Group) RotationalNumber() int {
	var seen [][]int
	for _, o := range g.Operations {
		if o.IsProper() && !slices.ContainsFunc(seen, func(image []int) bool { return slices.Equal(image, o.Image) }) {
			seen = append(seen, o.Image)
		}
	}
	return max(len(seen), 1)
}
