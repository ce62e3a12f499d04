package surface

import (
	"context"
	"math"
	"strings"
	"testing"

	"ksdft/internal/ground"
	"ksdft/internal/input"
	"ksdft/internal/parallel"
	"ksdft/internal/plan"
	"ksdft/internal/testenv"
)

func solved(atoms string, overrides ...string) (*Surface, *Point) {
	team := parallel.NewTeam(2)
	s := New(team, testenv.Must(plan.Prepare(team, testenv.Must(input.Parse("in.xyz", atoms, overrides)))))
	request := ground.Request{Need: plan.Need{Forces: true, ForceError: 1e-6}, Checks: ground.AllChecks()}
	return s, testenv.Must(s.MoveTo(context.Background(), s.Atoms().Positions(), request))
}

// Norm-conserving potentials take a finer grid for forces, so an energy from any other solve would fail this.
func TestTheForcesAreTheEnergysSlope(t *testing.T) {
	const step = 0.01
	for _, functional := range []string{"xc=lda", "xc=pbe"} {
		s, centre := solved("H 0 0 0\nH 0 0 0.8", functional, "forces=true")
		energyAt := func(shift float64) float64 {
			positions := centre.Atoms.Positions()
			positions[0][2] -= shift / 2
			positions[1][2] += shift / 2
			return testenv.Must(s.Near(context.Background(), positions, 1e-6)).Energy.Total
		}
		ahead, behind := energyAt(step), energyAt(-step)
		if slope := (ahead - behind) / (2 * step); !(math.Abs(slope+centre.Forces[1][2]) <= 3e-5) {
			t.Errorf("%s: slope %.6f, force %.6f", functional, slope, centre.Forces[1][2])
		}
		if dip := (ahead+behind)/2 - centre.Energy.Total; !(dip > 0 && dip < 3e-5) {
			t.Errorf("%s: the centre lies %.1e Ha below its neighbours", functional, dip)
		}
		if s.Atoms()[1] != centre.Atoms[1] {
			t.Errorf("%s: a visit has moved the surface", functional)
		}
	}
}

// Two patterns of the spins lie within what the preset allows four atoms, and the fresh start is made to find one of them.
func TestThePlainEnergyIsNotAnotherStates(t *testing.T) {
	for moments, isAnother := range map[string]bool{"[1, 1, -1, -1]": true, "[1, -1, -1, 1]": false} {
		s, point := solved("H 0 0 0\nH 0 0 2.6\nH 0 3.3 0\nH 0 3.3 2.6", "accuracy=draft", "forces=true", "moments="+moments)
		own := point.Energy.Total
		s.Setup().Job.Moments = []float64{1, -1, -1, 1}
		if err := s.UsePlainEnergy(context.Background(), point.Result); err != nil {
			t.Fatal(err)
		}
		if isAnother != (point.Energy.Total == own) {
			t.Errorf("%s: %.6f Ha for %.6f", moments, point.Energy.Total, own)
		}
		if isAnother != strings.Contains(strings.Join(point.Warnings, "\n"), "another state") {
			t.Errorf("%s: warnings %q", moments, point.Warnings)
		}
	}
}
