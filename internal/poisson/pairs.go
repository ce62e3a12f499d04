package poisson

import (
	"math"

	"ksdft/internal/block"
	"ksdft/internal/grid"
	"ksdft/internal/parallel"
)

// Pairs has the tables for the many solves of exact exchange, which each thread does alone.
//
// It takes a third of Solver's operations, and is wrong between points near opposite faces of a box.
// Exchange weighs two points by the square of the density matrix between them, which is negligible there.
type Pairs[T block.Float] struct {
	// Size is the length of an orbital, which holds the boxes one after another.
	Size  int
	shape *grid.Shape
	boxes []pairBox
	// alpha splits 1/r, and highest is the last wave number. Both are per point.
	alpha, highest float64
	// transforms are by a window's size.
	transforms map[[3]int]*transform[T]
	// far is nil with a single box. nodes then has each box's Lagrange polynomials.
	far   *farField
	nodes []*Functions[T]
}

// pairBox lies in an orbital from start on, as x × y × z.
type pairBox struct {
	island
	start, planeStride, lineStride int
}

func (b *pairBox) place(cell [3]int) int {
	return b.start + (cell[0]-b.lo[0])*b.planeStride + (cell[1]-b.lo[1])*b.lineStride + cell[2] - b.lo[2]
}

// Window is the cells Lo ≤ cell < Lo + Size of a box.
type Window struct{ Lo, Size [3]int }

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
	// split is α times the radius that a box keeps around the atoms.
	split float64
	// band is the highest wave number, over π/h.
	band float64
}

var (
	// Precise loses about 2e-7 Ha an atom between opposite faces, and as much in the corners of the spectrum.
	Precise = Quality{split: 2.5, band: 1}
	// Sketchy takes half the operations.
	Sketchy = Quality{split: 2, band: 0.6}
)

// NewPairs lays out a domain.
func NewPairs[T block.Float](g *grid.Grid, quality Quality) *Pairs[T] {
	radius := max(g.Radius-pairTrim, min(pairRadius, g.Radius))
	trim := int(math.Round((g.Radius - radius) / g.Spacing))
	p := &Pairs[T]{
		shape:      g.Shape,
		alpha:      min(quality.split/radius*g.Spacing, sampledAlpha),
		highest:    quality.band * math.Pi,
		transforms: map[[3]int]*transform[T]{},
	}
	islands := findIslands(g.Shape)
	for i, a := range islands {
		size := a.size()
		sides := boxFor([3]int{size[0] - 2*trim, size[1] - 2*trim, size[2] - 2*trim})
		for axis, side := range sides {
			islands[i].lo[axis] += (size[axis] - side) / 2
			islands[i].hi[axis] = islands[i].lo[axis] + side
		}
		lineStride := block.StrideFor[T](sides[2])
		p.boxes = append(p.boxes, pairBox{island: islands[i], start: p.Size, planeStride: sides[1] * lineStride, lineStride: lineStride})
		p.Size += sides[0] * sides[1] * lineStride
	}
	if len(islands) > 1 {
		p.far = newFarField(g, islands, pairNodes)
		for i, a := range islands {
			p.nodes = append(p.nodes, newFunctions[T](a, p.far.order, func(axis, node, cell int) float64 {
				return p.far.weights[i][axis][cell-a.lo[axis]][node]
			}))
		}
	}
	return p
}

// Box is the first box as a window. Narrower windows are possible only if it is the only one.
func (p *Pairs[T]) Box() (whole Window, only bool) {
	return Window{Lo: p.boxes[0].lo, Size: p.boxes[0].size()}, len(p.boxes) == 1
}

// Fit is a window that the solver can take, around one within the only box.
func (p *Pairs[T]) Fit(w Window) Window {
	const step = 8 // whole vectors, and few sizes
	whole, _ := p.Box()
	for axis, side := range whole.Size {
		size := min(max((w.Size[axis]+step-1)/step*step, leastSide), side)
		w.Lo[axis] = min(max(w.Lo[axis]-(size-w.Size[axis])/2, whole.Lo[axis]), whole.Lo[axis]+side-size)
		w.Size[axis] = size
	}
	return w
}

// Prepare makes the tables that are still missing for some windows, and for the boxes after the first.
func (p *Pairs[T]) Prepare(windows []Window) {
	var sizes [][3]int
	add := func(size [3]int) {
		if p.transforms[size] == nil {
			sizes = append(sizes, size)
			p.transforms[size] = &transform[T]{}
		}
	}
	for _, w := range windows {
		add(w.Size)
	}
	for _, box := range p.boxes[1:] {
		add(box.size())
	}
	parallel.Each(len(sizes), func(_, i int) { p.transforms[sizes[i]].tabulate(sizes[i], p.alpha, p.highest, p.shape.Spacing) })
}

// Place is a cell's index in an orbital, or −1 outside the boxes.
func (p *Pairs[T]) Place(cell grid.Cell) int {
	for i := range p.boxes {
		if box := &p.boxes[i]; box.holds(cell) {
			return box.place([3]int{int(cell[0]), int(cell[1]), int(cell[2])})
		}
	}
	return -1
}
