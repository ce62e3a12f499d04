package grid

import (
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/parallel"
)

// First derivatives work on a copy of the field in the bounding box, where a run's neighbours
// are runs too. The sum over the stencil is then a product of a row of weights with those.

// localRun is consecutive local points, and the place of the first in the box.
type localRun struct{ point, offset, length int }

func (g *Grid) eachRun(visit func(r localRun)) {
	parallel.Ranges(len(g.runs), func(lo, hi int) {
		for _, r := range g.runs[lo:hi] {
			visit(r)
		}
	})
}

// EachRun visits, on many threads, the rows of consecutive local points along z.
func (g *Grid) EachRun(visit func(point int, start Cell, length int)) {
	g.eachRun(func(r localRun) { visit(r.point, g.Cells[r.point], r.length) })
}

// derivative is factor·∂/∂x along one axis. The operator is exactly antisymmetric.
type derivative struct {
	grid    *Grid
	axis    int
	weights block.Matrix[float64] // one row, from the furthest point below to the furthest above
}

func (g *Grid) newDerivative(axis int, factor float64) derivative {
	above := firstDerivative(g.Order)
	block.Combine(above, factor/g.Spacing, above, 0, above)
	below := make([]float64, len(above))
	block.Combine(below, -1, above, 0, above)
	slices.Reverse(below)
	return derivative{grid: g, axis: axis, weights: block.View(slices.Concat(below, []float64{0}, above), 1, g.Order+1)}
}

// load copies f into the box, and returns its values on other ranks.
func (g *Grid) load(f Field) (ghosts []float64) {
	if g.box == nil {
		g.box = block.Aligned[float64](len(g.numbers))
	}
	g.eachRun(func(r localRun) { copy(g.box[r.offset:][:r.length], f[r.point:]) })
	return g.fieldMailbox.exchange(g.Comm, g.halo, block.View(f, g.Rows, 1)).Data
}

// apply differentiates the loaded field on one run.
func (d derivative) apply(out Field, r localRun, form block.Form) {
	g, stride := d.grid, d.grid.strides[d.axis]
	neighbours := block.Matrix[float64]{Rows: g.Order + 1, Cols: r.length, Stride: stride, Data: g.box[r.offset-g.Order/2*stride:]}
	block.Product(block.View(out[r.point:], 1, r.length), d.weights, neighbours, form)
}

func (d derivative) addGhosts(out Field, ghosts []float64) {
	for _, l := range d.grid.halo.links {
		if int(l.axis) == d.axis {
			out[l.point] += d.weights.Data[d.grid.Order/2+int(l.step)] * ghosts[l.ghost]
		}
	}
}

// Gradient sets out to ∇f.
func (g *Grid) Gradient(out [3]Field, f Field) {
	ghosts := g.load(f)
	derivatives := [3]derivative{g.newDerivative(0, 1), g.newDerivative(1, 1), g.newDerivative(2, 1)}
	g.eachRun(func(r localRun) {
		for axis := range derivatives {
			derivatives[axis].apply(out[axis], r, 0)
		}
	})
	for axis, d := range derivatives {
		d.addGhosts(out[axis], ghosts)
	}
}

// AddDerivative adds factor·∂f/∂x along an axis to out.
func (g *Grid) AddDerivative(out Field, factor float64, f Field, axis int) {
	ghosts, d := g.load(f), g.newDerivative(axis, factor)
	g.eachRun(func(r localRun) { d.apply(out, r, block.Accumulate) })
	d.addGhosts(out, ghosts)
}

// SubtractDivergence subtracts ∇·flux from out.
func (g *Grid) SubtractDivergence(out Field, flux [3]Field) {
	for axis, component := range flux {
		g.AddDerivative(out, -1, component, axis)
	}
}
