package grid

import (
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/fault"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
)

// Grid is one rank's part of a domain, with the tables that derivatives need.
// Functions on it are zero outside the domain.
type Grid struct {
	*Shape
	*block.Space
	// Order is the order of accuracy of the central differences.
	Order int
	// Cells places each local point.
	Cells []Cell
	// Volumes is each point's share w of space. An orbital ψ is stored as √w·ψ, so that its norm is a plain sum.
	Volumes Field

	// numbers covers the bounding box and a margin. It holds a local point's number,
	// Rows outside the domain, and −1−r at a point of rank r.
	numbers []int32
	strides [3]int
	// tiles are the stencil's. They have Rows also for the points of other ranks.
	tiles  *tiling
	halo   *halo
	sweeps *sweeps
	// For first derivatives: the local points as lines along z, and a field laid out as numbers is.
	runs         []Run
	bundles      []bundle
	box          []float64
	fieldMailbox mailbox[float64]
}

// LeastPointsPerRank bounds the ranks that a grid can be split among.
const LeastPointsPerRank = 64

// New builds this rank's part of the domain.
func New(shape *Shape, order int, team parallel.Team) (*Grid, error) {
	if shape.Points < LeastPointsPerRank*team.Size() {
		return nil, fault.Errorf("the grid has only %d points for %d ranks; use a larger grid.radius, a smaller grid.spacing or fewer ranks", shape.Points, team.Size())
	}
	parts := shape.Partition(team.Size())
	g := &Grid{Shape: shape, Space: block.NewSpace(count(parts[team.Rank()]), team), Order: order}
	g.strides = [3]int{(shape.Size[1] + order) * (shape.Size[2] + order), shape.Size[2] + order, 1}
	g.numbers = make([]int32, (shape.Size[0]+order)*g.strides[0])
	team.Ranges(len(g.numbers), func(lo, hi int) { fill(g.numbers[lo:hi], int32(g.Rows)) })
	for rank, part := range parts {
		team.Ranges(len(part), func(lo, hi int) {
			for _, r := range part[lo:hi] {
				fill(g.pointsOf(r), int32(-1-rank))
			}
		})
	}
	g.numberPoints(parts[team.Rank()])
	g.tiles = g.newTiling(g.Cells, g.local)
	g.setVolumes()
	g.halo = g.newHalo(g.findLinks())
	return g, nil
}

// WorkedBy is a view for other threads of the same ranks, which may use it at the same time.
func (g *Grid) WorkedBy(team parallel.Team) *Grid {
	view := *g
	view.Space, view.box, view.fieldMailbox = block.NewSpace(g.Rows, team), nil, mailbox[float64]{}
	return &view
}

func (g *Grid) setVolumes() {
	g.Volumes = g.NewField()
	g.For(func(w *block.Worker) {
		for i, c := range g.Cells[w.Lo:w.Hi] {
			g.Volumes[w.Lo+i] = g.Spacing * g.Spacing * g.Spacing * g.Axes[0].J[c[0]] * g.Axes[1].J[c[1]] * g.Axes[2].J[c[2]]
		}
	})
}

func fill(numbers []int32, value int32) {
	for i := range numbers {
		numbers[i] = value
	}
}

func (g *Grid) offset(x, y, z int) int {
	margin := g.Order / 2
	return (x+margin)*g.strides[0] + (y+margin)*g.strides[1] + z + margin
}

func (g *Grid) offsetOf(point int) int {
	c := g.Cells[point]
	return g.offset(int(c[0]), int(c[1]), int(c[2]))
}

// local turns an entry of numbers into a row of a block.
func (g *Grid) local(number int32) int32 { return int32(min(uint32(number), uint32(g.Rows))) }

// neighbour is the local point so many steps along an axis, or Rows.
func (g *Grid) neighbour(point, axis, step int) int {
	return int(g.local(g.numbers[g.offsetOf(point)+step*g.strides[axis]]))
}

// Leading is about the first of the rows that the stencil reads for the first time, on the chunk from a point on.
func (g *Grid) Leading(point int) int {
	if point >= g.Rows {
		return g.Rows
	}
	return g.neighbour(point, 0, g.Order/2) / block.ChunkRows * block.ChunkRows
}

// Position is where a local point lies.
func (g *Grid) Position(point int) molecule.Vector {
	c := g.Cells[point]
	return molecule.Vector{g.Coordinate(0, int(c[0])), g.Coordinate(1, int(c[1])), g.Coordinate(2, int(c[2]))}
}

// samePlace is the round-off allowed in a coordinate, in bohr.
const samePlace = 1e-8

// PointAt is the local point at a position, if there is one.
func (g *Grid) PointAt(position molecule.Vector) (point int, found bool) {
	var cell [3]int
	for axis, x := range position {
		if cell[axis] = g.Axes[axis].nearest(x); math.Abs(g.Coordinate(axis, cell[axis])-x) > samePlace {
			return 0, false
		}
	}
	point = int(g.local(g.numbers[g.offset(cell[0], cell[1], cell[2])]))
	return point, point < g.Rows
}

// Near lists the local points within radius of centre, in ascending order.
func (g *Grid) Near(centre molecule.Vector, radius float64) (points []int32) {
	var runs []Run
	first, end := g.Axes[0].Span(centre[0], radius)
	for x := first; x < end; x++ {
		g.slice(x, centre, radius, func(r Run) { runs = append(runs, r) })
	}
	points = make([]int32, 0, count(runs))
	for _, r := range runs {
		for _, number := range g.numbers[g.offset(r.X, r.Y, r.Z0):][:r.Len()] {
			if p := g.local(number); int(p) < g.Rows {
				points = append(points, p)
			}
		}
	}
	slices.Sort(points)
	return points
}

// Field is a number at each local point, and a last zero that stands for all other points.
type Field []float64

// NewField returns a field of zeros.
func (g *Grid) NewField() Field { return block.Zeros[float64](g.Team, g.Rows+1) }

// Integral is ∫a·b over the domain.
func (g *Grid) Integral(a, b Field) float64 {
	return g.Total(func(w *block.Worker, lo, hi int) float64 {
		weighted := append(block.Buffer[float64](w, block.ChunkSlot, hi-lo)[:0], a[lo:hi]...)
		block.Multiply(weighted, g.Volumes[lo:])
		return block.ChunkDot(w, weighted, b[lo:hi])
	})
}

// EdgeShare is 0 unless a local point has a nearest neighbour outside the domain.
// Then it is the area that the point has toward that, over their distance squared.
func (g *Grid) EdgeShare(point int) (share float64) {
	centre, outside := g.offsetOf(point), int32(g.Rows)
	for axis, stride := range g.strides {
		if g.numbers[centre-stride] == outside || g.numbers[centre+stride] == outside {
			distance := g.Spacing * g.Axes[axis].J[g.Cells[point][axis]]
			share = max(share, g.Volumes[point]/(distance*distance*distance))
		}
	}
	return share
}
