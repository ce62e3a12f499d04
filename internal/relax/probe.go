package relax

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/comm"
	"ksdft/internal/dense"
)

const (
	// probeLength is the furthest that a probe moves an atom, in bohr: enough to average out much of the grid's ripple.
	probeLength = 0.08
	// downhill is the curvature below which a direction counts as a way down, in hartree/bohr².
	downhill = -4e-4
)

// curvatures are probed directions, and the Hessian's action on each.
type curvatures struct {
	directions directions
	responses  [][]float64
	// lowest is the least curvature within their span, along softest.
	lowest  float64
	softest []float64
}

// probe looks for the softest direction at a point, by Davidson's method with one difference of
// forces a step. The model Hessian is the preconditioner, and weights the start toward soft modes.
// It ends early once the curvature is below enough.
func (s *search) probe(at point, count int, enough float64) (c curvatures, err error) {
	barred := s.settings.barred(at.x)
	values, vectors := dense.EigenApartFrom(modelHessian(s.atomsAt(at.x)), barred)
	rng := rand.New(rand.NewPCG(7, 7))
	residual := make([]float64, len(at.x))
	for range min(count, len(values)) {
		for fresh := false; !fresh; {
			next := make([]float64, len(at.x))
			for k, v := range vectors {
				floats.AddScaled(next, floats.Dot(v, residual)/values[k], v)
			}
			if fresh = c.directions.add(next, 1e-6); !fresh {
				for _, v := range vectors {
					floats.AddScaled(residual, float64(1-2*rng.IntN(2)), v)
				}
			}
		}
		direction := c.directions[len(c.directions)-1]
		length := probeLength / longest(direction)
		probed, err := s.evaluate(Probe, s.settings.moved(at.x, length, direction))
		if err != nil {
			return c, err
		}
		block.Combine(probed.gradient, 1/length, probed.gradient, -1/length, at.gradient)
		barred.remove(probed.gradient)
		c.responses = append(c.responses, probed.gradient)
		if residual = c.diagonalise(); c.lowest < enough {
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
	values, vectors := dense.Eigen(comm.Single{}, projected)
	c.lowest = values[0]
	c.softest, residual = make([]float64, len(c.directions[0])), make([]float64, len(c.directions[0]))
	for i := range n {
		floats.AddScaled(c.softest, vectors.At(i, 0), c.directions[i])
		floats.AddScaled(residual, vectors.At(i, 0), c.responses[i])
	}
	c.directions.remove(residual)
	return residual
}

// imprint makes a Hessian act on the probed directions as was measured.
func (c *curvatures) imprint(hessian dense.Matrix) {
	for i, direction := range c.directions {
		misfit := slices.Clone(c.responses[i])
		floats.Sub(misfit, dense.Apply(hessian, direction))
		addPowell(hessian, 1, direction, misfit)
	}
}
