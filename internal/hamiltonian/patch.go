package hamiltonian

import (
	"iter"
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/pseudo"
)

// patch is a chunk of points with their positions, for sums over atoms.
type patch struct {
	lo, count int
	x, y, z   [block.ChunkRows]float64
	// A sphere around the points.
	centre molecule.Vector
	radius float64
	// runs[k] is the first point of the k-th row along z, and the last entry is count.
	runs    []int
	spacing float64
	// distance is filled by measure and near.
	distance [block.ChunkRows]float64
}

// eachPatch visits a worker's points.
func eachPatch(g *grid.Grid, w *block.Worker, visit func(p *patch)) {
	p := &patch{spacing: g.Spacing}
	for lo, hi := range w.Chunks() {
		p.lo, p.count = lo, hi-lo
		least, most := g.Position(lo), g.Position(lo)
		p.runs = p.runs[:0]
		for i := range p.count {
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
		p.runs = append(p.runs, p.count)
		p.centre, p.radius = least.Plus(most).Times(0.5), most.Minus(least).Norm()/2
		visit(p)
	}
}

// measure returns each point's distance from centre, or nothing if all lie beyond reach.
func (p *patch) measure(centre molecule.Vector, reach float64) []float64 {
	if p.centre.Minus(centre).Norm() > p.radius+reach {
		return nil
	}
	distance := p.distance[:p.count]
	for i := range distance {
		dx, dy, dz := p.x[i]-centre[0], p.y[i]-centre[1], p.z[i]-centre[2]
		distance[i] = math.Sqrt(dx*dx + dy*dy + dz*dz)
	}
	return distance
}

// near yields the points within reach of centre: for each row of them, the first one and their distances.
func (p *patch) near(centre molecule.Vector, reach float64) iter.Seq2[int, []float64] {
	return func(yield func(first int, distances []float64) bool) {
		for k, start := range p.runs[:len(p.runs)-1] {
			dx, dy := p.x[start]-centre[0], p.y[start]-centre[1]
			lateral := dx*dx + dy*dy
			if lateral >= reach*reach {
				continue
			}
			middle, half := (centre[2]-p.z[start])/p.spacing, math.Sqrt(reach*reach-lateral)/p.spacing
			first := start + max(int(math.Ceil(middle-half)), 0)
			end := min(start+int(math.Floor(middle+half))+1, p.runs[k+1])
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

func (p *patch) from(centre molecule.Vector, i int) molecule.Vector {
	return molecule.Vector{p.x[i] - centre[0], p.y[i] - centre[1], p.z[i] - centre[2]}
}

// superpose sums a spherical function over the ions.
func (s *System) superpose(tableOf func(Ion) pseudo.Table) grid.Field {
	return s.superposeWeighted(tableOf, slices.Repeat([]float64{1}, len(s.Ions)))
}

func (s *System) superposeWeighted(tableOf func(Ion) pseudo.Table, weights []float64) grid.Field {
	field := s.Grid.NewField()
	s.Grid.For(func(w *block.Worker) {
		eachPatch(s.Grid, w, func(p *patch) {
			for a, ion := range s.Ions {
				table, weight := tableOf(ion), weights[a]
				for first, distances := range p.near(ion.Position, table.Radius()) {
					out := field[p.lo+first:][:len(distances)]
					for i, r := range distances {
						out[i] += weight * table.At(r)
					}
				}
			}
		})
	})
	return field
}

// sumPerIon sums a vector over the points for each ion, times the volume of a point, and adds it to totals.
func (s *System) sumPerIon(totals []molecule.Vector, term func(p *patch, ion Ion) molecule.Vector) {
	sums := make([]float64, 3*len(s.Ions))
	s.Grid.Sum(sums, func(w *block.Worker) {
		eachPatch(s.Grid, w, func(p *patch) {
			for a, ion := range s.Ions {
				for axis, v := range term(p, ion) {
					w.Sums[3*a+axis] += v
				}
			}
		})
	})
	for a := range totals {
		totals[a] = totals[a].Plus(molecule.Vector(sums[3*a:]).Times(s.Grid.Volume()))
	}
}

// weightedDisplacement is Σ weights[i]·(r_i − centre).
func (p *patch) weightedDisplacement(centre molecule.Vector, weights []float64) molecule.Vector {
	var x, y, z float64
	for i, w := range weights {
		x, y, z = x+w*(p.x[i]-centre[0]), y+w*(p.y[i]-centre[1]), z+w*(p.z[i]-centre[2])
	}
	return molecule.Vector{x, y, z}
}
