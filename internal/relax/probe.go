package relax

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/symmetry"
)

const (
	// probeLength is the furthest that a probe moves an atom, in bohr. A search for a way
	// down takes a long one, to average out the egg-box effect; a saddle's mode needs a short one, as the surface is far from harmonic.
	probeLength       = 0.08
	saddleProbeLength = 0.02
	// downhill is the curvature below which a direction counts as a way down, in hartree/bohr².
	downhill = -4e-4
)

// probing says how to look for the softest direction.
type probing struct {
	most int
	// start, unless nil, is the first direction.
	start []float64
	// breaking, unless it is empty, confines the search to directions that break this symmetry.
	breaking symmetry.Group
}

// confine takes out of v the part that has the symmetry.
func (p probing) confine(v []float64) {
	floats.Sub(v, molecule.Flatten(p.breaking.Symmetrised(molecule.Vectors(v))))
}

// curvatures are probed directions, and the Hessian's action on each.
type curvatures struct {
	directions dense.Basis
	responses  [][]float64
	// lowest is the least curvature within their span, along softest.
	lowest  float64
	softest []float64
}

// probe looks for the softest direction at a point, by Davidson's method with one difference of
// forces a step. The model Hessian is the preconditioner, and weights the start toward soft modes.
func (s *search) probe(at *point, how probing) (c curvatures, err error) {
	t := s.settings.coordinatesOf(s.atomsAt(at.x)).at(at.x)
	_, modes := dense.EigenApartFrom(s.settings.Team, t.modelHessian(), t.projectedOut)
	rng := rand.New(rand.NewPCG(7, 7))
	residual, reach := make([]float64, len(at.x)), probeLength
	if s.settings.Saddle {
		residual, reach = slices.Clone(at.gradient), saddleProbeLength
	}
	extend := func() bool {
		next := t.yield(residual)
		if how.start != nil {
			next, how.start = slices.Clone(how.start), nil
		}
		whole := floats.Norm(next, 2)
		how.confine(next)
		t.projectedOut.Remove(next)
		return c.directions.Add(next, 0.05*whole)
	}
	for range min(how.most, len(modes)) {
		for attempt := 0; !extend(); attempt++ {
			if attempt == 10 { // every direction has been probed
				return c, nil
			}
			for _, mode := range modes {
				floats.AddScaled(residual, rng.NormFloat64(), mode)
			}
		}
		direction := c.directions[len(c.directions)-1]
		length := reach / longest(direction)
		probed, err := s.evaluate(Probe, s.settings.moved(at.x, length, direction))
		if err != nil {
			return c, err
		}
		s.moves = append(s.moves, move{from: at, to: probed})
		response := difference(probed.gradient, at.gradient)
		floats.Scale(1/length, response)
		t.projectedOut.Remove(response)
		c.responses = append(c.responses, response)
		residual = c.diagonalise()
		if c.lowest < 3*downhill && (!s.settings.Saddle || floats.Norm(residual, 2) < -0.4*c.lowest) {
			break
		}
	}
	return c, nil
}

// diagonalise sets lowest and softest, and returns H·softest − lowest·softest.
func (c *curvatures) diagonalise() (residual []float64) {
	n := len(c.directions)
	projected := block.New[float64](n, n)
	for i, direction := range c.directions {
		for j, response := range c.responses {
			projected.Row(i)[j] += floats.Dot(direction, response) / 2
			projected.Row(j)[i] += floats.Dot(direction, response) / 2
		}
	}
	values, vectors := dense.Eigen(parallel.Team{}, projected)
	c.lowest = values[0]
	c.softest, residual = make([]float64, len(c.directions[0])), make([]float64, len(c.directions[0]))
	for i := range n {
		floats.AddScaled(c.softest, vectors.At(i, 0), c.directions[i])
		floats.AddScaled(residual, vectors.At(i, 0), c.responses[i])
	}
	c.directions.Remove(residual)
	return residual
}
