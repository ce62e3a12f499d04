package pseudo

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// A Gaussian that is too narrow for the lattice is summed with a wide one, in several places between the points.
func TestACompactFilterSumsAlikeWhereverItLies(t *testing.T) {
	const spacing, narrow, wide, radius = 0.335, 0.25, 1.0, 1.2
	sharp := func(r float64) float64 { return math.Exp(-r * r / (narrow * narrow)) }
	exact := math.Pow(math.Pi/(1/(narrow*narrow)+1/(wide*wide)), 1.5)
	worst := func(f func(r float64) float64) float64 {
		var errors []float64
		for _, shift := range []float64{0, 0.2, 0.5} {
			sum := 0.0
			for point := range 21 * 21 * 21 {
				x, y, z := float64(point/441-10)+shift, float64(point/21%21-10)+shift, float64(point%21-10)
				r := spacing * math.Sqrt(x*x+y*y+z*z)
				sum += f(r) * math.Exp(-r*r/(wide*wide)) * Power(spacing, 3)
			}
			errors = append(errors, math.Abs(sum/exact-1))
		}
		return floats.Max(errors)
	}
	filtered := projectorFilter.tabulate(spacing, 0, radius, radius+Spread*spacing, sharp)
	if before, after := worst(sharp), worst(filtered.At); !(before > 0.01 && after < 1e-4) {
		t.Errorf("the sum errs by %.1e, and by %.1e when filtered", before, after)
	}
}

// The Gaussian is a compensation charge's on the default grid.
func TestAFineTableHasASmoothSlope(t *testing.T) {
	const width = 0.64
	gaussian := func(r float64) float64 { return math.Exp(-r * r / (width * width)) }
	table := TabulateFinely(3, gaussian)
	for r := 0.0013; r < 2.8; r += 0.0013 {
		if miss := r * (table.SlopeOverR(r) + 2/(width*width)*gaussian(r)); !(math.Abs(miss) <= 2e-7) {
			t.Fatalf("the slope errs by %.1e at %g bohr", miss, r)
		}
	}
}
