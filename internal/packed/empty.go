package packed

import (
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/optimize"
	"ksdft/internal/scf"
)

// checkedLevels is how many empty levels of each sector are looked at.
const checkedLevels = 4

// Complement is scf's in every sector: its minimum has the lowest empty orbitals, in H with the occupied ones lifted.
type Complement[T block.Float] struct {
	*Model[T]
	sectors   []Sector
	occupied  optimize.Frame[T]
	lambda    []block.Square
	evaluated []dense.Matrix
}

// Complement takes the orbitals last evaluated, and returns a start too. That is empty if the atoms have no orbital to spare.
func (m *Model[T]) Complement(x optimize.Frame[T], lambda []block.Square) (c *Complement[T], start optimize.Frame[T]) {
	c = &Complement[T]{Model: m, occupied: x, lambda: lambda}
	for _, spare := range m.spare {
		w := block.Recast[T](m.Grid.Team, spare.orbitals.Columns(0, min(checkedLevels, spare.orbitals.Cols)))
		if k := slices.Index(m.Sectors, spare.Sector); k >= 0 {
			m.Factor(k).Project(w, x[k])
		}
		c.sectors = append(c.sectors, spare.Sector)
		start = append(start, w)
	}
	return c, start
}

// Factor is sector k of the empty orbitals.
func (c *Complement[T]) Factor(k int) optimize.Factor[T] {
	return c.factorOf(c.sectors[k], &c.evaluated)
}

// Scale is 2, from ∇tr(WᵀH′W) = 2H′W.
func (c *Complement[T]) Scale() float64 { return 2 }

// Evaluate returns tr(WᵀH′W) and those matrices, and writes H′W = HW + SX·(μ − Λ)·XᵀSW to hw.
func (c *Complement[T]) Evaluate(w, hw optimize.Frame[T]) (float64, []block.Square) {
	var whole []dense.Matrix
	c.evaluated, whole = c.project(c.sectors, w)
	matrices := c.apply(c.sectors, hw, w, whole)
	for j, s := range c.sectors {
		k := slices.Index(c.Sectors, s)
		if k < 0 {
			continue
		}
		inner := c.Factor(j)
		shared := inner.Gram(c.occupied[k], w[j])
		lifted := dense.Product(c.Grid.Team, scf.Lift(c.lambda[k]), shared, 0)
		part := c.combine(s, c.occupied[k], lifted)
		if inner.Metric != nil {
			inner.Metric.Expand(inner.Metric.Weigh(inner.Metric.Reduce(part)))(part, 0)
		}
		block.Combine(hw[j].All(), 1, hw[j].Data, 1, part.Data)
		block.Combine(matrices[j].All(), 1, matrices[j].Data, 1, dense.Product(c.Grid.Team, shared, lifted, block.TransposeA).Data)
	}
	return c.trace(c.sectors, matrices), matrices
}

// Curvature is 2·tr(DᵀH′D).
func (c *Complement[T]) Curvature(_, d optimize.Frame[T], _ bool) float64 {
	aside := *c
	value, _ := aside.Evaluate(d, like(d))
	return 2 * value
}

// Preconditioner has the kinetic part only.
func (c *Complement[T]) Preconditioner(_ optimize.Frame[T], lambda []block.Square) func(out, in optimize.Frame[T]) {
	return c.smoothing(c.sectors, lambda)
}

// Lowest is a spin's lowest empty level, from Evaluate's matrices. It is an upper bound, and +∞ without any.
func (c *Complement[T]) Lowest(spin int, lambda []block.Square) float64 {
	if levels := c.ascending(spin, c.sectors, c.eigenvalues(lambda)); len(levels) > 0 {
		return levels[0].Value
	}
	return math.Inf(1)
}
