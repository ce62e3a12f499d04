package dense

import (
	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/parallel"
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

// OrthonormaliseRows is Gram and Schmidt's method, done twice on a panel at a time. The rows must be independent.
func OrthonormaliseRows(team parallel.Team, m Matrix) {
	const width = 16
	team = team.Local()
	for lo := 0; lo < m.Rows; lo += width {
		done, panel := m.Slice(0, lo), m.Slice(lo, min(lo+width, m.Rows))
		for range 2 {
			if lo > 0 {
				parts := Product(team, done, panel.Transposed(), 0)
				block.Combine(panel.All(), 1, panel.Data, -1, Product(team, parts, done, block.TransposeA).Data)
			}
			var within Basis
			for i := range panel.Rows {
				within.Add(panel.Row(i), 0)
			}
		}
	}
}
