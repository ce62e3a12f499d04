package poisson

import (
	"math"

	"ksdft/internal/block"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
)

// Pairs has the tables for the many solves of exact exchange, which each thread does alone on a field of its own.
//
// It takes a third of Solver's operations, and is wrong between points near opposite faces of a box.
// Exchange weighs two points by the square of the density matrix between them, which is negligible there.
type Pairs[T block.Float] struct {
	// Size is the length of a field.
	Size  int
	shape *grid.Shape
	boxes []*pairBox[T]
	// far is nil with a single box. nodes then has each box's Lagrange polynomials.
	far   *farField
	nodes []Patch[T]
}

// pairBox lies in a field as four quadrants, each mirrored so that x and y count from the centre. Lines along z are whole.
type pairBox[T block.Float] struct {
	island
	start, quadrantSize, planeStride, lineStride int
	// alongX[parity] is the planes' waves × the points of half the axis, and fromX its transpose.
	alongX, fromX [2]block.Matrix[T]
	planes        []wavePlane[T]
}

// A box for pairs is narrower than the domain, whose margin is there for the orbitals to decay in. That
// halves the work. What it cuts off are the caps of the outermost spheres, with about 1e-5 Ha of exchange.
const (
	pairTrim   = 2.0 // bohr on each side
	pairRadius = 5.5 // bohr that are always kept
	// pairNodes is the share of farField's order that is used: 1e-6 for 1e-10.
	pairNodes = 0.6
)

// Quality trades the accuracy of Pairs for its speed.
type Quality struct {
	// margin is the share of the usual radius around the atoms that a box keeps, and split is α times what it keeps.
	margin, split float64
	// band is the highest wave number, over π/h.
	band float64
}

var (
	// Precise loses about 2e-7 Ha an atom between opposite faces, and as much in the corners of the spectrum.
	Precise = Quality{margin: 1, split: 2.5, band: 1}
	// Sketchy takes about half as long.
	Sketchy = Quality{margin: 0.75, split: 1.5, band: 0.6}
)

// pairBoxes also returns the radius around the atoms that they keep.
func pairBoxes(shape *grid.Shape, share float64) (islands []island, radius float64) {
	islands = findIslands(shape)
	radius = share * max(shape.Radius-pairTrim, min(pairRadius, shape.Radius))
	cells := int(math.Round((shape.Radius - radius) / shape.Spacing))
	for i, a := range islands {
		size := a.size()
		for axis, side := range boxFor([3]int{size[0] - 2*cells, size[1] - 2*cells, size[2] - 2*cells}) {
			islands[i].lo[axis] += (size[axis] - side) / 2
			islands[i].hi[axis] = islands[i].lo[axis] + side
		}
	}
	return islands, radius
}

// NewPairs makes the tables for a domain.
func NewPairs[T block.Float](g *grid.Grid, quality Quality) *Pairs[T] {
	islands, radius := pairBoxes(g.Shape, quality.margin)
	alpha := min(quality.split/radius*g.Spacing, sampledAlpha)
	p := &Pairs[T]{shape: g.Shape}
	for _, a := range islands {
		box := newPairBox[T](a, alpha, quality.band*math.Pi, g.Spacing)
		box.start = p.Size
		p.Size += 4 * box.quadrantSize
		p.boxes = append(p.boxes, box)
	}
	if len(islands) > 1 {
		p.far = newFarField(g, islands, pairNodes)
		for i, box := range p.boxes {
			p.nodes = append(p.nodes, box.patch(box.island, p.far.order, func(axis, node, cell int) float64 {
				return p.far.weights[i][axis][cell-box.lo[axis]][node]
			}))
		}
	}
	return p
}

func newPairBox[T block.Float](a island, alpha, highest, spacing float64) *pairBox[T] {
	size := a.size()
	box := &pairBox[T]{island: a, lineStride: block.StrideFor[T](size[2])}
	box.planeStride = block.StrideFor[T](size[1] / 2 * box.lineStride)
	box.quadrantSize = size[0] / 2 * box.planeStride
	short, long := shortBand(size, alpha, highest), longBand(size, alpha)
	box.planes = planesOf[T](short, size, spacing)
	first := len(box.planes)
	box.planes = append(box.planes, planesOf[T](long, size, spacing)...)
	for parity := range 2 {
		box.alongX[parity] = tabulate[T](len(box.planes), size[0]/2, func(m, i int) float64 {
			if m < first {
				return wave(short.periods[0], parity, m, float64(i)+0.5)
			}
			return wave(long.periods[0], parity, m-first, float64(i)+0.5)
		})
		box.fromX[parity] = box.alongX[parity].Transposed()
	}
	return box
}

// mirror gives a cell's distance from the centre along x or y, and 1 if it lies below it.
func (b *pairBox[T]) mirror(axis, cell int) (distance, side int) {
	centre := (b.lo[axis] + b.hi[axis]) / 2
	if cell < centre {
		return centre - 1 - cell, 1
	}
	return cell - centre, 0
}

func (b *pairBox[T]) place(x, y, z int) int {
	x, sideX := b.mirror(0, x)
	y, sideY := b.mirror(1, y)
	return b.start + (sideX+2*sideY)*b.quadrantSize + x*b.planeStride + y*b.lineStride + z - b.lo[2]
}

// Place is a cell's index in a field, or −1 outside the boxes.
func (p *Pairs[T]) Place(cell grid.Cell) int {
	for _, box := range p.boxes {
		if box.holds(cell) {
			return box.place(int(cell[0]), int(cell[1]), int(cell[2]))
		}
	}
	return -1
}

// stretch is so many cells along an axis, from the first in steps of ±1.
type stretch struct{ first, step, count int }

// patch has so many functions along each axis, on the cells of a region that lie in the box.
func (b *pairBox[T]) patch(region island, count int, function func(axis, index, cell int) float64) (patch Patch[T]) {
	var halves [3][2]stretch
	for axis := range halves {
		lo, hi := max(region.lo[axis], b.lo[axis]), min(region.hi[axis], b.hi[axis])
		centre := lo
		if axis < 2 {
			centre = (b.lo[axis] + b.hi[axis]) / 2
		}
		above, below := max(lo, centre), min(hi, centre)
		halves[axis] = [2]stretch{{first: above, step: 1, count: hi - above}, {first: below - 1, step: -1, count: below - lo}}
	}
	for quadrant := range 4 {
		along := [3]stretch{halves[0][quadrant&1], halves[1][quadrant>>1], halves[2][0]}
		if min(along[0].count, along[1].count, along[2].count) <= 0 {
			continue
		}
		part := patchPart[T]{start: b.place(along[0].first, along[1].first, along[2].first), planeStride: b.planeStride, lineStride: b.lineStride}
		for axis, s := range along {
			part.functions[axis] = tabulate[T](count, s.count, func(index, i int) float64 { return function(axis, index, s.first+s.step*i) })
		}
		part.lastTransposed = part.functions[2].Transposed()
		patch = append(patch, part)
	}
	return patch
}

// Around is the patch of so many functions of the displacement from a centre, the same along each axis, up to a reach.
func (p *Pairs[T]) Around(centre molecule.Vector, reach float64, count int, function func(index int, x float64) float64) (patch Patch[T]) {
	var region island
	region.lo, region.hi = p.shape.CellsWithin(centre, reach)
	for _, box := range p.boxes {
		patch = append(patch, box.patch(region, count, func(axis, index, cell int) float64 {
			return function(index, p.shape.Coordinate(axis, cell)-centre[axis])
		})...)
	}
	return patch
}
