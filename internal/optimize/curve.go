package optimize

import (
	"math"

	"ksdft/internal/block"
	"ksdft/internal/dense"
)

// curve is ortho(U, D, t), with the one trial point that is kept.
type curve[T block.Float] struct {
	*run[T]
	search[T]
	from    *point[T]
	trial   *point[T]
	trialAt float64
	err     error
	// reduced is BᵀD by factor, once a metric has needed it.
	reduced []dense.Matrix
}

// valueAt is +∞ where the retraction fails, so that a tested step shrinks.
func (c *curve[T]) valueAt(t float64) float64 {
	if c.trial != nil && c.trialAt == t {
		return c.trial.value
	}
	c.dropTrial()
	var u Frame[T]
	if u, c.err = c.pointAt(t); c.err != nil {
		return math.Inf(1)
	}
	c.trial = c.evaluate(u)
	c.trialAt = t
	return c.trial.value
}

func (c *curve[T]) pointAt(t float64) (Frame[T], error) {
	if c.Retraction == Geodesic {
		c.makeTangent()
	}
	u := c.take()
	for k := range u {
		if err := c.retract(u[k], k, c.sign*t); err != nil {
			c.release(&u)
			return nil, err
		}
	}
	return u, nil
}

func (c *curve[T]) dropTrial() {
	if c.trial != nil {
		c.release(&c.trial.u, &c.trial.g)
		c.trial = nil
	}
}

// retreat makes the start the point last evaluated again.
func (c *curve[T]) retreat() {
	if c.trial != nil {
		c.dropTrial()
		c.release(&c.evaluate(c.from.u).g)
	}
}

func (c *curve[T]) makeTangent() {
	if c.oblique {
		c.project(c.d, c.from.u)
		c.oblique = false
		c.reduced = nil
	}
}

// curvature is the Grassmann Hessian form: the Euclidean one less Scale·tr(DᵀSD·Λ).
func (c *curve[T]) curvature() float64 {
	c.retreat()
	c.makeTangent()
	form := c.problem.Curvature(c.from.u, c.d, c.Hessian == Frozen)
	for k, d := range c.d {
		lambda := c.from.lambda[k].All()
		for i, v := range c.factors[k].Overlap(d).All() {
			form -= c.problem.Scale() * c.factors[k].Weight * v * lambda[i]
		}
	}
	return form
}

// bound is at least curvature, before any trial point has been evaluated.
func (c *curve[T]) bound() float64 {
	problem, known := c.problem.(Bounded)
	if !known {
		return math.Inf(1)
	}
	depth := math.Inf(-1) // of the lowest level
	for _, lambda := range c.from.lambda {
		for i := range lambda.Rows {
			depth = max(depth, dense.DiscTop(lambda, i, -1))
		}
	}
	return c.problem.Scale() * (problem.CurvatureBound() + depth) * c.norm * c.norm
}
