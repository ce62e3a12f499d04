package relax

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/dense"
)

const (
	saddleProbes = 12
	saddleMove   = 0.25 // bohr
)

// climb goes up along the softest mode and down along all others, by rational-function
// steps (Banerjee, Adams, Simons and Shepard, J. Phys. Chem. 89, 52).
func (s *search) climb(here point) error {
	if s.report(here); s.outcome.Converged || s.outOfSteps() {
		return nil
	}
	hessian := modelHessian(s.atomsAt(here.x))
	c, err := s.probe(here, saddleProbes, math.Inf(-1))
	if err != nil {
		return err
	}
	c.imprint(hessian)
	for !s.outcome.Converged && !s.outOfSteps() {
		values, vectors := dense.EigenApartFrom(hessian, s.settings.barred(here.x))
		move := make([]float64, len(here.x))
		for k, v := range vectors {
			slope, curvature := floats.Dot(v, here.gradient), values[k]
			if k == 0 {
				slope, curvature = -slope, -curvature
			}
			// The step −2g/(λ + √(λ² + 4g²)) goes downhill whatever the sign of λ.
			if shifted := curvature + math.Hypot(curvature, 2*slope); shifted > 0 {
				floats.AddScaled(move, min(max(-2*slope/shifted, -2*saddleMove), 2*saddleMove), v)
			}
		}
		next, err := s.advance(here, move, saddleMove)
		if err != nil {
			return err
		}
		updateBofill(hessian, difference(next.x, here.x), difference(next.gradient, here.gradient))
		here = next
		s.report(here)
	}
	return nil
}
