package pathway

import (
	"math"
	"math/rand/v2"
	"slices"

	"ksdft/internal/molecule"
)

// shortest is the variant of a geodesic that is the best of several trials. Any other is one trial, from further aside.
const shortest = 0

// geodesic is a short way from a to b, in 17 points. It needs no forces.
func (m metric) geodesic(a, b geometry, variant int) []geometry {
	const fitSteps = 30
	trials, noise := 9, 0.2 // bohr; it breaks any symmetry
	if variant != shortest {
		trials, noise = 1, 0.6
	}
	b = m.aligned(b, a)
	rng := rand.New(rand.NewPCG(40, uint64(variant)))
	var best []geometry
	least := math.Inf(1)
	for trial := range trials {
		shake := make(geometry, len(a))
		for atom := range shake {
			shake[atom] = molecule.Vector{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}
		}
		start := moved(between(a, b, float64((trial+variant)%3)/2), noise, m.held(shake))
		path := m.smoothed(m.halved(m.smoothed([]geometry{a, m.interpolated(a, b, 0.5, start, fitSteps), b}, 3)), 6)
		if length := m.lengthOf(m.halved(path)); length < least {
			best, least = path, length
		}
	}
	return m.smoothed(m.halved(m.smoothed(m.halved(best), 15)), 10)
}

func (m metric) lengthOf(path []geometry) (sum float64) {
	for n := range path[1:] {
		sum += m.length(path[n], path[n+1])
	}
	return sum
}

// halved has a further point in each segment.
func (m metric) halved(path []geometry) (finer []geometry) {
	for n := range path[1:] {
		finer = append(finer, path[n], between(path[n], path[n+1], 0.5))
	}
	return append(finer, path[len(path)-1])
}

// smoothed lowers the sum of the half segments' squared lengths, one point at a time. That shortens the path, and spaces its points evenly.
func (m metric) smoothed(path []geometry, sweeps int) []geometry {
	path = slices.Clone(path)
	for range sweeps {
		for n := 1; n < len(path); n++ {
			path[n] = m.aligned(path[n], path[n-1])
		}
		for n := 1; n < len(path)-1; n++ {
			path[n] = m.fit(path[n], m.halfSegments(path[n-1], path[n+1]), 1)
		}
	}
	return path
}

func (m metric) halfSegments(neighbours ...geometry) residuals {
	return func(x geometry, visit func(pair, float64, molecule.Vector)) {
		for _, neighbour := range neighbours {
			middle := between(x, neighbour, 0.5)
			for _, p := range m.pairs {
				here, slope := p.at(x)
				halfway, halfwaySlope := p.at(middle)
				there, _ := p.at(neighbour)
				visit(p, here-halfway, slope.Minus(halfwaySlope.Times(0.5)))
				visit(p, halfway-there, halfwaySlope.Times(0.5))
			}
		}
	}
}
