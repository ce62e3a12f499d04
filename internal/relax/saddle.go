package relax

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/molecule"
)

const (
	saddleProbes = 12
	saddleMove   = 0.25 // bohr
	// blindSteps is how many steps are taken without a negative curvature, before it is probed for again.
	blindSteps = 6
	// The updates have spoilt the Hessian if it has a second curvature below falseCurvature, in hartree/bohr²,
	// or if idleSteps bring no smaller force. It is then measured anew, and the steps get shorter.
	falseCurvature     = -0.05
	idleSteps          = 8
	shortestSaddleMove = 0.1 // bohr
)

// climb goes up along the softest mode and down along all others (eigenvector following).
func (s *search) climb(here *point) (*point, error) {
	blind, trust := blindSteps, saddleMove
	idle, leastForce := 0, math.Inf(1)
	for {
		if s.report(here); s.isStopped(here) || s.outcome.Converged && here.step == 0 {
			return here, nil
		}
		m := s.modelAt(here)
		if len(m.modes) == 0 {
			return here, nil
		}
		if idle++; s.outcome.MaxForce < leastForce {
			idle, leastForce = 0, s.outcome.MaxForce
		}
		spoilt := !s.outcome.Converged && (idle >= idleSteps || blind >= 3 && len(m.modes) > 1 && m.curvatures[1] < falseCurvature)
		if spoilt {
			s.moves = nil
			trust = max(0.8*trust, shortestSaddleMove)
			idle, leastForce = 0, math.Inf(1)
		}
		if spoilt || m.curvatures[0] >= 0 && blind >= blindSteps {
			if _, err := s.probe(here, probing{most: saddleProbes, start: molecule.Flatten(s.settings.Uphill)}); err != nil {
				return here, err
			}
			m, blind = s.modelAt(here), 0
		}
		blind++
		if s.outcome.Converged && s.isSettled(m, 1, trust) {
			return here, nil
		}
		step, _ := m.step(1, trust)
		if m.curvatures[0] > 0 { // Newton's step would crawl out of a basin
			floats.AddScaled(step, math.Copysign(trust/2/longest(m.modes[0]), m.slopes[0]), m.modes[0])
		}
		next, err := s.advance(here, m, step)
		if err != nil {
			return here, err
		}
		here = next
	}
}
