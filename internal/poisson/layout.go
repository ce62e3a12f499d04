package poisson

import (
	"maps"
	"math"
	"slices"

	"ksdft/internal/grid"
	"ksdft/internal/parallel"
)

// island is a part of the domain, as the cells lo ≤ cell < hi of its bounding box.
type island struct{ lo, hi [3]int }

func (a island) size() (size [3]int) {
	for axis := range size {
		size[axis] = a.hi[axis] - a.lo[axis]
	}
	return size
}

func (a island) joined(b island) island {
	for axis := range 3 {
		a.lo[axis] = min(a.lo[axis], b.lo[axis])
		a.hi[axis] = max(a.hi[axis], b.hi[axis])
	}
	return a
}

// Between islands 1/r is interpolated, to interpolationError of itself. With more than mostNodes a side, one box is cheaper.
const (
	interpolationError = 1e-10
	mostNodes          = 12
)

// nodesFor is the order of interpolation between two islands. The error falls by the
// size of the largest Bernstein ellipse around a side that stays clear of the other island.
func (a island) nodesFor(b island) float64 {
	squaredGap, side := 0.0, 0
	for axis := range 3 {
		gap := float64(max(a.lo[axis]-b.hi[axis], b.lo[axis]-a.hi[axis], 0))
		squaredGap += gap * gap
		side = max(side, a.size()[axis], b.size()[axis])
	}
	return math.Ceil(-math.Log(interpolationError) / math.Asinh(2*math.Sqrt(squaredGap)/float64(side)))
}

// findIslands joins the atoms' spheres until all parts lie far apart.
func findIslands(shape *grid.Shape) (islands []island) {
	if !shape.Stretch.IsEven() { // it has few points in a gap
		return []island{{hi: shape.Size}}
	}
	for _, centre := range shape.Centres {
		var next island
		next.lo, next.hi = shape.CellsWithin(centre, shape.Radius)
		for {
			i := slices.IndexFunc(islands, func(other island) bool { return next.nodesFor(other) > mostNodes })
			if i < 0 {
				break
			}
			next = next.joined(islands[i])
			islands = slices.Delete(islands, i, i+1)
		}
		islands = append(islands, next)
	}
	// A box is never narrower than boxFor makes it, and must not reach its neighbour.
	if slices.ContainsFunc(islands, func(a island) bool { size := a.size(); return slices.Min(size[:]) < leastSide }) {
		return []island{{hi: shape.Size}}
	}
	return islands
}

// Layout is a domain's boxes, with their kernels or modes. Solvers of both precisions share it.
type Layout struct {
	islands []island
	// An even lattice has kernels, and a stretched one modes.
	kernels []*kernel
	modes   [3]*modes
	// windows keeps the modes that Pairs has needed.
	windows map[axisWindow]*modes
}

// modeTolerance is for the whole density.
const modeTolerance = 1e-5

// NewLayout covers a domain.
func NewLayout(team parallel.Team, shape *grid.Shape) *Layout {
	l := &Layout{islands: findIslands(shape), windows: map[axisWindow]*modes{}}
	if !shape.Stretch.IsEven() {
		team.SideBySide(3, 3, func(_ int, own parallel.Team, axis int) bool {
			l.modes[axis] = modesOf(own, shape, axis, 0, shape.Size[axis], modeTolerance)
			return true
		})
		return l
	}
	for _, a := range l.islands {
		l.kernels = append(l.kernels, newKernel(team, a.size(), shape.Spacing))
	}
	return l
}

// Fork is the same layout for another team, which may use it at the same time.
func (l *Layout) Fork() *Layout {
	forked := *l
	forked.windows = maps.Clone(l.windows)
	return &forked
}

// Cost is the points of a domain's boxes, and the operations of one solve.
func Cost(shape *grid.Shape) (points, flops float64) {
	if !shape.Stretch.IsEven() {
		const extra = 28 // modes
		x, y, z := float64(shape.Size[0]), float64(shape.Size[1]), float64(shape.Size[2])
		return x * y * z, 4 * (x + extra) * z * (x*y + (y+extra)*(y+z+extra))
	}
	for _, a := range findIslands(shape) {
		n := boxFor(a.size())
		points += float64(n[0] * n[1] * n[2])
		flops += float64(n[0] * n[1] * n[2] * (4*n[0] + 8*n[1] + 16*n[2]))
	}
	return points, flops
}
