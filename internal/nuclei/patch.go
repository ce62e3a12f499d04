package nuclei

import (
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/pseudo"

	"gonum.org/v1/gonum/floats"
)

// Patch is a chunk of points with their positions, for sums over atoms.
type Patch struct {
	Lo, Count int
	x, y, z   [block.ChunkRows]float64
	// least and most are the corners of a box around the points.
	least, most molecule.Vector
	grid        *grid.Grid
	// distance is filled by Measure.
	distance, offset, ones [block.ChunkRows]float64
}

// EachPatch visits a worker's points.
func EachPatch(g *grid.Grid, w *block.Worker, visit func(p *Patch)) {
	p := &Patch{grid: g}
	floats.AddConst(1, p.ones[:])
	for lo, hi := range w.Chunks() {
		p.Lo, p.Count = lo, hi-lo
		first, last := g.Cells[lo], g.Cells[lo]
		for i, c := range g.Cells[lo:hi] {
			p.x[i], p.y[i], p.z[i] = g.Axes[0].X[c[0]], g.Axes[1].X[c[1]], g.Axes[2].X[c[2]]
			for axis, index := range c {
				first[axis], last[axis] = min(first[axis], index), max(last[axis], index)
			}
		}
		for axis := range first {
			p.least[axis], p.most[axis] = g.Coordinate(axis, int(first[axis])), g.Coordinate(axis, int(last[axis]))
		}
		visit(p)
	}
}

// IsWithin reports that some point may lie within reach of centre.
func (p *Patch) IsWithin(centre molecule.Vector, reach float64) bool { return p.gapTo(centre) < reach }

// gapTo is at most the distance from a centre to the nearest point.
func (p *Patch) gapTo(centre molecule.Vector) float64 {
	square := 0.0
	for axis, x := range centre {
		if x < p.least[axis] {
			square += (p.least[axis] - x) * (p.least[axis] - x)
		} else if x > p.most[axis] {
			square += (x - p.most[axis]) * (x - p.most[axis])
		}
	}
	return math.Sqrt(square)
}

// Measure returns each point's distance from centre, or nothing if all lie beyond reach.
func (p *Patch) Measure(centre molecule.Vector, reach float64) []float64 {
	if !p.IsWithin(centre, reach) {
		return nil
	}
	p.measureSquares(centre)
	block.Sqrt(p.distance[:])
	return p.distance[:p.Count]
}

// measureSquares sets distance to its square.
func (p *Patch) measureSquares(centre molecule.Vector) {
	clear(p.distance[:])
	offsets, squares := block.Operand{Values: p.offset[:]}, block.Operand{Values: p.distance[:]}
	for axis, coordinates := range [3]*[block.ChunkRows]float64{&p.x, &p.y, &p.z} {
		block.Combine(p.offset[:], 1, coordinates[:], -centre[axis], p.ones[:])
		block.OpMultiplyAdd.Apply(p.distance[:], &offsets, &offsets, &squares)
	}
}

// SoftInverseSquare sets out to 1/(r² + 1 bohr²) for each point.
func (p *Patch) SoftInverseSquare(out []float64, centre molecule.Vector) {
	p.measureSquares(centre)
	copy(out, p.ones[:])
	block.DivideShifted(out, p.distance[:], 1)
}

// AddCoulomb adds charge/r to the points' values, for a charge that lies on none of them.
func (p *Patch) AddCoulomb(values []float64, centre molecule.Vector, charge float64) {
	p.Measure(centre, math.Inf(1))
	inverse := p.offset[:p.Count]
	copy(inverse, p.ones[:])
	block.DivideShifted(inverse, p.distance[:], 0)
	block.Combine(values[:p.Count], 1, values, charge, inverse)
}

// From is the displacement of point i from a centre.
func (p *Patch) From(centre molecule.Vector, i int) molecule.Vector {
	return molecule.Vector{p.x[i] - centre[0], p.y[i] - centre[1], p.z[i] - centre[2]}
}

// Superpose sums a spherical function over the ions.
func Superpose(g *grid.Grid, ions []Ion, tableOf func(Ion) pseudo.Table) grid.Field {
	return SuperposeWeighted(g, ions, tableOf, slices.Repeat([]float64{1}, len(ions)))
}

// SuperposeWeighted is Superpose with a weight for each ion.
func SuperposeWeighted(g *grid.Grid, ions []Ion, tableOf func(Ion) pseudo.Table, weights []float64) grid.Field {
	field := g.NewField()
	g.For(func(w *block.Worker) {
		EachPatch(g, w, func(p *Patch) {
			for a, ion := range ions {
				table, weight := tableOf(ion), weights[a]
				for i, r := range p.Measure(ion.Position, table.Radius()) {
					field[p.Lo+i] += weight * table.At(r)
				}
			}
		})
	})
	return field
}

// SumPerIon sums a vector over the points for each ion, and adds it to totals.
func SumPerIon(g *grid.Grid, ions []Ion, totals []molecule.Vector, term func(p *Patch, ion Ion) molecule.Vector) {
	sums := make([]float64, 3*len(ions))
	g.Sum(sums, func(w *block.Worker) {
		EachPatch(g, w, func(p *Patch) {
			for a, ion := range ions {
				for axis, v := range term(p, ion) {
					w.Sums[3*a+axis] += v
				}
			}
		})
	})
	for a := range totals {
		totals[a] = totals[a].Plus(molecule.Vector(sums[3*a:]))
	}
}

// WeightedDisplacement is ∫weight·(r − centre) over the patch.
func (p *Patch) WeightedDisplacement(centre molecule.Vector, weights []float64) molecule.Vector {
	var x, y, z float64
	for i, w := range weights {
		w *= p.grid.Volumes[p.Lo+i]
		x, y, z = x+w*(p.x[i]-centre[0]), y+w*(p.y[i]-centre[1]), z+w*(p.z[i]-centre[2])
	}
	return molecule.Vector{x, y, z}
}
