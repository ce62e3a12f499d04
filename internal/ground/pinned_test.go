package ground

import (
	"math"
	"testing"
)

// cost is what a solve takes on any machine.
type cost struct{ iterations, builds int }

// These are the program's own numbers for water, so they show a change and not an error. One that is meant also raises input's Revision.
func TestEachFunctionalKeepsItsEnergyAndItsCost(t *testing.T) {
	const atoms = "O 0 0 -0.293252\nH 0 0.757481 0.293252\nH 0 -0.757481 0.293252"
	run := func(overrides ...string) *Solution {
		return mustSolve(NewProblem(team(), prepare(atoms, overrides...)))
	}
	for _, c := range []struct {
		xc             string
		tight          float64
		energy, forces cost
	}{
		{xc: "lda", tight: -17.125869927626, energy: cost{iterations: 9}, forces: cost{iterations: 11}},
		{xc: "pbe", tight: -17.323700932044, energy: cost{iterations: 7}, forces: cost{iterations: 8}},
		{xc: "r2scan", tight: -17.277296477220, energy: cost{iterations: 7}, forces: cost{iterations: 9}},
		{xc: "pbe0", tight: -17.301632357906, energy: cost{iterations: 9, builds: 2}, forces: cost{iterations: 10, builds: 3}},
		{xc: "b3lyp", tight: -17.360241258088, energy: cost{iterations: 9, builds: 2}, forces: cost{iterations: 10, builds: 3}},
		{xc: "wb97x-v", tight: -17.260686268070, energy: cost{iterations: 9, builds: 2}, forces: cost{iterations: 10, builds: 3}},
		{xc: "wb97m-v", tight: -17.248224393398, energy: cost{iterations: 9, builds: 2}, forces: cost{iterations: 10, builds: 3}},
	} {
		t.Run(c.xc, func(t *testing.T) {
			if got := run("xc="+c.xc, "solver.tolerance=1e-6").Energy.Total; !(math.Abs(got-c.tight) <= 1e-8) {
				t.Errorf("energy %.12f, want %.12f", got, c.tight)
			}
			for forces, want := range map[string]cost{"forces=false": c.energy, "forces=true": c.forces} {
				r := run("xc="+c.xc, forces)
				if max(r.Iterations-want.iterations, want.iterations-r.Iterations) > 1 { // round-off may tip the last one
					t.Errorf("%s: %d iterations, want %d", forces, r.Iterations, want.iterations)
				}
				if r.Refreshes != want.builds {
					t.Errorf("%s: %d Fock builds, want %d", forces, r.Refreshes, want.builds)
				}
			}
		})
	}
}
