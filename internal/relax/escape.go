package relax

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/dense"
	"ksdft/internal/symmetry"
)

// Lengths in bohr that an atom moves.
const (
	escapeLength = 0.3
	// nearlySymmetric: so slight a distortion may give too little force to leave a saddle point.
	nearlySymmetric = 0.05
)

const (
	minimumProbes = 7
	maxEscapes    = 5
	// toldModes is how many of a given Hessian's lowest modes a saddle search is told of.
	toldModes = 12
)

// minimise descends. Forces keep a molecule's symmetry, so where it has any, it then looks for a way down that breaks it.
func (s *search) minimise(start *point) error {
	best, err := s.descend(start)
	defer func(before int) { s.outcome.StepsAfterProbes = s.outcome.Steps - before }(s.outcome.Steps)
	for err == nil && best != nil && s.outcome.Converged && s.outcome.Escapes < maxEscapes {
		group := symmetry.Find(s.atomsAt(best.x), nearlySymmetric)
		if len(group.Operations) == 1 || len(s.atoms) == 2 {
			return nil
		}
		var c curvatures
		if c, err = s.probe(best, probing{most: minimumProbes, breaking: group}); err != nil || c.lowest >= downhill {
			return err
		}
		s.moves = nil
		best, err = s.escape(best, c.softest, s.descend)
	}
	return err
}

// leave goes down the modes of negative curvature. If a saddle is sought, it leaves the lowest out.
func (s *search) leave(start *point, hessian dense.Matrix) error {
	const leastShare = 0.1 // of the first surplus curvature; flatter ones may be noise
	s.report(start)
	values, modes := dense.EigenApartFrom(s.settings.Team, hessian, s.settings.excluded(start.x))
	first := 0
	if s.settings.Saddle {
		first = 1
	}
	if first >= len(values) || values[first] >= 0 {
		return nil
	}
	count, _ := slices.BinarySearch(values, leastShare*values[first])
	if !s.settings.Saddle {
		_, err := s.escape(start, blend(modes[:count]), s.descend)
		return err
	}
	for _, mode := range slices.Backward(modes[:min(toldModes, len(modes))]) {
		s.tell(start, mode, dense.Apply(hessian, mode))
	}
	lower, err := s.escape(start, blend(modes[1:count]), s.climb)
	// The climb follows the softest mode, and so comes back if a surplus one has become that. Then each of the two lowest is pinned.
	for kept := 0; kept < 2 && lower == nil && err == nil && s.outcome.Converged; kept++ {
		others := slices.Delete(slices.Clone(modes[:count]), kept, kept+1)
		lower, err = s.escape(start, blend(others), func(p *point) (*point, error) { return s.slideAcross(modes[kept], p, start) })
	}
	return err
}

// tell records a short move that was not made, from the Hessian's action on its direction.
func (s *search) tell(at *point, direction, response []float64) {
	const length = 1e-3 // bohr
	to := &point{x: s.settings.moved(at.x, length, direction), gradient: slices.Clone(at.gradient)}
	floats.AddScaled(to.gradient, length, response)
	s.moves = append(s.moves, move{from: at, to: to})
}

// blend has less of each later mode. Equal shares of an even and an odd one would leave half the molecule where it is.
func blend(modes [][]float64) []float64 {
	sum := make([]float64, len(modes[0]))
	for k, mode := range modes {
		floats.AddScaled(sum, 1/float64(1+k), mode)
	}
	return sum
}

// slideAcross descends at right angles to a mode, and then climbs to the saddle nearby.
// If no way down is left there, it gives up and returns fallback.
func (s *search) slideAcross(uphill []float64, p, fallback *point) (*point, error) {
	sliding, saddle := s.asked, s.asked
	sliding.Saddle, sliding.across = false, uphill
	s.ask(sliding)
	p, err := s.descend(p)
	s.ask(saddle)
	if s.report(p); err != nil {
		return p, err
	}
	c, err := s.probe(p, probing{most: saddleProbes, start: uphill})
	if err != nil || c.lowest >= downhill {
		s.report(fallback)
		return fallback, err
	}
	return s.climb(p)
}

// ask changes what the search is for, and so forgets the moves.
func (s *search) ask(settings Settings) {
	s.asked, s.settings = settings, settings.holding(s.outcome.Straightened)
	s.moves = nil
}

// escape steps off a stationary point, and walks on from there. If that ends no lower, the point stands, and the result is nil.
func (s *search) escape(from *point, down []float64, walk func(*point) (*point, error)) (*point, error) {
	if s.outOfSteps() {
		s.outcome.Converged = false
		return nil, nil
	}
	s.kept = symmetry.Group{}
	floats.Scale(math.Copysign(escapeLength/longest(down), -floats.Dot(down, from.gradient)), down)
	lower, err := s.advance(from, s.modelAt(from), down)
	if err == nil {
		lower, err = walk(lower)
	}
	if err != nil {
		return nil, err
	}
	if s.outcome.Converged && lower.Baseline == from.Baseline && lower.Energy > from.Energy-energyNoise { // it was only the egg-box effect
		s.report(from)
		return nil, nil
	}
	s.outcome.Escapes++
	return lower, nil
}
