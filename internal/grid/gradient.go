package grid

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
)

// First derivatives work on a copy of the field in the bounding box, where a run's neighbours
// are runs too. The sum over the stencil is then a product of a row of weights with those.

// localRun is consecutive local points, and the place of the first in the box.
type localRun struct{ point, offset, length int }

func (g *Grid) eachRun(visit func(r localRun)) {
	g.Team.Ranges(len(g.runs), func(lo, hi int) {
		for _, r := range g.runs[lo:hi] {
			visit(r)
		}
	})
}

// EachRun visits, on many threads, the rows of consecutive local points along z.
func (g *Grid) EachRun(visit func(point int, start Cell, length int)) {
	g.eachRun(func(r localRun) { visit(r.point, g.Cells[r.point], r.length) })
}

// derivative is factor·∂/∂x along one axis: central differences over J. With the points' volumes it is exactly antisymmetric.
type derivative struct {
	grid *Grid
	axis int
	// weights run from the furthest point below to the furthest above, in a row for each cell.
	weights block.Matrix[float64]
	// Along z, J changes within a run. So that takes the even weights, and then these factors.
	even     block.Matrix[float64]
	inverseJ []float64
}

func (g *Grid) newDerivative(axis int, factor float64) derivative {
	above := firstDerivative(g.Order)
	floats.Scale(factor/g.Spacing, above)
	below := floats.ScaleTo(make([]float64, len(above)), -1, above)
	slices.Reverse(below)
	d := derivative{
		grid:    g,
		axis:    axis,
		weights: block.New[float64](g.Size[axis], g.Order+1),
		even:    block.View(slices.Concat(below, []float64{0}, above), 1, g.Order+1),
	}
	for cell, j := range g.Axes[axis].J {
		floats.ScaleTo(d.weights.Row(cell), 1/j, d.even.Data)
		d.inverseJ = append(d.inverseJ, 1/j)
	}
	return d
}

// apply differentiates the loaded field on one run. scratch is as long as the longest.
func (d derivative) apply(out Field, r localRun, form block.Form, scratch []float64) {
	g, stride, cell := d.grid, d.grid.strides[d.axis], int(d.grid.Cells[r.point][d.axis])
	neighbours := block.Matrix[float64]{Rows: g.Order + 1, Cols: r.length, Stride: stride, Data: g.box[r.offset-g.Order/2*stride:]}
	run := out[r.point:][:r.length]
	if d.axis < 2 {
		block.Product(block.View(run, 1, r.length), d.weights.Slice(cell, cell+1), neighbours, form)
		return
	}
	if form&block.Accumulate == 0 {
		scratch = run
	}
	block.Product(block.View(scratch, 1, r.length), d.even, neighbours, 0)
	block.Multiply(scratch[:r.length], d.inverseJ[cell:])
	if form&block.Accumulate != 0 {
		block.Combine(run, 1, run, 1, scratch)
	}
}

func (d derivative) addGhosts(out Field, ghosts []float64) {
	g := d.grid
	for _, l := range g.halo.links {
		if int(l.axis) == d.axis {
			out[l.point] += d.weights.At(int(g.Cells[l.point][d.axis]), g.Order/2+int(l.step)) * ghosts[l.ghost]
		}
	}
}

// Gradient sets out to ∇f.
func (g *Grid) Gradient(out [3]Field, f Field) {
	ghosts := g.load(f)
	derivatives := [3]derivative{g.newDerivative(0, 1), g.newDerivative(1, 1), g.newDerivative(2, 1)}
	g.eachRun(func(r localRun) {
		for axis := range derivatives {
			derivatives[axis].apply(out[axis], r, 0, nil)
		}
	})
	for axis, d := range derivatives {
		d.addGhosts(out[axis], ghosts)
	}
}

// AddDerivative adds factor·∂f/∂x along an axis to out.
func (g *Grid) AddDerivative(out Field, factor float64, f Field, axis int) {
	ghosts, d := g.load(f), g.newDerivative(axis, factor)
	g.Team.Ranges(len(g.runs), func(lo, hi int) {
		scratch := make([]float64, g.Size[2])
		for _, r := range g.runs[lo:hi] {
			d.apply(out, r, block.Accumulate, scratch)
		}
	})
	d.addGhosts(out, ghosts)
}

// load copies f into the box, and returns its values on other ranks.
func (g *Grid) load(f Field) (ghosts []float64) {
	if g.box == nil {
		g.box = block.Aligned[float64](len(g.numbers))
	}
	g.eachRun(func(r localRun) { copy(g.box[r.offset:][:r.length], f[r.point:]) })
	return g.fieldMailbox.exchange(g.Team, g.halo, block.View(f, g.Rows, 1)).Data
}

// SubtractDivergence subtracts ∇·flux from out.
func (g *Grid) SubtractDivergence(out Field, flux [3]Field) {
	for axis, component := range flux {
		g.AddDerivative(out, -1, component, axis)
	}
}
