package surface

import (
	"context"
	"slices"
	"testing"

	"ksdft/internal/ground"
	"ksdft/internal/molecule"
	"ksdft/internal/plan"
	"ksdft/internal/testenv"
)

func TestAWalkTightensAsItsForcesFall(t *testing.T) {
	const tolerance = 1e-5
	var residuals []float64
	moveTo := func(_ context.Context, positions []molecule.Vector, request ground.Request) (*Point, error) {
		point := &Point{Result: &ground.Result{Forces: positions, Converged: true}, precision: plan.Precision{Preset: tolerance}}
		point.Residual = point.toleranceFor(request.Need)
		residuals = append(residuals, point.Residual)
		return point, nil
	}
	walk := ServedWalk()
	for _, force := range []float64{1, 1, 1e-4, 1e-4} {
		testenv.Must(walk.Next(context.Background(), moveTo, []molecule.Vector{{force, 0, 0}}, ground.Request{}))
	}
	// The third geometry is taken for one with large forces, and then solved again.
	if want := []float64{tolerance, 4e-4, 4e-4, tolerance, tolerance}; !slices.Equal(residuals, want) {
		t.Errorf("residuals %v, want %v", residuals, want)
	}
}
