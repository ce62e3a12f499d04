package scf

import (
	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/optimize"
)

// Complement is the linear problem whose minimum spans the lowest empty orbitals of one spin:
// tr(WᵀH′W), where H′ = H + SU(μ − Λ)UᵀS lifts the occupied orbitals to μ. H stays as it is.
type Complement[T block.Float] struct {
	*Model[T]
	// Resting counts the last columns, which the preconditioner leaves where they are.
	Resting int
	spin    int
	// occupied has no columns if nothing is lifted.
	occupied block.Matrix[T]
	lift     dense.Matrix
	// occupiedExcess has the projectors' weights in (S − 1)·U.
	occupiedExcess dense.Matrix
	// evaluated is ⟨p|w⟩ for the orbitals last evaluated.
	evaluated dense.Matrix
}

// LiftedLevel is μ in hartree: above any level worth asking for, and of the size that the preconditioner expects.
const LiftedLevel = 3.0

// Lift is μ − Λ.
func Lift(lambda block.Square) dense.Matrix {
	m := dense.Identity(lambda.Rows)
	block.Combine(m.All(), LiftedLevel, m.Data, -1, lambda.Data)
	return m
}

// Complement takes the occupied orbitals and their Λ. The spin may have none.
func (m *Model[T]) Complement(spin int, u Frame[T], lambda []block.Square) *Complement[T] {
	c := &Complement[T]{Model: m, spin: spin}
	if spin < len(u) {
		c.occupied = u[spin]
		c.lift = Lift(lambda[spin])
		if metric := m.Metric(); metric != nil {
			c.occupiedExcess = metric.Weigh(metric.Reduce(u[spin]))
		}
	}
	return c
}

// Start returns count independent functions, clear of the occupied orbitals: the lowest known of
// the virtuals, and then random waves. With mixed, some of those go into all, which leaves no symmetry.
func (c *Complement[T]) Start(count int, v Virtuals[T], known int, mixed bool) Frame[T] {
	w := block.NewOn[T](c.Grid.Team, c.Grid.Rows, count)
	known = min(known, count, len(v.Levels))
	if known > 0 {
		coefficients := block.New[float64](v.vectors.Rows, count)
		for i := range coefficients.Rows {
			copy(coefficients.Row(i), v.vectors.Row(i)[:known])
		}
		block.Times(c.Space(), w, v.span, coefficients, 0)
	}
	if mixed {
		c.addRandomWaves(w, 0, 0.01)
	}
	if known < count {
		c.addRandomWaves(w, known, 1)
	}
	if c.occupied.Cols > 0 && (mixed || known < count) {
		c.Inner().Project(w, c.occupied)
	}
	return Frame[T]{w}
}

// Scale is 2, from ∇tr(WᵀH′W) = 2H′W.
func (c *Complement[T]) Scale() float64 { return 2 }

// applyLifted is Model.apply for H′.
func (c *Complement[T]) applyLifted(in block.Matrix[T], overlaps dense.Matrix) func(out block.Matrix[T], lo int) {
	if c.occupied.Cols == 0 {
		return c.Apply(c.spin, in, overlaps)
	}
	ranks := c.Grid.Team
	weights := c.Layout.Times(c.Operator.Couplings[c.spin], overlaps)
	shared := block.Gram(c.Space(), c.occupied, in)
	if c.Excess != nil {
		block.Combine(shared.All(), 1, shared.Data, 1, dense.Product(ranks, c.occupiedExcess, overlaps, block.TransposeA).Data)
	}
	lifted := dense.Product(ranks, c.lift, shared, 0)
	if c.Excess != nil {
		block.Combine(weights.All(), 1, weights.Data, 1, dense.Product(ranks, c.occupiedExcess, lifted, 0).Data)
	}
	apply := c.ApplyWith(c.spin, in, weights)
	right := block.Scaled[T](1, lifted).Padded()
	return func(out block.Matrix[T], lo int) {
		apply(out, lo)
		block.Product(out.Padded(), c.occupied.Slice(lo, lo+out.Rows), right, block.Accumulate)
	}
}

// Evaluate returns tr(WᵀH′W) and that matrix, and writes H′W to hw.
func (c *Complement[T]) Evaluate(w, hw Frame[T]) (float64, []block.Square) {
	c.evaluated = c.Projectors().Overlaps(c.Space(), w[0], nil)
	lambda := c.MatrixOf(w[0], hw[0], c.applyLifted(w[0], c.evaluated))
	return floats.Sum(dense.Diagonal(lambda)), []block.Square{lambda}
}

// Curvature is 2·tr(DᵀH′D).
func (c *Complement[T]) Curvature(_, d Frame[T], _ bool) float64 {
	return 2 * hamiltonian.Trace(c.Space(), d[0], c.applyLifted(d[0], c.Projectors().Overlaps(c.Space(), d[0], nil)))
}

// Metric is the model's.
func (c *Complement[T]) Metric() optimize.Metric[T] {
	return c.MetricAt(func(int) dense.Matrix { return c.evaluated })
}

// EmptyMethod is the minimiser for linear problems and rough trials.
func EmptyMethod() optimize.Method {
	method := optimize.Defaults()
	method.Direction = optimize.QuasiNewton
	method.Rule = optimize.Safeguarded
	return method
}
