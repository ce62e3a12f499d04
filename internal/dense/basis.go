package dense

import (
	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
)

// Basis is an orthonormal set of vectors.
type Basis [][]float64

// Remove takes their parts out of v.
func (b Basis) Remove(v []float64) {
	var partial [32]float64
	for _, direction := range b {
		block.Combine(v, 1, v, -block.Dot(v, direction, partial[:]), direction)
	}
}

// Add takes in what is new in v, unless that is no longer than least.
func (b *Basis) Add(v []float64, least float64) bool {
	b.Remove(v)
	b.Remove(v)
	norm := floats.Norm(v, 2)
	if norm > least {
		floats.Scale(1/norm, v)
		*b = append(*b, v)
	}
	return norm > least
}
