package esp

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/molecule"
	"ksdft/internal/testenv"
)

func TestPointChargesAreFoundAgain(t *testing.T) {
	methoxide := molecule.Atoms{
		{Element: 6},
		{Element: 8, Position: molecule.Vector{0, 0, 2.6}},
		{Element: 1, Position: molecule.Vector{1.9, 0, -0.8}},
		{Element: 1, Position: molecule.Vector{-0.95, 1.65, -0.8}},
		{Element: 1, Position: molecule.Vector{-0.95, -1.65, -0.8}},
	}
	want, points := []float64{0.5, -0.9, -0.18, -0.2, -0.22}, Points(methoxide)
	potential := make([]float64, len(points))
	for k, point := range points {
		for a, atom := range methoxide {
			potential[k] += want[a] / point.Minus(atom.Position).Norm()
		}
	}
	fit := NewFit(methoxide, -1, points, potential)
	if got := testenv.Must(fit.MerzKollman()); !(floats.Distance(got, want, 1) < 1e-8) {
		t.Errorf("got %v, want %v", got, want)
	}
	resp := testenv.Must(fit.RESP())
	if testenv.Wrong(t, resp[2] != resp[4]) ||
		testenv.Wrong(t, !(math.Abs(floats.Sum(resp)+1) < 1e-9)) ||
		testenv.Wrong(t, !(resp[0] > 0.3 && resp[0] < want[0]-1e-3)) {
		t.Errorf("RESP: %v", resp)
	}
}
