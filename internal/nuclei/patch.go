package nuclei

import (
	"iter"
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/pseudo"
)

// Patch is a chunk of points with their positions, for sums over atoms.
type Patch struct {
	Lo, Count int
	x, y, z   [block.ChunkRows]float64
	// A sphere around the points.
	centre molecule.Vector
	radius float64
	// runs[k] is the first point of the k-th row along z, and the last entry is count.
	runs []int
	grid *grid.Grid
	// distance is filled by measure and near.
	distance [block.ChunkRows]float64
}

// EachPatch visits a worker's points.
func EachPatch(g *grid.Grid, w *block.Worker, visit func(p *Patch)) {
	p := &Patch{grid: g}
	for lo, hi := range w.Chunks() {
		p.Lo, p.Count = lo, hi-lo
		least, most := g.Position(lo), g.Position(lo)
		p.runs = p.runs[:0]
		for i := range p.Count {
			r := g.Position(lo + i)
			p.x[i], p.y[i], p.z[i] = r[0], r[1], r[2]
			if cell := g.Cells[lo+i]; i == 0 || g.Cells[lo+i-1] != (grid.Cell{cell[0], cell[1], cell[2] - 1}) {
				p.runs = append(p.runs, i)
			}
			for axis, v := range r {
				if v < least[axis] {
					least[axis] = v
				} else if v > most[axis] {
					most[axis] = v
				}
			}
		}
		p.runs = append(p.runs, p.Count)
		p.centre, p.radius = least.Plus(most).Times(0.5), most.Minus(least).Norm()/2
		visit(p)
	}
}

// Measure returns each point's distance from centre, or nothing if all lie beyond reach.
func (p *Patch) Measure(centre molecule.Vector, reach float64) []float64 {
	if p.centre.Minus(centre).Norm() > p.radius+reach {
		return nil
	}
	for k, start := range p.runs[:len(p.runs)-1] {
		dx, dy := p.x[start]-centre[0], p.y[start]-centre[1]
		lateral, height, squares := dx*dx+dy*dy, centre[2], p.distance[start:p.runs[k+1]]
		for i, z := range p.z[start:][:len(squares)] {
			squares[i] = lateral + (z-height)*(z-height)
		}
	}
	block.Sqrt(p.distance[:])
	return p.distance[:p.Count]
}

// Near yields the points within reach of centre: for each row of them, the first one and their distances.
func (p *Patch) Near(centre molecule.Vector, reach float64) iter.Seq2[int, []float64] {
	return func(yield func(first int, distances []float64) bool) {
		for k, start := range p.runs[:len(p.runs)-1] {
			dx, dy := p.x[start]-centre[0], p.y[start]-centre[1]
			lateral := dx*dx + dy*dy
			if lateral >= reach*reach {
				continue
			}
			first, end := p.grid.Axes[2].Span(centre[2], math.Sqrt(reach*reach-lateral))
			shift := start - int(p.grid.Cells[p.Lo+start][2])
			first, end = max(first+shift, start), min(end+shift, p.runs[k+1])
			for i := first; i < end; i++ {
				dz := p.z[i] - centre[2]
				p.distance[i] = math.Sqrt(lateral + dz*dz)
			}
			if first < end && !yield(first, p.distance[first:end]) {
				return
			}
		}
	}
}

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
				for first, distances := range p.Near(ion.Position, table.Radius()) {
					out := field[p.Lo+first:][:len(distances)]
					for i, r := range distances {
						out[i] += weight * table.At(r)
					}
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
