package grid

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
)

// First derivatives work on a copy of the field in the bounding box, where a run's neighbours
// are runs too. The sum over the stencil is then a product of a row of weights with those.

// EachRun visits, on many threads, the rows of local points along z.
func (g *Grid) EachRun(visit func(start Cell, points []int32)) {
	g.Team.Ranges(len(g.runs), func(lo, hi int) {
		for _, r := range g.runs[lo:hi] {
			visit(Cell{int16(r.X), int16(r.Y), int16(r.Z0)}, g.pointsOf(r))
		}
	})
}

func (g *Grid) pointsOf(r Run) []int32 { return g.numbers[g.offset(r.X, r.Y, r.Z0):][:r.Len()] }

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

// onRun writes the derivative of the loaded field on a run to out.
func (d derivative) onRun(out []float64, r Run) {
	g, stride := d.grid, d.grid.strides[d.axis]
	neighbours := block.Matrix[float64]{Rows: g.Order + 1, Cols: len(out), Stride: stride, Data: g.box[g.offset(r.X, r.Y, r.Z0)-g.Order/2*stride:]}
	if d.axis == 2 {
		block.Product(block.View(out, 1, len(out)), d.even, neighbours, 0)
		block.Multiply(out, d.inverseJ[r.Z0:])
		return
	}
	cell := [2]int{r.X, r.Y}[d.axis]
	block.Product(block.View(out, 1, len(out)), d.weights.Slice(cell, cell+1), neighbours, 0)
}

// eachRunWith visits the runs on many threads, with scratch memory for their values.
func (g *Grid) eachRunWith(visit func(r Run, values []float64)) {
	g.Team.Ranges(len(g.runs), func(lo, hi int) {
		scratch := make([]float64, g.Size[2])
		for _, r := range g.runs[lo:hi] {
			visit(r, scratch[:r.Len()])
		}
	})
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
	g.eachRunWith(func(r Run, values []float64) {
		for axis, component := range out {
			derivatives[axis].onRun(values, r)
			for i, p := range g.pointsOf(r) {
				component[p] = values[i]
			}
		}
	})
	for axis, d := range derivatives {
		d.addGhosts(out[axis], ghosts)
	}
}

// AddDerivative adds factor·∂f/∂x along an axis to out.
func (g *Grid) AddDerivative(out Field, factor float64, f Field, axis int) {
	ghosts, d := g.load(f), g.newDerivative(axis, factor)
	g.eachRunWith(func(r Run, values []float64) {
		d.onRun(values, r)
		for i, p := range g.pointsOf(r) {
			out[p] += values[i]
		}
	})
	d.addGhosts(out, ghosts)
}

// load copies f into the box, and returns its values on other ranks.
func (g *Grid) load(f Field) (ghosts []float64) {
	if g.box == nil {
		g.box = block.Zeros[float64](g.Team, len(g.numbers))
	}
	g.EachRun(func(start Cell, points []int32) {
		line := g.box[g.offset(int(start[0]), int(start[1]), int(start[2])):][:len(points)]
		for i, p := range points {
			line[i] = f[p]
		}
	})
	return g.fieldMailbox.exchange(g.Team, g.halo, block.View(f, g.Rows, 1)).Data
}

// SubtractDivergence subtracts ∇·flux from out.
func (g *Grid) SubtractDivergence(out Field, flux [3]Field) {
	for axis, component := range flux {
		g.AddDerivative(out, -1, component, axis)
	}
}
