package relax

import (
	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
)

// updateBFGS makes H·s = y for a move s and the gradient's change y, by H += y·yᵀ/(s·y) − Hs·(Hs)ᵀ/(s·Hs).
// Powell's damping of y keeps H positive definite.
func updateBFGS(hessian dense.Matrix, move, change []float64) {
	predicted := dense.Apply(hessian, move)
	expected, seen := floats.Dot(move, predicted), floats.Dot(move, change)
	if !(expected > 0) {
		return
	}
	if seen < 0.2*expected {
		share := 0.8 * expected / (expected - seen)
		block.Combine(change, share, change, 1-share, predicted)
		seen = 0.2 * expected
	}
	dense.AddOuter(hessian, 1/seen, change, change)
	dense.AddOuter(hessian, -1/expected, predicted, predicted)
}

// updateBofill lets H have negative curvature. With the misfit j = y − Hs, it mixes the rank-one update j·jᵀ/(j·s),
// with the weight φ = (j·s)²/(j²s²), and Powell's symmetric one (Bofill, J. Comput. Chem. 15, 1).
func updateBofill(hessian dense.Matrix, move, change []float64) {
	misfit := floats.SubTo(make([]float64, len(move)), change, dense.Apply(hessian, move))
	js, ss, jj := floats.Dot(misfit, move), floats.Dot(move, move), floats.Dot(misfit, misfit)
	if !(ss*jj > 0) {
		return
	}
	weight := js * js / (ss * jj)
	dense.AddOuter(hessian, js/(ss*jj), misfit, misfit)
	addPowell(hessian, 1-weight, move, misfit)
}

// addPowell adds weight times the least symmetric change that adds misfit to H·move.
func addPowell(hessian dense.Matrix, weight float64, move, misfit []float64) {
	ss := floats.Dot(move, move)
	dense.AddOuter(hessian, weight/ss, misfit, move)
	dense.AddOuter(hessian, weight/ss, move, misfit)
	dense.AddOuter(hessian, -weight*floats.Dot(misfit, move)/(ss*ss), move, move)
}
