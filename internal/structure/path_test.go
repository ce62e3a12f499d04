package structure

import (
	"slices"
	"testing"

	"ksdft/internal/ground"
	"ksdft/internal/molecule"
	"ksdft/internal/plan"
)

func TestAPathTightensAsItsForcesFall(t *testing.T) {
	const tolerance = 1e-5
	var residuals []float64
	path := NewServedPath(func(positions []molecule.Vector, options ground.Options) (*ground.Result, error) {
		r := &ground.Result{Forces: positions, Residual: max(options.Need.Force/plan.ForcePerResidual, tolerance)}
		r.Tolerance = r.Residual
		residuals = append(residuals, r.Residual)
		return r, nil
	})
	for _, force := range []float64{1, 1, 1e-4, 1e-4} {
		if _, err := path.Next([]molecule.Vector{{force, 0, 0}}, ground.Options{}); err != nil {
			t.Fatal(err)
		}
	}
	// The third geometry is taken for one with large forces, and then solved again.
	if want := []float64{tolerance, 4e-4, 4e-4, tolerance, tolerance}; !slices.Equal(residuals, want) {
		t.Errorf("residuals %v, want %v", residuals, want)
	}
}
