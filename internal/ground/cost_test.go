package ground

import (
	"math"
	"testing"

	"ksdft/internal/input"
	"ksdft/internal/parallel"
	"ksdft/internal/plan"
	"ksdft/internal/testenv"
)

// Iterations and Fock builds are what a solve costs, whatever the machine. Each bound leaves room for round-off, and no more.
func TestAnOrdinaryMoleculeTakesFewIterations(t *testing.T) {
	for _, c := range []struct {
		overrides          []string
		iterations, builds int
	}{
		{overrides: []string{"xc=lda"}, iterations: 10},
		{overrides: []string{"xc=pbe"}, iterations: 10},
		{overrides: []string{"xc=pbe", "forces=true"}, iterations: 20},
		{overrides: []string{"xc=pbe", "solvent=water"}, iterations: 10},
		{overrides: []string{"xc=r2scan"}, iterations: 10},
		{overrides: []string{"xc=pbe0"}, iterations: 18, builds: 2},
		{overrides: []string{"xc=b3lyp", "forces=true"}, iterations: 31, builds: 5},
		{overrides: []string{"xc=wb97m-v"}, iterations: 18, builds: 3},
	} {
		job := testenv.Must(input.Load(testenv.Repository("testdata/molecules/acetamide.xyz"), c.overrides))
		r := mustSolve(NewProblem(team(), testenv.Must(plan.Prepare(parallel.NewTeam(2), job))))
		if testenv.Wrong(t, !r.Converged) ||
			testenv.Wrong(t, r.Iterations > c.iterations) ||
			testenv.Wrong(t, r.Refreshes > c.builds) {
			t.Errorf("%v: %d iterations and %d Fock builds", c.overrides, r.Iterations, r.Refreshes)
		}
	}
}

// `make test-race` runs this under the race detector, so it goes through PAW, exchange, τ, VV10, the solvent and their forces.
func TestEveryTermRunsOnThreads(t *testing.T) {
	setup := prepare(water, "xc=wb97m-v", "solvent=water", "forces=true", "accuracy=draft", "grid.radius=6bohr", "solver.tolerance=0.02")
	r := mustSolve(NewProblem(team(), setup))
	if testenv.Wrong(t, !r.Converged) ||
		testenv.Wrong(t, r.Refreshes == 0) ||
		testenv.Wrong(t, !(math.Abs(r.Forces[1][1]+r.Forces[2][1]) < 1e-3)) {
		t.Errorf("converged %v after %d Fock builds, with forces %v", r.Converged, r.Refreshes, r.Forces)
	}
}
