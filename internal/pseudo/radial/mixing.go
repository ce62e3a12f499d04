package radial

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func weightedDot(weights, a, b []float64) (sum float64) {
	for i, w := range weights {
		sum += w * a[i] * b[i]
	}
	return sum
}

// Anderson mixes the last few potentials so that the residual is least.
type Anderson struct{ inputs, residuals [][]float64 }

// Next returns the next input, given this one and its residual.
func (a *Anderson) Next(input, residual, weights []float64) []float64 {
	const memory, share = 4, 0.6
	keep := max(len(a.inputs)-memory+1, 0)
	a.inputs, a.residuals = append(a.inputs[keep:], input), append(a.residuals[keep:], residual)
	n := len(a.inputs)
	overlaps := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			overlaps.SetSym(i, j, weightedDot(weights, a.residuals[i], a.residuals[j]))
		}
		overlaps.SetSym(i, i, overlaps.At(i, i)*(1+1e-8))
	}
	var shares mat.VecDense
	_ = shares.SolveVec(overlaps, mat.NewVecDense(n, slices.Repeat([]float64{1}, n))) // the ridge keeps it regular
	mixed, sum := make([]float64, len(input)), mat.Sum(&shares)
	for i := range n {
		floats.AddScaled(mixed, shares.AtVec(i)/sum, a.inputs[i])
		floats.AddScaled(mixed, share*shares.AtVec(i)/sum, a.residuals[i])
	}
	return mixed
}
