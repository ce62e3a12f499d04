package scf

import (
	"math"
	"math/rand/v2"
	"sort"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
)

// MixFrontier rotates the occupied orbitals u toward the virtual ones, at random among all pairs whose
// levels are less than window apart. The widest angle has the given tangent. It reports whether there is such a pair.
func (v Virtuals[T]) MixFrontier(space *block.Space, u block.Matrix[T], lambda block.Square, window, tangent float64, rng *rand.Rand) bool {
	ranks := space.Team
	levels, toOccupied := dense.Eigen(ranks, lambda)
	if len(v.Levels) == 0 || v.Levels[0] >= levels[len(levels)-1]+window {
		return false
	}
	kappa := block.New[float64](len(v.Levels), len(levels))
	for i, level := range levels {
		for a := range sort.SearchFloat64s(v.Levels, level+window) {
			kappa.Set(a, i, math.Copysign(1+rng.Float64()/2, rng.NormFloat64())) // none is left out by chance
		}
	}
	squares, _ := dense.Eigen(ranks, dense.Product(ranks, kappa, kappa.Transposed(), 0))
	floats.Scale(tangent/math.Sqrt(floats.Max(squares)), kappa.All())
	kappa = dense.Product(ranks, v.vectors, dense.Product(ranks, kappa, toOccupied.Transposed(), 0), 0)
	block.Times(space, u, v.span, kappa, block.Accumulate)
	return true
}
