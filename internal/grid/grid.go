package grid

import (
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/comm"
	"ksdft/internal/fault"
	"ksdft/internal/molecule"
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
func New(shape *Shape, order int, c comm.Comm) (*Grid, error) {
	if shape.Points < LeastPointsPerRank*c.Size() {
		return nil, fault.Errorf("the grid has only %d points for %d ranks; use a larger grid.radius, a smaller grid.spacing or fewer ranks", shape.Points, c.Size())
	}
	parts := shape.Partition(c.Size())
	g := &Grid{Shape: shape, Space: block.NewSpace(count(parts[c.Rank()]), c), Order: order}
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
	g.numberPoints(parts[c.Rank()])
	g.findNeighbours()
	g.halo = g.newHalo(g.findLinks())
	return g, nil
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
	var steps []int
	for k := 1; k <= g.Order/2; k++ {
		for _, stride := range g.strides {
			steps = append(steps, -k*stride, k*stride)
		}
	}
	g.neighbours = make([]int32, len(steps)*g.Rows)
	block.PreferHugePages(block.Bytes(g.neighbours))
	g.For(func(w *block.Worker) {
		for p := w.Lo; p < w.Hi; p++ {
			centre, row := g.offsetOf(p), g.neighbours[p*len(steps):][:len(steps)]
			for i, step := range steps {
				row[i] = g.local(g.numbers[centre+step])
			}
		}
	})
}

// Leading is about the first of the rows that the stencil reads for the first time, on the chunk from a point on.
func (g *Grid) Leading(point int) int {
	middle := point + block.ChunkRows/2
	if middle >= g.Rows {
		return g.Rows
	}
	const furthestInX = 5 // from the end of a point's neighbours
	return max(int(g.neighbours[3*g.Order*(middle+1)-furthestInX])-block.ChunkRows/2, 0)
}

// Position is where a local point lies.
func (g *Grid) Position(point int) molecule.Vector {
	c := g.Cells[point]
	return molecule.Vector{g.Coordinate(0, int(c[0])), g.Coordinate(1, int(c[1])), g.Coordinate(2, int(c[2]))}
}

// Near lists the local points within radius of centre, in ascending order.
func (g *Grid) Near(centre molecule.Vector, radius float64) (points []int32) {
	var runs []Run
	first, end := g.span(0, centre[0], radius)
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
	return g.Volume() * g.Total(func(w *block.Worker, lo, hi int) float64 { return block.ChunkDot(w, a[lo:hi], b[lo:hi]) })
}

// OnEdge reports whether a local point has a nearest neighbour outside the domain.
func (g *Grid) OnEdge(point int) bool {
	centre, outside := g.offsetOf(point), int32(g.Rows)
	for _, stride := range g.strides {
		if g.numbers[centre-stride] == outside || g.numbers[centre+stride] == outside {
			return true
		}
	}
	return false
}
