package poisson

import (
	"cmp"
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
)

// Pairs has the tables for the many solves of exact exchange, which each thread does alone.

type Pairs[T block.Float] struct {
	// Size is the length of an orbital, which holds the boxes one after another.
	Size    int
	team    parallel.Team
	shape   *grid.Shape
	boxes   []pairBox
	layout  *Layout
	kernel  Kernel
	quality Quality
	// alpha splits 1/r into bands, per point. It is 0 if modes are used.
	alpha float64
	// bands are by a window's size.
	bands  map[[3]int]*transform[T]
	tables map[axisWindow]*axisTables[T]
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
type Window struct {
	Lo, Size [3]int
	// Charged says that the pair has a net charge, as an orbital with itself has.
	Charged bool
	// Band, unless 0, is the highest wave number that the pair needs, over π/h. Only modes heed it.
	Band float64
}

// axisWindow is a window's cells along one axis.
type axisWindow struct {
	axis, lo, size int
	charged        bool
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

// tolerance is the share of a net charge's energy that the modes may lose. An orbital's exchange with itself
// is large, and its error would not cancel between a dimer's lattice and its parts'. A neutral pair loses far less.
func (w axisWindow) tolerance() float64 {
	if w.charged {
		return 1e-6
	}
	return 2e-4
}

// NewPairs lays out a domain.
func NewPairs[T block.Float](g *grid.Grid, layout *Layout, kernel Kernel, quality Quality) *Pairs[T] {
	p := &Pairs[T]{
		team:    g.Team,
		shape:   g.Shape,
		layout:  layout,
		kernel:  kernel,
		quality: quality,
		bands:   map[[3]int]*transform[T]{},
		tables:  map[axisWindow]*axisTables[T]{},
	}
	radius := max(g.Radius-pairTrim, min(pairRadius, g.Radius))
	if g.Stretch.IsEven() && kernel == Coulomb {
		p.alpha = min(quality.split/radius*g.Spacing, sampledAlpha)
	}
	islands := slices.Clone(layout.islands)
	for i := range islands {
		islands[i] = p.trimmed(islands[i], g.Radius-radius)
		sides := islands[i].size()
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

// trimmed takes so many bohr off each side of a box.
func (p *Pairs[T]) trimmed(a island, trim float64) island {
	if p.alpha > 0 {
		size, cells := a.size(), int(math.Round(trim/p.shape.Spacing))
		for axis, side := range boxFor([3]int{size[0] - 2*cells, size[1] - 2*cells, size[2] - 2*cells}) {
			a.lo[axis] += (size[axis] - side) / 2
			a.hi[axis] = a.lo[axis] + side
		}
		return a
	}
	for axis := range 3 {
		lo, hi := p.shape.Coordinate(axis, a.lo[axis]), p.shape.Coordinate(axis, a.hi[axis]-1)
		if !p.shape.Stretch.IsEven() { // its last points lie well inside the radius
			byAxis := func(a, b molecule.Vector) int { return cmp.Compare(a[axis], b[axis]) }
			lo, hi = slices.MinFunc(p.shape.Centres, byAxis)[axis]-p.shape.Radius, slices.MaxFunc(p.shape.Centres, byAxis)[axis]+p.shape.Radius
		}
		a.lo[axis], a.hi[axis] = p.shape.Axes[axis].Span((lo+hi)/2, (hi-lo)/2-trim)
	}
	return a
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
		if p.alpha == 0 && axis < 2 { // modes take any size
			continue
		}
		size := min((w.Size[axis]+step-1)/step*step, side)
		if p.alpha > 0 {
			size = min(max(size, leastSide), side)
		}
		w.Lo[axis] = min(max(w.Lo[axis]-(size-w.Size[axis])/2, whole.Lo[axis]), whole.Lo[axis]+side-size)
		w.Size[axis] = size
	}
	return w
}

// Prepare makes the tables that are still missing for some windows, and for the boxes after the first.
func (p *Pairs[T]) Prepare(windows []Window) {
	for _, box := range p.boxes[1:] {
		windows = append(windows, Window{Lo: box.lo, Size: box.size(), Charged: true})
	}
	if p.alpha > 0 {
		fillMissing(p.team, p.bands, windows, func(w Window) [][3]int { return [][3]int{w.Size} }, func(_ parallel.Team, size [3]int) *transform[T] {
			return bandsFor[T](size, p.alpha, p.quality.band*math.Pi, p.shape.Spacing)
		})
		return
	}
	fillMissing(p.team, p.layout.windows, windows, p.axesOf, func(own parallel.Team, w axisWindow) *modes {
		return modesOf(own, p.shape, w.axis, w.lo, w.lo+w.size, w.tolerance())
	})
	fillMissing(p.team, p.tables, windows, p.axesOf, func(_ parallel.Team, w axisWindow) *axisTables[T] { return tablesOf[T](p.layout.windows[w]) })
}

// axesOf are a little wider than a window, so that many share their modes. Those hold for any of their cells.
func (p *Pairs[T]) axesOf(w Window) (axes []axisWindow) {
	const step = 8
	box := p.boxes[0]
	for axis, lo := range w.Lo {
		hi := lo + w.Size[axis]
		if len(p.boxes) == 1 {
			lo, hi = lo-(lo-box.lo[axis])%step, min(box.lo[axis]+(hi-box.lo[axis]+step-1)/step*step, box.hi[axis])
		}
		axes = append(axes, axisWindow{axis: axis, lo: lo, size: hi - lo, charged: w.Charged})
	}
	return axes
}

// fillMissing builds, on many threads, the entries that the windows need.
func fillMissing[K comparable, V any](team parallel.Team, entries map[K]*V, windows []Window, keysOf func(Window) []K, build func(parallel.Team, K) *V) {
	var missing []K
	for _, w := range windows {
		for _, key := range keysOf(w) {
			if _, found := entries[key]; !found {
				missing, entries[key] = append(missing, key), nil
			}
		}
	}
	built := make([]*V, len(missing))
	team.SideBySide(len(missing), len(missing), func(_ int, own parallel.Team, i int) bool {
		built[i] = build(own, missing[i])
		return true
	})
	for i, key := range missing {
		entries[key] = built[i]
	}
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
