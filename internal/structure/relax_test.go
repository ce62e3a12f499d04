package structure

import (
	"context"
	"testing"

	"ksdft/internal/ground"
	"ksdft/internal/input"
	"ksdft/internal/parallel"
	"ksdft/internal/plan"
	"ksdft/internal/surface"
	"ksdft/internal/testenv"
)

// The search ends with probes, after which the workspace no longer holds the reported geometry.
func TestOnlyTheReportedGeometryGetsItsProperties(t *testing.T) {
	job := testenv.Must(input.Parse("in.xyz", "O 0 0 0\nH 0 0.8 0.6\nH 0 -0.8 0.6", []string{"xc=pbe", "accuracy=draft", "forces=true", "cube=lumo"}))
	team := parallel.NewTeam(2)
	setup := testenv.Must(plan.Prepare(team, job))
	best := testenv.Must(Relaxation{
		Surface:  surface.New(team, setup),
		Reported: surface.Reported(setup, false),
		Observe: func(step int, r *ground.Result, _ float64) {
			if testenv.Wrong(t, r.Charges != nil) ||
				testenv.Wrong(t, r.LUMO != nil) {
				t.Errorf("at step %d", step)
			}
		},
	}.Run(context.Background()))
	if testenv.Wrong(t, best.Outcome.Probes == 0) ||
		testenv.Wrong(t, len(best.Result.Charges) != 3) ||
		testenv.Wrong(t, best.Result.LUMO == nil) ||
		testenv.Wrong(t, len(best.Centre.Pictures.Fields) != 1) ||
		testenv.Wrong(t, best.Result.Energy.Total != best.Trail[best.Outcome.Best].Energy) {
		t.Errorf("%+v", best.Result)
	}
}
