package poisson

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/grid"
	"ksdft/internal/molecule"
)

// farField is the potential that islands make in one another. 1/|r − r′| is interpolated in both points
// on Chebyshev nodes, which turns each island's density into point charges, and keeps the operator symmetric.
type farField struct {
	grid    *grid.Grid
	islands []island
	// order is the nodes a side.
	order int
	// nodes are island × x × y × z, in bohr.
	nodes []molecule.Vector
	// weights[island][axis][cell] are the Lagrange polynomials there.
	weights [][3][][]float64
}

// newFarField takes a share of the order that interpolationError needs.
func newFarField(g *grid.Grid, islands []island, share float64) *farField {
	f := &farField{grid: g, islands: islands, weights: make([][3][][]float64, len(islands))}
	for i, a := range islands {
		for _, b := range islands[:i] {
			f.order = max(f.order, int(math.Ceil(share*min(a.nodesFor(b), mostNodes))))
		}
	}
	for i, a := range islands {
		var nodes [3][]float64
		for axis, side := range a.size() {
			half := float64(side-1) / 2
			for k := range f.order {
				nodes[axis] = append(nodes[axis], float64(a.lo[axis])+half*(1+math.Cos(math.Pi*(float64(k)+0.5)/float64(f.order))))
			}
			for cell := range side {
				f.weights[i][axis] = append(f.weights[i][axis], lagrange(nodes[axis], float64(a.lo[axis]+cell)))
			}
		}
		for k := range f.order * f.order * f.order {
			cell := molecule.Vector{nodes[0][k/f.order/f.order], nodes[1][k/f.order%f.order], nodes[2][k%f.order]}
			f.nodes = append(f.nodes, cell.Times(g.Spacing))
		}
	}
	return f
}

func lagrange(nodes []float64, x float64) []float64 {
	weights := slices.Repeat([]float64{1}, len(nodes))
	for k, node := range nodes {
		for j, other := range nodes {
			if j != k {
				weights[k] *= (x - other) / (node - other)
			}
		}
	}
	return weights
}

// line finds a run's island. It visits each line of nodes along z with its place and its weight
// at the run, and returns the weights along z of the run's points.
func (f *farField) line(start grid.Cell, visit func(first int, weight float64)) [][]float64 {
	i := slices.IndexFunc(f.islands, func(a island) bool { return a.holds(start) })
	weights, lo := f.weights[i], f.islands[i].lo
	for x, wx := range weights[0][int(start[0])-lo[0]] {
		for y, wy := range weights[1][int(start[1])-lo[1]] {
			visit(((i*f.order+x)*f.order+y)*f.order, wx*wy)
		}
	}
	return weights[2][int(start[2])-lo[2]:]
}

func (a island) holds(cell grid.Cell) bool {
	for axis, c := range cell {
		if int(c) < a.lo[axis] || int(c) >= a.hi[axis] {
			return false
		}
	}
	return true
}

// charges gathers a density at the nodes.
func (f *farField) charges(density grid.Field) []float64 {
	g := f.grid
	// Runs come in any order, so each keeps its sums along z until all are added in a fixed one.
	type gathered struct {
		start  grid.Cell
		alongZ [mostNodes]float64
	}
	runs := make([]*gathered, g.Rows)
	g.EachRun(func(start grid.Cell, points []int32) {
		run := &gathered{start: start}
		for z, weights := range f.line(start, func(int, float64) {})[:len(points)] {
			floats.AddScaled(run.alongZ[:f.order], g.Volumes[points[z]]*density[points[z]], weights)
		}
		runs[points[0]] = run
	})
	charges := make([]float64, len(f.nodes))
	for _, run := range runs {
		if run != nil {
			f.line(run.start, func(first int, weight float64) {
				floats.AddScaled(charges[first:][:f.order], weight, run.alongZ[:f.order])
			})
		}
	}
	g.Team.Sum(charges)
	return charges
}

// potentials is, at each node, the potential of the other islands' charges.
func (f *farField) potentials(charges []float64) []float64 {
	potentials := make([]float64, len(f.nodes))
	f.grid.Team.Each(len(f.nodes), func(_, i int) { potentials[i] = f.potentialAt(i, charges) })
	return potentials
}

func (f *farField) potentialAt(i int, charges []float64) (sum float64) {
	each := len(f.nodes) / len(f.islands)
	at, own := f.nodes[i], i/each*each
	for j, node := range f.nodes {
		if j < own || j >= own+each {
			dx, dy, dz := at[0]-node[0], at[1]-node[1], at[2]-node[2]
			sum += charges[j] / math.Sqrt(dx*dx+dy*dy+dz*dz)
		}
	}
	return sum
}

// interpolate adds the potential that has the given values at the nodes.
func (f *farField) interpolate(potential grid.Field, atNodes []float64) {
	f.grid.EachRun(func(start grid.Cell, points []int32) {
		alongZ := make([]float64, f.order)
		weights := f.line(start, func(first int, weight float64) { floats.AddScaled(alongZ, weight, atNodes[first:][:f.order]) })
		for z, p := range points {
			potential[p] += floats.Dot(alongZ, weights[z])
		}
	})
}
