package relax

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/dense"
	"ksdft/internal/molecule"
)

// remembered is how many of the last moves the Hessian takes in.
const remembered = 40

// move is two points whose gradients tell of the curvature between them.
type move struct{ from, to *point }

// model is the quadratic surface around a point, along its Hessian's eigenvectors.
type model struct {
	*tangent
	curvatures, slopes []float64
	modes              [][]float64
}

func (s Settings) coordinatesOf(atoms molecule.Atoms) coordinates {
	return coordinates{team: s.Team, primitives: primitivesOf(atoms), excluded: s.excluded}
}

// modelAt builds the force field at a point, and takes the last moves in again: the springs change as the molecule does.
func (s *search) modelAt(p *point) *model {
	c := s.settings.coordinatesOf(s.atomsAt(p.x))
	h := &hessian{coordinates: c}
	free := s.settings
	if s.isSliding { // its moves go along the path too
		free.across = nil
	}
	whole := c
	whole.excluded = free.excluded
	secants := whole.secants(s.moves[max(len(s.moves)-remembered, 0):])
	update := h.updateBFGS
	if s.settings.Saddle {
		secants, update = c.independent(secants), h.updateBofill
	}
	for _, secant := range secants {
		update(secant)
	}
	m := &model{tangent: c.at(p.x)}
	m.curvatures, m.modes = dense.EigenApartFrom(s.settings.Team, h.cartesian(m.tangent), m.projectedOut)
	for _, mode := range m.modes {
		m.slopes = append(m.slopes, floats.Dot(mode, p.gradient))
	}
	return m
}

func (c coordinates) secants(moves []move) (secants []secant) {
	type internals struct{ q, gradient []float64 }
	known := map[*point]internals{}
	for _, m := range moves {
		for _, p := range []*point{m.from, m.to} {
			if _, found := known[p]; !found {
				t := c.at(p.x)
				known[p] = internals{q: t.q, gradient: t.internalGradient(p.gradient)}
			}
		}
		from, to := known[m.from], known[m.to]
		secants = append(secants, secant{move: c.between(to.q, from.q), change: difference(to.gradient, from.gradient)})
	}
	return secants
}

// step is Newton's: down along every mode, but up along the first so many. Each curvature counts by its size, and
// they are all raised alike until no atom moves further than trust, and no angle by more than longestBend. It also returns the energy that is at stake.
func (m *model) step(uphill int, trust float64) (step []float64, gain float64) {
	for shift := 1e-7; ; shift *= 1.25 {
		step, gain = make([]float64, len(m.x)), 0
		for k, mode := range m.modes {
			length := -m.slopes[k] / (math.Abs(m.curvatures[k]) + shift)
			gain -= length * m.slopes[k] / 2
			if k < uphill {
				length = -length
			}
			floats.AddScaled(step, length, mode)
		}
		if !(longest(step) > trust || m.widestBend(step) > longestBend) {
			return step, gain
		}
	}
}

// longestBend is in radians.
const longestBend = 0.6

// widestBend is the largest change of an angle in a step.
func (m *model) widestBend(step []float64) (widest float64) {
	for n, change := range m.internal(step) {
		if len(m.primitives[n].atoms) == 3 {
			widest = max(widest, math.Abs(change))
		}
	}
	return widest
}

// extent is the furthest that a step moves an atom, or changes a bond or a contact. Two fragments that part each go only half the way.
func (m *model) extent(step []float64) float64 {
	extent := longest(step)
	for n, change := range m.internal(step) {
		if m.primitives[n].kind == stretch {
			extent = max(extent, math.Abs(change))
		}
	}
	return extent
}
