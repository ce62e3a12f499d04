package dense

import (
	"math"

	"ksdft/internal/parallel"

	"gonum.org/v1/gonum/floats"
)

// EigenApartFrom diagonalises a symmetric matrix in the space orthogonal to some orthonormal vectors, on this rank alone.
func EigenApartFrom(team parallel.Team, m Matrix, excluded [][]float64) (values []float64, vectors [][]float64) {
	projector := Identity(m.Rows)
	for _, v := range excluded {
		AddOuter(projector, -1, v, v)
	}
	local := team.Local()
	projected := Product(local, projector, Product(local, m, projector, 0), 0)
	// The excluded directions are put above all others, and dropped.
	top := 1 + 2*math.Sqrt(floats.Dot(projected.All(), projected.All()))
	for _, v := range excluded {
		AddOuter(projected, top, v, v)
	}
	values, columns := Eigen(local, projected)
	values = values[:m.Rows-len(excluded)]
	rows := columns.Transposed()
	for k := range values {
		vectors = append(vectors, rows.Row(k))
	}
	return values, vectors
}

// AddOuter adds factor·a·bᵀ to m.
func AddOuter(m Matrix, factor float64, a, b []float64) {
	for i, v := range a {
		floats.AddScaled(m.Row(i), factor*v, b)
	}
}

// Apply is m·v.
func Apply(m Matrix, v []float64) []float64 {
	product := make([]float64, m.Rows)
	for i := range product {
		product[i] = floats.Dot(m.Row(i), v)
	}
	return product
}

// DiscTop is the top of Gershgorin's disc i of sign·m. No eigenvalue lies above all of them.
func DiscTop(m Matrix, i int, sign float64) float64 {
	return floats.Norm(m.Row(i), 1) - math.Abs(m.At(i, i)) + sign*m.At(i, i)
}
