package ground

import (
	"context"
	"errors"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"ksdft/internal/comm/commtest"
	"ksdft/internal/fault"
	"ksdft/internal/input"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/plan"
	"ksdft/internal/testenv"
	"ksdft/internal/units"
)

const (
	hydrogen = "H 0 0 0\nH 0 0 0.74"
	water    = "O 0 0 0\nH 0 0.76 0.59\nH 0 -0.76 0.59"
)

var coarse = []string{"grid.spacing=0.4bohr", "grid.radius=5bohr", "grid.order=6"}

func prepare(atoms string, overrides ...string) *plan.Setup {
	return testenv.Must(plan.Prepare(parallel.NewTeam(2), testenv.Must(input.Parse("in.xyz", atoms, overrides))))
}

func team() parallel.Team { return parallel.NewTeam(2) }

func coarseProblem(atoms string, overrides ...string) Problem {
	return NewProblem(team(), prepare(atoms, slices.Concat(coarse, overrides)...))
}

// full is the request of `ksdft run`.
func full(p Problem) Request {
	return Request{Need: plan.Need{Forces: p.Job.Forces}, Checks: AllChecks(), Properties: Properties{Charges: true, EmptyLevels: p.EmptyStates}}
}

func solveFrom(start *Start, p Problem) *Solution {
	return testenv.Must(Solve(context.Background(), team(), p, start, full(p)))
}

func mustSolve(p Problem) *Solution { return solveFrom(nil, p) }

func says(texts []string, part string) bool { return strings.Contains(strings.Join(texts, "\n"), part) }

func stretched(p Problem, by float64) []molecule.Vector {
	positions := p.Atoms.Positions()
	positions[1][2] += by
	return positions
}

func TestAMoveKeepsTheDomainAndTheOrbitalsAsFarAsTheyServe(t *testing.T) {
	first := mustSolve(coarseProblem(hydrogen))
	for _, c := range []struct {
		by                    float64
		keepsDomain, isServed bool
	}{{by: 0, keepsDomain: true, isServed: true}, {by: 0.1, keepsDomain: true, isServed: true}, {by: 1.4, isServed: true}, {by: 3.2}} {
		moved := testenv.Must(first.Problem.MovedTo(team(), stretched(first.Problem, c.by)))
		if kept := moved.Domain == first.Problem.Domain; kept != c.keepsDomain {
			t.Errorf("%+v: the domain is kept: %v", c, kept)
		}
		if serves := first.Start.serves(moved); serves != c.isServed {
			t.Errorf("%+v: the start serves: %v", c, serves)
		}
		warm, cold := solveFrom(first.Start, moved), mustSolve(moved)
		if !(math.Abs(warm.Energy.Total-cold.Energy.Total) <= 2e-6) {
			t.Errorf("%+v: %.7f Ha, and %.7f from the atoms", c, warm.Energy.Total, cold.Energy.Total)
		}
		if c.by == 0 && warm.Iterations != 0 {
			t.Errorf("a second solve took %d iterations", warm.Iterations)
		}
	}
}

// One start serves solves side by side, and then gives the very same digits again.
func TestASolveLeavesItsStartAsItIs(t *testing.T) {
	for _, overrides := range [][]string{{"xc=pbe"}, {"solver.strategy=adap"}, {"xc=pbe", "symmetry=auto"}, {"smearing=1eV"}} {
		first := mustSolve(coarseProblem(water, overrides...))
		displaced := testenv.Must(first.Problem.DisplacedTo(team(), stretched(first.Problem, 0.05)))
		var energies [3]float64
		solve := func(n int, team parallel.Team) {
			energies[n] = testenv.Must(Solve(context.Background(), team, displaced, first.Start, Request{})).Energy.Total
		}
		solve(0, parallel.Team{})
		var group sync.WaitGroup
		for n, part := range []parallel.Team{{}, {}} {
			group.Go(func() { solve(1+n, part) })
		}
		group.Wait()
		if testenv.Wrong(t, energies[1] != energies[0]) ||
			testenv.Wrong(t, energies[2] != energies[0]) {
			t.Errorf("%v: %.14f", overrides, energies)
		}
	}
}

func TestPropertiesAreFoundOnlyOnRequestAndAlsoLater(t *testing.T) {
	ctx := context.Background()
	for _, functional := range []string{"xc=pbe", "xc=pbe0"} {
		problem := coarseProblem(water, functional, "empty_states=1", "solver.tolerance=1e-4")
		want, workspace := mustSolve(problem), NewWorkspace(team())
		bare := testenv.Must(workspace.Solve(ctx, problem, nil, Request{Checks: AllChecks()}))
		if bare.Charges != nil {
			t.Errorf("%s: charges that nobody asked for", functional)
		}
		if bare.LUMO != nil {
			t.Errorf("%s: an empty level that nobody asked for", functional)
		}
		for _, when := range []string{"at once", "after another solve"} {
			got := testenv.Must(workspace.Analyse(ctx, bare, full(problem).Properties))
			if got.Energy.Total != bare.Energy.Total {
				t.Errorf("%s, %s: the energy has changed", functional, when)
			}
			if !(math.Abs(got.Charges[0]-want.Charges[0]) <= 1e-6) {
				t.Errorf("%s, %s: charges %v, want %v", functional, when, got.Charges, want.Charges)
			}
			if !(math.Abs(*got.LUMO-*want.LUMO) <= 2e-5) {
				t.Errorf("%s, %s: LUMO %v, want %v", functional, when, *got.LUMO, *want.LUMO)
			}
			elsewhere := testenv.Must(problem.DisplacedTo(team(), stretched(problem, 0.2)))
			testenv.Must(workspace.Solve(ctx, elsewhere, bare.Start, Request{}))
		}
	}
}

func TestAWarmStartLeavesAnExcitedStateOnlyIfItIsChecked(t *testing.T) {
	rectangle := func(name string) Problem {
		job := testenv.Must(input.Load(testenv.Repository("testdata/inputs/"+name), coarse))
		return NewProblem(team(), testenv.Must(plan.Prepare(team(), job)))
	}
	ctx, tall, path := context.Background(), rectangle("h4-tall.xyz"), filepath.Join(t.TempDir(), "wide.ckpt")
	wide := testenv.Must(Solve(ctx, team(), rectangle("h4-wide.xyz"), nil, Request{Saver: NewSaver(path, time.Hour, "")}))
	restored := testenv.Must(NewWorkspace(team()).Restore(tall, path, false))
	moved := testenv.Must(wide.Problem.MovedTo(team(), tall.Atoms.Positions()))
	for name, c := range map[string]struct {
		solution  *Solution
		isExcited bool
	}{
		"from a checkpoint": {solution: solveFrom(restored.Start, restored.Problem)},
		"from a solution":   {solution: solveFrom(wide.Start, moved)},
		"unchecked":         {solution: testenv.Must(Solve(ctx, team(), moved, wide.Start, Request{})), isExcited: true},
	} {
		// The domain lags behind moved atoms, and the excited state is 0.24 Ha up.
		if rise := c.solution.Energy.Total - wide.Energy.Total; c.isExcited == (math.Abs(rise) <= 3e-3) {
			t.Errorf("%s: %.6f Ha up; notes %q", name, rise, c.solution.Notes)
		}
	}
}

func TestTheFrontierFollowsTheGuess(t *testing.T) {
	for _, c := range []struct {
		atoms string
		gap   float64
		want  plan.Frontier
	}{
		{atoms: water, gap: 0.2, want: plan.WideGap},
		{atoms: water, gap: 0.01, want: plan.SmallGap},
		{atoms: water, gap: 0, want: plan.SmallGap},
		{atoms: "O 0 0 0\nH 0 0 1", gap: 0, want: plan.FreeShell},
		{atoms: "O 0 0 0\nH 0 0 1", gap: 0.01, want: plan.SmallGap},
		{atoms: "Fe 0 0 0\nO 0 0 1.6", gap: 0, want: plan.SmallGap},
	} {
		s := &solve{problem: coarseProblem(c.atoms, "xc=pbe"), experience: experience{guessGap: c.gap}}
		if got := s.frontier(); got != c.want {
			t.Errorf("%+v: %v", c, got)
		}
	}
}

func TestTheStateFoundIsJudged(t *testing.T) {
	r := mustSolve(coarseProblem("C 0 0 0\nC 0 0 1.243"))
	if testenv.Wrong(t, r.Gap == nil) ||
		testenv.Wrong(t, !(*r.Gap <= smallGap)) ||
		testenv.Wrong(t, !says(r.Warnings, "degenerate")) {
		t.Errorf("C2: gap %v, warnings %q", r.Gap, r.Warnings)
	}
	if r := mustSolve(coarseProblem(water)); testenv.Wrong(t, r.Gap != nil) ||
		testenv.Wrong(t, says(r.Warnings, "degenerate")) {
		t.Errorf("water: gap %v, warnings %q", r.Gap, r.Warnings)
	}
}

func TestATightPresetDomainWidensItself(t *testing.T) {
	setup := prepare(hydrogen, "grid.spacing=0.4bohr", "grid.radius=4bohr")
	setup.Job.Grid.Radius = 0 // as if the preset had chosen it
	r := mustSolve(NewProblem(team(), setup))
	if testenv.Wrong(t, !(r.Grid.Radius >= 6)) ||
		testenv.Wrong(t, says(r.Warnings, "edge")) ||
		testenv.Wrong(t, !says(r.Notes, "widened")) {
		t.Errorf("radius %g, warnings %q, notes %q", r.Grid.Radius, r.Warnings, r.Notes)
	}
}

func TestAGrowingDomainHeedsTheMemoryLimit(t *testing.T) {
	p := coarseProblem(hydrogen)
	p.MemoryLimit = p.Plan(1, 2).MemoryPerRank + 1e5
	if _, err := p.MovedTo(team(), stretched(p, 30)); testenv.Wrong(t, !fault.IsInput(err)) ||
		testenv.Wrong(t, !strings.Contains(err.Error(), "memory")) {
		t.Errorf("got %v", err)
	}
}

func TestAStalledSolverSaysSo(t *testing.T) {
	r := mustSolve(coarseProblem(hydrogen, "solver.tolerance=1e-17"))
	if testenv.Wrong(t, r.Converged) ||
		testenv.Wrong(t, r.Iterations > 500) ||
		testenv.Wrong(t, !says(r.Warnings, "stalled")) {
		t.Errorf("%d iterations, warnings %q", r.Iterations, r.Warnings)
	}
}

// A bare proton has no energy. A far sodium ion must add to a molecule just what it has alone, which is its core's xc energy.
func TestIonsWithoutElectronsHaveTheEnergyThatBindingNeeds(t *testing.T) {
	if r := mustSolve(coarseProblem("H 0 0 0", "charge=1", "forces=true")); testenv.Wrong(t, !(r.Energy.Total <= 1e-12)) ||
		testenv.Wrong(t, !(r.Energy.Total >= -1e-12)) ||
		testenv.Wrong(t, r.HOMO != nil) {
		t.Errorf("proton: %g", r.Energy.Total)
	}
	energy := func(atoms, charge string) float64 {
		return mustSolve(coarseProblem(atoms, "charge="+charge)).Energy.Total
	}
	ion := energy("Na 0 0 0", "1")
	if binding := energy("He 0 0 0\nNa 0 0 8.466835", "1") - energy("He 0 0 0", "0") - ion; testenv.Wrong(t, !(math.Abs(binding) <= 1e-4)) ||
		testenv.Wrong(t, !(ion <= -0.01)) {
		t.Errorf("Na+ has %g Ha, and binds a far helium by %g", ion, binding)
	}
}

func TestAnInterruptedSolveCanBeRepeated(t *testing.T) {
	workspace, problem := NewWorkspace(team()), coarseProblem(hydrogen)
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	if _, err := workspace.Solve(ctx, problem, nil, Request{}); !errors.Is(err, ErrInterrupted) {
		t.Errorf("got %v", err)
	}
	if !testenv.Must(workspace.Solve(context.Background(), problem, nil, Request{})).Converged {
		t.Error("the second solve has not converged")
	}
}

func TestRanksAgreeWithOneProcess(t *testing.T) {
	overrides := slices.Concat(coarse, []string{"xc=pbe", "charge=1", "forces=true", "solver.tolerance=1e-7"})
	want := mustSolve(coarseProblem(water, overrides...))
	commtest.Run(3, func(ranks parallel.Team) {
		problem := NewProblem(ranks, prepare(water, overrides...))
		got := testenv.Must(Solve(context.Background(), ranks, problem, nil, full(problem)))
		if testenv.Wrong(t, !(math.Abs(got.Energy.Total-want.Energy.Total) <= 1e-9)) ||
			testenv.Wrong(t, !(got.Forces[0].Minus(want.Forces[0]).Norm() <= 1e-6)) {
			t.Errorf("%.10f Ha and %v, want %.10f and %v", got.Energy.Total, got.Forces[0], want.Energy.Total, want.Forces[0])
		}
	})
}

func TestAFallbackCountsOnlyAfterManyIterations(t *testing.T) {
	for _, c := range []struct {
		iteration int
		residual  float64
		want      bool
	}{{iteration: plan.FlatIterations, residual: 9e-4, want: true}, {iteration: plan.FlatIterations - 1, residual: 9e-4}, {iteration: plan.FlatIterations, residual: 2e-3}} {
		s := &solve{problem: coarseProblem("O 0 0 0", "multiplicity=3", "forces=true"), standing: plan.Standing{Frontier: plan.FreeShell}}
		s.request.Need.Forces, s.last.Iteration, s.last.Residual = true, c.iteration, c.residual
		if got := s.fallsBack(); got != c.want {
			t.Errorf("%+v: falls back: %v", c, got)
		}
		if c.want != (s.tolerance() == 1e-3) {
			t.Errorf("%+v: tolerance %g", c, s.tolerance())
		}
		if c.want != says(s.warnings, "almost freely") {
			t.Errorf("%+v: warnings %q", c, s.warnings)
		}
	}
}

// At 1.58 Å PBE's singlet is still stable, and PBE0's is not.
func TestAHybridsOwnSingletIsChecked(t *testing.T) {
	unstable := func(functional, bond string) bool {
		return says(mustSolve(coarseProblem("H 0 0 0\nH 0 0 "+bond, "xc="+functional, "grid.radius=7bohr")).Warnings, "unstable")
	}
	if testenv.Wrong(t, unstable("pbe", "1.58")) ||
		testenv.Wrong(t, !unstable("pbe0", "1.58")) ||
		testenv.Wrong(t, unstable("pbe0", "1.2")) {
		t.Error("the wrong singlets are called unstable")
	}
}

// Its levels are spin-averaged, so the half-filled one holds one electron.
func TestSmearingSharesAnOddElectronIfAsked(t *testing.T) {
	r := mustSolve(coarseProblem("H 0 0 0", "smearing=0.1eV", "spin=restricted", "grid.radius=8bohr"))
	entropy := -2 * math.Ln2 * 0.1 / units.EVPerHartree
	if testenv.Wrong(t, len(r.Occupations) != 1) ||
		testenv.Wrong(t, !(math.Abs(r.Occupations[0][0]-1) <= 1e-6)) ||
		testenv.Wrong(t, !(math.Abs(r.Energy.Total-(-0.4459+entropy)) <= 2e-3)) { // NIST's LDA atom
		t.Errorf("%g Ha with occupations %v", r.Energy.Total, r.Occupations)
	}
}

func TestOnlyExactSymmetrySparesPointsInASumOverTheIons(t *testing.T) {
	problem := coarseProblem(water, "symmetry=auto")
	m, _, err := NewWorkspace(team()).modelsFor(problem)
	if err != nil {
		t.Fatal(err)
	}
	for step, spares := range map[float64]bool{0: true, 1e-8: false} {
		ions := problem.ions()
		ions[1].Position[0] += step
		if sites := m.representation.sites(m.grid, ions); spares != (sites.Rows < m.grid.Rows) {
			t.Errorf("with an atom moved by %g, the sum has %d of %d points", step, sites.Rows, m.grid.Rows)
		}
	}
}
