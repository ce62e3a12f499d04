package poisson

import (
	"math"
	"slices"
	"testing"

	"ksdft/internal/block"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/testenv"
)

// Gaussians exp(−r²) have the potential erf(r)/r, in one box and in several.
func TestPairsOnGaussians(t *testing.T) {
	charges := []float64{1, -2, 3}
	for _, centres := range [][]molecule.Vector{{{0.1, 0.2, 0}, {4.3, 0.9, -1}, {-2, 3, 0.4}}, {{}, {41, 38.1, -35}, {-55, 0.3, 3}}} {
		g := testenv.Must(grid.New(testenv.Must(grid.NewShape(centres, 0.33, 7.5)), 2, parallel.NewTeam(2)))
		pairs := NewPairs[float32](g, NewLayout(parallel.NewTeam(2), g.Shape), Coulomb, Precise)
		window, only := pairs.Box()
		if only { // a narrower window, which is not centred
			window = pairs.Fit(Window{Lo: [3]int{window.Lo[0] + 1, window.Lo[1] + 2, window.Lo[2]}, Size: [3]int{window.Size[0] - 8, window.Size[1] - 8, window.Size[2] - 8}})
		}
		pairs.Prepare([]Window{window})
		solver, potential := pairs.NewSolver(), make([]float32, pairs.Size)
		solver.SetProduct(window, potential, potential)
		gaussian := func(_ int, x float64) float64 { return math.Exp(-x*x) / math.Sqrt(math.Pi) }
		for a, centre := range centres {
			solver.Spread(block.View([]float32{float32(charges[a])}, 1, 1), pairs.Around(centre, 4.5, 1, gaussian))
		}
		solver.Solve()
		solver.AddProduct(potential, 1, slices.Repeat([]float32{1}, pairs.Size))
		for _, near := range centres {
			for _, p := range g.Near(near, 2) {
				want := 0.0
				for a, centre := range centres {
					r := max(g.Position(int(p)).Minus(centre).Norm(), 1e-9)
					want += charges[a] * math.Erf(r) / r
				}
				if got := float64(potential[pairs.Place(g.Cells[p])]); !(math.Abs(got-want) <= 3e-5) {
					t.Fatalf("%g at %v, want %g", got, g.Position(int(p)), want)
				}
			}
		}
		// Two such Gaussians have the energy erf(d/√2)/d.
		want := charges[0] * math.Sqrt(2/math.Pi)
		for a, centre := range centres[1:] {
			d := centre.Minus(centres[0]).Norm()
			want += charges[a+1] * math.Erf(d/math.Sqrt2) / d
		}
		sum := block.New[float32](1, 1)
		solver.Gather(sum, pairs.Around(centres[0], 4.5, 1, gaussian))
		if got := float64(sum.At(0, 0)); !(math.Abs(got-want) <= 1e-5) {
			t.Errorf("the first Gaussian feels %g, want %g", got, want)
		}
	}
}
