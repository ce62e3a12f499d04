package solvent

import (
	"cmp"
	"math"
	"slices"

	"ksdft/internal/molecule"
)

// Frames tie each atom's points to two nearby atoms, so that they rotate with the molecule and with each of its groups.
// Points that are fixed in space cross the seams between spheres as it rotates, which makes the energy uneven. Nil frames are those.
type Frames []frame

// frame has its first axis toward one atom, and its second toward another. A linear molecule has none of the second.
type frame struct{ toward, aside int }

const (
	noAtom = -1
	// leastSine keeps a frame's atoms from lying on a line.
	leastSine = 0.2
	// skew rotates the points within the plane of those atoms, which stays a mirror. With the bond along
	// an axis of Lebedev's rule, whole rings of points would cross its seam at once.
	skew = 0.4
)

// NewFrames goes by the bonds and the elements, so that a small move changes no choice.
func NewFrames(atoms molecule.Atoms) Frames {
	if len(atoms) == 1 {
		return nil
	}
	neighbours, surroundings := make([][]int, len(atoms)), make([]molecule.Element, len(atoms))
	for _, bond := range atoms.Bonds() {
		for k, a := range bond {
			neighbours[a] = append(neighbours[a], bond[1-k])
			surroundings[a] += atoms[bond[1-k]].Element
		}
	}
	positions, frames := atoms.Positions(), make(Frames, len(atoms))
	for a := range atoms {
		bonds := bondsAway(neighbours, a)
		ranked := make([]int, len(atoms))
		for b := range ranked {
			ranked[b] = b
		}
		slices.SortStableFunc(ranked, func(b, c int) int {
			return cmp.Or(bonds[b]-bonds[c], int(atoms[c].Element-atoms[b].Element), int(surroundings[c]-surroundings[b]))
		})
		frames[a] = frame{toward: ranked[1], aside: noAtom}
		along := positions[ranked[1]].Minus(positions[a]).Unit()
		for _, b := range ranked[2:] {
			if along.Cross(positions[b].Minus(positions[a]).Unit()).Norm() > leastSine {
				frames[a].aside = b
				break
			}
		}
	}
	return frames
}

// bondsAway counts the bonds from one atom to each. Those of another fragment count as further than any.
func bondsAway(neighbours [][]int, start int) []int {
	bonds := slices.Repeat([]int{len(neighbours)}, len(neighbours))
	bonds[start] = 0
	for queue := []int{start}; len(queue) > 0; queue = queue[1:] {
		for _, next := range neighbours[queue[0]] {
			if bonds[next] == len(neighbours) {
				bonds[next] = bonds[queue[0]] + 1
				queue = append(queue, next)
			}
		}
	}
	return bonds
}

// arms lead from an atom to those of its frame. A direction in space stands in for a missing one.
func (f Frames) arms(all spheres, atom int) (toward, aside molecule.Vector) {
	own, centre := f[atom], all[atom].centre
	toward = all[own.toward].centre.Minus(centre)
	if own.aside != noAtom {
		return toward, all[own.aside].centre.Minus(centre)
	}
	if math.Abs(toward.Unit()[0]) < 0.85 {
		return toward, molecule.Vector{1, 0, 0}
	}
	return toward, molecule.Vector{0, 1, 0}
}

// axes are those of an atom's points.
func (f Frames) axes(all spheres, atom int) molecule.Axes {
	if f == nil {
		return molecule.PlainAxes
	}
	toward, aside := f.arms(all, atom)
	normal := toward.Cross(aside).Unit()
	sin, cos := math.Sincos(skew)
	first := toward.Unit().Times(cos).Plus(normal.Cross(toward.Unit()).Times(sin))
	return molecule.Axes{first, normal.Cross(first), normal}
}

// addRotation adds to a gradient by the positions what an energy gains as they rotate an atom's points. byAngle is ∂E/∂θ.
func (f Frames) addRotation(gradient []molecule.Vector, all spheres, atom int, byAngle molecule.Vector) {
	if f == nil {
		return
	}
	// With e along toward, δθ = e × δe + e·(n·δaside − (aside·e)·n·δe)/|e × aside|, for the plane's normal n.
	toward, aside := f.arms(all, atom)
	along := toward.Unit()
	normal := along.Cross(aside)
	byAside := normal.Times(byAngle.Dot(along) / normal.Dot(normal))
	byToward := byAngle.Cross(along).Minus(byAside.Times(aside.Dot(along))).Times(1 / toward.Norm())
	addPair(gradient, f[atom].toward, atom, byToward)
	if f[atom].aside != noAtom {
		addPair(gradient, f[atom].aside, atom, byAside)
	}
}
