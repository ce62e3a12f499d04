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
	// neighbours is block.Stencil's table, with Rows also for the points of other ranks.
	neighbours []int32
	halo       *halo
	sweeps     *sweeps
	// For first derivatives: the local points as runs, and a field laid out as numbers is.
	runs         []localRun
	box          []float64
	fieldMailbox mailbox[float64]
}

// Points are numbered slab by slab, each slab so many rows thick in y, so that the
// planes in x which a stencil spans stay in cache.
const slabRows = 8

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
	for i := range g.numbers {
		g.numbers[i] = int32(g.Rows)
	}
	for rank, part := range parts {
		for _, r := range part {
			for z := r.Z0; z < r.Z1; z++ {
				g.numbers[g.offset(r.X, r.Y, z)] = int32(-1 - rank)
			}
		}
	}
	g.numberPoints(parts[team.Rank()])
	g.findNeighbours()
	g.setVolumes()
	g.halo = g.newHalo(g.findLinks())
	return g, nil
}

func (g *Grid) setVolumes() {
	g.Volumes = g.NewField()
	for p, c := range g.Cells {
		g.Volumes[p] = g.Spacing * g.Spacing * g.Spacing * g.Axes[0].J[c[0]] * g.Axes[1].J[c[1]] * g.Axes[2].J[c[2]]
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

func (g *Grid) numberPoints(runs []Run) {
	runs = slices.Clone(runs)
	sortBySlab(runs)
	g.Cells = make([]Cell, 0, g.Rows)
	for _, r := range runs {
		g.runs = append(g.runs, localRun{point: len(g.Cells), offset: g.offset(r.X, r.Y, r.Z0), length: r.Len()})
		for z := r.Z0; z < r.Z1; z++ {
			g.numbers[g.offset(r.X, r.Y, z)] = int32(len(g.Cells))
			g.Cells = append(g.Cells, Cell{int16(r.X), int16(r.Y), int16(z)})
		}
	}
}

func (g *Grid) findNeighbours() {
	width := 3 * (g.Order + 1)
	g.neighbours = make([]int32, width*g.Rows)
	block.PreferHugePages(block.Bytes(g.neighbours))
	g.For(func(w *block.Worker) {
		for p := w.Lo; p < w.Hi; p++ {
			centre, firstOfAxis := g.offsetOf(p), 0
			for axis, stride := range g.strides {
				arm := g.neighbours[p*width+axis*(g.Order+1):][:g.Order+1]
				arm[0] = int32((firstOfAxis + int(g.Cells[p][axis])) * g.Order)
				for k := 1; k < len(arm); k += 2 {
					arm[k] = g.local(g.numbers[centre-(k+1)/2*stride])
					arm[k+1] = g.local(g.numbers[centre+(k+1)/2*stride])
				}
				firstOfAxis += g.Size[axis]
			}
		}
	})
}

// slot is a step's place in an arm of the stencil: −1, 1, −2, 2 and so on.
func slot(step int) int { return max(2*step-1, -2*step-2) }

// neighbour is the local point so many steps along an axis, or Rows.
func (g *Grid) neighbour(point, axis, step int) int {
	return int(g.neighbours[(3*point+axis)*(g.Order+1)+1+slot(step)])
}

// Leading is about the first of the rows that the stencil reads for the first time, on the chunk from a point on.
func (g *Grid) Leading(point int) int {
	middle := point + block.ChunkRows/2
	if middle >= g.Rows {
		return g.Rows
	}
	return max(g.neighbour(middle, 0, g.Order/2)-block.ChunkRows/2, 0)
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
	sortBySlab(runs)
	points = make([]int32, 0, count(runs))
	for _, r := range runs {
		for _, number := range g.numbers[g.offset(r.X, r.Y, r.Z0):][:r.Len()] {
			if p := g.local(number); int(p) < g.Rows {
				points = append(points, p)
			}
		}
	}
	return points
}

func sortBySlab(runs []Run) {
	slices.SortStableFunc(runs, func(a, b Run) int { return a.Y/slabRows - b.Y/slabRows })
}

// Field is a number at each local point, and a last zero that stands for all other points.
type Field []float64

// NewField returns a field of zeros.
func (g *Grid) NewField() Field { return block.Aligned[float64](g.Rows + 1) }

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
