package grid

import (
	"ksdft/internal/molecule"
)

// probeTaps is the cells along each axis from which a probe interpolates.
const probeTaps = 6

// Probes interpolate fields at some places within the domain, by Lagrange's polynomials. Their methods are collective.
type Probes struct {
	grid   *Grid
	probes [][3]probeAxis
}

// probeAxis has the weights of the cells from first on, for a value and for its derivative.
type probeAxis struct {
	first           int
	weights, slopes [probeTaps]float64
}

func (a *Axis) probe(x float64) (p probeAxis) {
	p.first = min(max(a.atOrAbove(x)-probeTaps/2, 0), len(a.X)-probeTaps)
	nodes := a.X[p.first:][:probeTaps]
	for i, own := range nodes {
		weight, slope := 1.0, 0.0
		for j, other := range nodes {
			if j != i {
				slope = (slope*(x-other) + weight) / (own - other)
				weight *= (x - other) / (own - other)
			}
		}
		p.weights[i], p.slopes[i] = weight, slope
	}
	return p
}

// NewProbes finds the weights.
func (g *Grid) NewProbes(places []molecule.Vector) *Probes {
	p := &Probes{grid: g, probes: make([][3]probeAxis, len(places))}
	for k, place := range places {
		for axis := range 3 {
			p.probes[k][axis] = g.Axes[axis].probe(place[axis])
		}
	}
	return p
}

// line has the numbers of one row of a probe's cells along z.
func (p *Probes) line(probe *[3]probeAxis, x, y int) *[probeTaps]int32 {
	return (*[probeTaps]int32)(p.grid.numbers[p.grid.offset(probe[0].first+x, probe[1].first+y, probe[2].first):])
}

// gather interpolates the derivative along an axis, or with −1 the value.
func (p *Probes) gather(f Field, along int) []float64 {
	values := make([]float64, len(p.probes))
	p.grid.Team.Ranges(len(values), func(lo, hi int) {
		for k := lo; k < hi; k++ {
			probe := &p.probes[k]
			weights := [3]*[probeTaps]float64{&probe[0].weights, &probe[1].weights, &probe[2].weights}
			if along >= 0 {
				weights[along] = &probe[along].slopes
			}
			for x, wx := range weights[0] {
				for y, wy := range weights[1] {
					sum := 0.0
					for z, number := range p.line(probe, x, y) {
						sum += weights[2][z] * f[p.grid.local(number)]
					}
					values[k] += wx * wy * sum
				}
			}
		}
	})
	p.grid.Team.Sum(values)
	return values
}

// Values are a field's at the places.
func (p *Probes) Values(f Field) []float64 { return p.gather(f, -1) }

// Gradients are those of Values by the places.
func (p *Probes) Gradients(f Field) []molecule.Vector {
	gradients := make([]molecule.Vector, len(p.probes))
	for axis := range 3 {
		for k, slope := range p.gather(f, axis) {
			gradients[k][axis] = slope
		}
	}
	return gradients
}

// Spread sets density to that of point charges at the places, so that ∫density·f = Σ charge·value for every f.
func (p *Probes) Spread(density Field, charges []float64) {
	clear(density)
	for k, charge := range charges {
		probe := &p.probes[k]
		for x, wx := range &probe[0].weights {
			for y, wy := range &probe[1].weights {
				share := charge * wx * wy
				for z, number := range p.line(probe, x, y) {
					density[p.grid.local(number)] += share * probe[2].weights[z]
				}
			}
		}
	}
	density[p.grid.Rows] = 0
	for point, volume := range p.grid.Volumes[:p.grid.Rows] {
		density[point] /= volume
	}
}
