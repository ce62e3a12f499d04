package molecule

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// Motion is an orthogonal map about From, and then a shift to To.
type Motion struct {
	// Images are those of x, y and z.
	Images   Axes
	From, To Vector
}

// Apply moves positions.
func (m Motion) Apply(positions []Vector) []Vector {
	moved := make([]Vector, len(positions))
	for a, p := range positions {
		moved[a] = m.Images.Compose(p.Minus(m.From)).Plus(m.To)
	}
	return moved
}

// Superpose is the rotation and shift that take positions nearest to their targets (Kabsch, Acta Cryst. A34, 827).
func Superpose(positions, targets []Vector) Motion { return superpose(positions, targets, 1) }

// superpose has a determinant of 1, or of −1 for a mirror image.
func superpose(positions, targets []Vector, determinant float64) Motion {
	m := Motion{Images: PlainAxes, From: Mean(positions), To: Mean(targets)}
	covariance := mat.NewDense(3, 3, nil)
	for a := range positions {
		p, q := positions[a].Minus(m.From), targets[a].Minus(m.To)
		covariance.RankOne(covariance, 1, mat.NewVecDense(3, p[:]), mat.NewVecDense(3, q[:]))
	}
	var svd mat.SVD
	if !svd.Factorize(covariance, mat.SVDFull) {
		return m
	}
	var u, v mat.Dense
	svd.UTo(&u)
	svd.VTo(&v)
	last := math.Copysign(1, determinant*mat.Det(&u)*mat.Det(&v))
	for i := range 3 {
		for j := range 3 {
			m.Images[i][j] = u.At(i, 0)*v.At(j, 0) + u.At(i, 1)*v.At(j, 1) + last*u.At(i, 2)*v.At(j, 2)
		}
	}
	return m
}

// Deviation is the root mean square distance of positions from their targets, once they are superposed.
func Deviation(positions, targets []Vector) float64 {
	sum := 0.0
	for a, p := range Superpose(positions, targets).Apply(positions) {
		sum += p.Minus(targets[a]).Dot(p.Minus(targets[a]))
	}
	return math.Sqrt(sum / float64(len(positions)))
}
