package structure

import (
	"testing"

	"ksdft/internal/ground"
	"ksdft/internal/input"
	"ksdft/internal/parallel"
	"ksdft/internal/plan"
	"ksdft/internal/testenv"
)

func TestTheLowestMultiplicityIsKept(t *testing.T) {
	for _, c := range []struct {
		atom string
		// energies are those of multiplicities 1, 3, 5 and so on.
		energies      []float64
		lowest, tried int
	}{
		{"O", []float64{0, 0.01, -1}, 1, 2},
		{"O", []float64{0, -0.05, 0.3}, 3, 3},
		{"Fe", []float64{0, 0.02, -0.03, 0.01, -1}, 5, 4}, // a metal's high spin may lie beyond a rise
	} {
		job := testenv.Must(input.Parse("in.xyz", c.atom+" 0 0 0", []string{"multiplicity=auto", "grid.spacing=0.6bohr", "grid.radius=3bohr", "potentials=paw"}))
		winner := testenv.Must(LowestMultiplicity(job, func(trial *input.Job) (*ground.Calculation, *ground.Result, error) {
			setup := testenv.Must(plan.Prepare(parallel.NewTeam(2), trial))
			r := &ground.Result{Description: setup.Describe(1, nil, nil)}
			r.Energy.Total = c.energies[r.Multiplicity/2]
			return testenv.Must(ground.New(setup, parallel.NewTeam(2))), r, nil
		}))
		if winner.Setup.Multiplicity != c.lowest || len(winner.States) != c.tried {
			t.Errorf("%+v: multiplicity %d of %v", c, winner.Setup.Multiplicity, winner.States)
		}
	}
}
