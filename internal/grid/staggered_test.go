package grid

import (
	"math"
	"testing"

	"ksdft/internal/block"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/testenv"
)

func TestAHalfStepGivesTheValuesOnTheStaggeredGrid(t *testing.T) {
	stretch := Stretch{Margins: []float64{2}, Slope: 1, Blur: 0.5}
	g := testenv.Must(New(testenv.Must(NewStretchedShape([]molecule.Vector{{0.1, 0, -0.2}}, 0.3, 7, stretch)), 12, parallel.NewTeam(2)))
	stored := func(on *Grid) block.Matrix[float64] {
		m := block.New[float64](on.Rows, 1)
		for p := range on.Rows {
			m.Set(p, 0, math.Sqrt(on.Volumes[p])*gaussian(on.Position(p)))
		}
		return m
	}
	want, got := stored(g.Staggered()), block.New[float64](g.Rows, 1)
	NewHalfStep[float64](g).Up(got, stored(g), got.Clone())
	norm := 0.0
	for p := range g.Rows {
		if norm += want.At(p, 0) * want.At(p, 0); !(math.Abs(got.At(p, 0)-want.At(p, 0)) <= 1e-4) {
			t.Fatalf("at %v: %g, want %g", g.Position(p), got.At(p, 0), want.At(p, 0))
		}
	}
	if exact := math.Pow(math.Pi/2, 1.5); !(math.Abs(norm-exact) <= 1e-6) {
		t.Errorf("the staggered points sum to %.8f, want %.8f", norm, exact)
	}
}
