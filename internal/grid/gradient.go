package grid

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
)

// First derivatives work on a copy of the field in the bounding box, where a line's neighbours are lines too.
// The sum over the stencil is then a product of a band of weights with those, for a bundle of lines at a time.

// bundleSide is the lines of a bundle along x and along y: the rows of a product's tile.
const bundleSide = 4

// bundle has the local runs with x and y from its corner on. Those lie within z0 ≤ z < z1.
type bundle struct {
	x, y, z0, z1 int
	runs         []Run
}

func newBundles(runs []Run, size [3]int) []bundle {
	across := (size[1] + bundleSide - 1) / bundleSide
	bundles := make([]bundle, (size[0]+bundleSide-1)/bundleSide*across)
	for _, r := range runs {
		b := &bundles[r.X/bundleSide*across+r.Y/bundleSide]
		if b.runs == nil {
			*b = bundle{x: r.X - r.X%bundleSide, y: r.Y - r.Y%bundleSide, z0: r.Z0, runs: make([]Run, 0, bundleSide*bundleSide)}
		}
		b.z0, b.z1, b.runs = min(b.z0, r.Z0), max(b.z1, r.Z1), append(b.runs, r)
	}
	return slices.DeleteFunc(bundles, func(b bundle) bool { return b.runs == nil })
}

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
	// band has the even weights in each row, from the furthest point below to the furthest above, and each a column further on.
	band     block.Matrix[float64]
	inverseJ []float64
}

func (g *Grid) newDerivative(axis int, factor float64) derivative {
	d := derivative{grid: g, axis: axis, band: block.New[float64](bundleSide, g.Order+bundleSide)}
	for k, weight := range firstDerivative(g.Order) {
		for row := range bundleSide {
			d.band.Set(row, row+g.Order/2+k+1, factor/g.Spacing*weight)
			d.band.Set(row, row+g.Order/2-k-1, -factor/g.Spacing*weight)
		}
	}
	d.inverseJ = slices.Repeat([]float64{1}, g.Size[axis])
	floats.Div(d.inverseJ, g.Axes[axis].J)
	return d
}

// onBundle visits each run with the derivative of the loaded field, less its factor 1/J.
func (d derivative) onBundle(b bundle, scratch []float64, visit func(r Run, values []float64)) {
	g, reach := d.grid, d.grid.Order/2
	planes, lines := min(bundleSide, g.Size[0]-b.x), min(bundleSide, g.Size[1]-b.y)
	// A row of out has the lines of one x as the box has them, with what lies between.
	line, stride := g.strides[1], g.strides[d.axis]
	out := block.Matrix[float64]{Rows: planes, Cols: (lines-1)*line + b.z1 - b.z0, Stride: bundleSide * line, Data: scratch}
	multiply := func(out block.Matrix[float64], x int) {
		neighbours := block.Matrix[float64]{Rows: out.Rows + g.Order, Cols: out.Cols, Stride: stride, Data: g.box[g.offset(x, b.y, b.z0)-reach*stride:]}
		block.Product(out, d.band.Slice(0, out.Rows).Columns(0, neighbours.Rows), neighbours, 0)
	}
	for x := range planes {
		switch {
		case d.axis == 0 && x == 0:
			multiply(out, b.x)
		case d.axis == 1:
			multiply(block.Matrix[float64]{Rows: lines, Cols: b.z1 - b.z0, Stride: line, Data: scratch[x*out.Stride:]}, b.x+x)
		case d.axis == 2:
			multiply(out.Slice(x, x+1), b.x+x)
		}
	}
	for _, r := range b.runs {
		visit(r, scratch[(r.X-b.x)*out.Stride+(r.Y-b.y)*line+r.Z0-b.z0:][:r.Len()])
	}
}

// factorOn returns a run's 1/J, or applies it to the values and returns 1.
func (d derivative) factorOn(r Run, values []float64) float64 {
	if d.axis == 2 {
		block.Multiply(values, d.inverseJ[r.Z0:])
		return 1
	}
	return d.inverseJ[[2]int{r.X, r.Y}[d.axis]]
}

// eachBundle visits them on many threads, with scratch memory for their values.
func (g *Grid) eachBundle(visit func(b bundle, scratch []float64)) {
	scratch := make([][]float64, g.Team.Threads())
	g.Team.Each(len(g.bundles), func(worker, item int) {
		if scratch[worker] == nil {
			scratch[worker] = make([]float64, bundleSide*bundleSide*g.strides[1])
		}
		visit(g.bundles[item], scratch[worker])
	})
}

func (d derivative) addGhosts(out Field, ghosts []float64) {
	g := d.grid
	for _, l := range g.halo.links {
		if int(l.axis) == d.axis {
			out[l.point] += d.inverseJ[g.Cells[l.point][d.axis]] * d.band.At(0, g.Order/2+int(l.step)) * ghosts[l.ghost]
		}
	}
}

// Gradient sets out to ∇f.
func (g *Grid) Gradient(out [3]Field, f Field) {
	ghosts := g.load(f)
	derivatives := [3]derivative{g.newDerivative(0, 1), g.newDerivative(1, 1), g.newDerivative(2, 1)}
	g.eachBundle(func(b bundle, scratch []float64) {
		for axis, d := range derivatives {
			d.onBundle(b, scratch, func(r Run, values []float64) {
				factor, component := d.factorOn(r, values), out[axis]
				for i, p := range g.pointsOf(r)[:len(values)] {
					component[p] = factor * values[i]
				}
			})
		}
	})
	for axis, d := range derivatives {
		d.addGhosts(out[axis], ghosts)
	}
}

// AddDerivative adds factor·∂f/∂x along an axis to out.
func (g *Grid) AddDerivative(out Field, factor float64, f Field, axis int) {
	ghosts, d := g.load(f), g.newDerivative(axis, factor)
	g.eachBundle(func(b bundle, scratch []float64) {
		d.onBundle(b, scratch, func(r Run, values []float64) {
			factor := d.factorOn(r, values)
			for i, p := range g.pointsOf(r)[:len(values)] {
				out[p] += factor * values[i]
			}
		})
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
