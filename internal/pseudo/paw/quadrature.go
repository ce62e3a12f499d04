package paw

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"ksdft/internal/molecule"
	"ksdft/internal/pseudo"
)

// sphereRule integrates over directions. Its weights sum to 4π.
type sphereRule struct {
	directions []molecule.Vector
	weights    []float64
}

func (s *sphereRule) add(direction molecule.Vector, share float64) {
	s.directions = append(s.directions, direction.Unit())
	s.weights = append(s.weights, 4*math.Pi*share)
}

// addCyclic adds (0, ±a, ±b) and its cyclic permutations.
func (s *sphereRule) addCyclic(a, b, share float64) {
	for i := range 12 {
		var v molecule.Vector
		v[i%3] = a * float64(1-2*(i/3%2))
		v[(i+1)%3] = b * float64(1-2*(i/6))
		s.add(v, share)
	}
}

// ruleOfDegree is exact for polynomials up to at least that degree.
func ruleOfDegree(degree int) (s sphereRule) {
	switch {
	case degree <= 5: // the icosahedron's corners
		s.addCyclic(1, math.Phi, 1.0/12)
	case degree <= 9: // its corners and the centres of its faces
		s.addCyclic(1, math.Phi, 25.0/840)
		s.addCyclic(math.Phi, 1/math.Phi, 27.0/840)
		for i := range 8 {
			s.add(molecule.Vector{float64(1 - 2*(i&1)), float64(1 - (i & 2)), float64(1 - (i&4)/2)}, 27.0/840)
		}
	default: // Gauss in cos θ, and equal steps in φ
		heights, weights := gaussLegendre(degree/2+1, -1, 1)
		for i, z := range heights {
			for k := range degree + 1 {
				sin, cos := math.Sincos(2 * math.Pi * (float64(k) + float64(i%2)/2) / float64(degree+1))
				ring := math.Sqrt(1 - z*z)
				s.add(molecule.Vector{ring * cos, ring * sin, z}, weights[i]/float64(2*(degree+1)))
			}
		}
	}
	return s
}

func gaussLegendre(n int, from, to float64) (nodes, weights []float64) {
	nodes, weights = make([]float64, n), make([]float64, n)
	quad.Legendre{}.FixedLocations(nodes, weights, from, to)
	return nodes, weights
}

// Harmonics are numbered L = l² + m, with m from 0 to 2l.

func harmonicCount(highest int) int { return (highest + 1) * (highest + 1) }

func momentumOf(harmonic int) int { return int(math.Sqrt(float64(harmonic))) }

// solidHarmonics returns r^l·Y_L at a point, and the three components of each one's gradient.
func solidHarmonics(highest int, at molecule.Vector) (values, gradients []float64) {
	var harmonics []pseudo.Harmonic
	for l := range highest + 1 {
		harmonics = append(harmonics, pseudo.Harmonic{L: l, Radial: one})
	}
	values, gradients = make([]float64, harmonicCount(highest)), make([]float64, 3*harmonicCount(highest))
	pseudo.Evaluate(values, harmonics, at)
	pseudo.EvaluateGradients(gradients, harmonics, at)
	return values, gradients
}

var one = pseudo.Tabulate(1.1, func(float64) float64 { return 1 })
