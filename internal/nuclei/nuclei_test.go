package nuclei

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/pseudo"
	"ksdft/internal/testenv"
)

// r^l·Y_lm·exp(−r²) has the norm Γ(l + 3/2)/2^(l + 5/2), and functions of different l and m are orthogonal.
func TestCentredFunctionsHaveTheirAnalyticOverlaps(t *testing.T) {
	radial := pseudo.Tabulate(4.5, func(r float64) float64 { return math.Exp(-r * r) })
	ions := []Ion{{Species: &pseudo.Species{Separable: []pseudo.Harmonic{{L: 0, Radial: radial}, {L: 1, Radial: radial}}}, Position: molecule.Vector{0.1, 0.2, -0.1}}}
	g := testenv.Must(grid.New(testenv.Must(grid.NewShape([]molecule.Vector{{}}, 0.4, 5)), 6, parallel.NewTeam(2)))
	functions, u := NewCentred[float64](g, ions, ProjectorsOf, Values), block.New[float64](g.Rows, 4)
	functions.Adder(dense.Identity(4))(u, 0)
	overlaps := functions.Overlaps(g.Space, u, nil)
	for i, l := range []float64{0, 1, 1, 1} {
		overlaps.Row(i)[i] -= math.Gamma(l+1.5) / math.Pow(2, l+2.5)
	}
	if size := floats.Norm(overlaps.All(), math.Inf(1)); !(size <= 1e-8) {
		t.Errorf("off by %g", size)
	}
}
