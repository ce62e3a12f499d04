package ground

import (
	"context"
	"errors"
	"math"
	"path/filepath"
	"slices"
	"strings"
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

func calculation(atoms string, overrides ...string) *Calculation {
	return testenv.Must(New(prepare(atoms, slices.Concat(coarse, overrides)...), parallel.NewTeam(2)))
}

func mustSolve(c *Calculation) *Result { return testenv.Must(c.Solve(context.Background(), Options{})) }

func says(texts []string, part string) bool { return strings.Contains(strings.Join(texts, "\n"), part) }

func stretched(c *Calculation, by float64) []molecule.Vector {
	positions := c.Atoms.Positions()
	positions[1][2] += by
	return positions
}

func TestStagesFollowTheGeometry(t *testing.T) {
	c := calculation(hydrogen)
	expect := func(when string, want stage, domain int) {
		t.Helper()
		if c.stage != want || c.domain != domain || (c.orbitals == nil && c.start == nil) != (want == unstarted) {
			t.Fatalf("%s: stage %d on domain %d", when, c.stage, c.domain)
		}
	}
	expect("at first", unstarted, 1)
	mustSolve(c)
	expect("after a solve", solved, 1)
	if again := mustSolve(c); again.Iterations != 0 {
		t.Errorf("a second solve took %d iterations", again.Iterations)
	}
	for _, move := range []struct {
		by     float64
		stage  stage
		domain int
	}{{0, solved, 1}, {0.1, rough, 1}, {1.4, rough, 2}, {3.2, unstarted, 3}} {
		if err := c.Move(stretched(c, move.by)); err != nil {
			t.Fatal(err)
		}
		expect("after a move", move.stage, move.domain)
		mustSolve(c)
	}
}

func TestAWarmStartLeavesAnExcitedState(t *testing.T) {
	rectangle := func(name string) *Calculation {
		job := testenv.Must(input.Load(testenv.Repository("testdata/inputs/"+name), coarse))
		return testenv.Must(New(testenv.Must(plan.Prepare(parallel.NewTeam(2), job)), parallel.NewTeam(2)))
	}
	wide, tall := rectangle("h4-wide.xyz"), rectangle("h4-tall.xyz")
	path := filepath.Join(t.TempDir(), "wide.ckpt")
	want := testenv.Must(wide.Solve(context.Background(), Options{Saver: NewSaver(path, time.Hour, "")})).Energy.Total
	testenv.Must(tall.Restore(path, false))
	moved := testenv.Must(wide.SolveAt(context.Background(), tall.Atoms.Positions(), Options{}))
	for _, got := range []*Result{mustSolve(tall), moved} {
		if !(math.Abs(got.Energy.Total-want) <= 3e-3) { // the domain lags behind moved atoms; the excited state is 0.24 Ha up
			t.Errorf("%.6f Ha, want %.6f; notes %q", got.Energy.Total, want, got.Notes)
		}
	}
}

func TestTheStateFoundIsJudged(t *testing.T) {
	r := mustSolve(calculation("C 0 0 0\nC 0 0 1.243"))
	if r.Gap == nil || !(*r.Gap <= smallGap) || !says(r.Warnings, "degenerate") {
		t.Errorf("C2: gap %v, warnings %q", r.Gap, r.Warnings)
	}
	if r := mustSolve(calculation(water)); r.Gap != nil || says(r.Warnings, "degenerate") {
		t.Errorf("water: gap %v, warnings %q", r.Gap, r.Warnings)
	}
}

func TestATightPresetDomainWidensItself(t *testing.T) {
	setup := prepare(hydrogen, "grid.spacing=0.4bohr", "grid.radius=4bohr")
	setup.Job.Grid.Radius = 0 // as if the preset had chosen it
	r := mustSolve(testenv.Must(New(setup, parallel.NewTeam(2))))
	if !(r.Grid.Radius >= 6) || says(r.Warnings, "edge") || !says(r.Notes, "widened") {
		t.Errorf("radius %g, warnings %q, notes %q", r.Grid.Radius, r.Warnings, r.Notes)
	}
}

func TestAGrowingDomainHeedsTheMemoryLimit(t *testing.T) {
	c := calculation(hydrogen)
	c.Setup.MemoryLimit = c.Setup.Plan(1, 2).MemoryPerRank + 1e5
	if err := c.Move(stretched(c, 30)); !fault.IsInput(err) || !strings.Contains(err.Error(), "memory") {
		t.Errorf("got %v", err)
	}
}

func TestAStalledSolverSaysSo(t *testing.T) {
	r := mustSolve(calculation(hydrogen, "solver.tolerance=1e-17"))
	if r.Converged || r.Iterations > 500 || !says(r.Warnings, "stalled") {
		t.Errorf("%d iterations, warnings %q", r.Iterations, r.Warnings)
	}
}

// A bare proton has no energy. A far sodium ion must add to a molecule just what it has alone, which is its core's xc energy.
func TestIonsWithoutElectronsHaveTheEnergyThatBindingNeeds(t *testing.T) {
	if r := mustSolve(calculation("H 0 0 0", "charge=1", "forces=true")); !(r.Energy.Total <= 1e-12) || !(r.Energy.Total >= -1e-12) || r.HOMO != nil {
		t.Errorf("proton: %g", r.Energy.Total)
	}
	energy := func(atoms, charge string) float64 {
		return mustSolve(calculation(atoms, "charge="+charge)).Energy.Total
	}
	ion := energy("Na 0 0 0", "1")
	if binding := energy("He 0 0 0\nNa 0 0 8.466835", "1") - energy("He 0 0 0", "0") - ion; !(math.Abs(binding) <= 1e-4) || !(ion <= -0.01) {
		t.Errorf("Na+ has %g Ha, and binds a far helium by %g", ion, binding)
	}
}

func TestAnInterruptedSolveCanBeRepeated(t *testing.T) {
	c := calculation(hydrogen)
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	if _, err := c.Solve(ctx, Options{}); !errors.Is(err, ErrInterrupted) || !mustSolve(c).Converged {
		t.Errorf("got %v", err)
	}
}

func TestRanksAgreeWithOneProcess(t *testing.T) {
	overrides := slices.Concat(coarse, []string{"xc=pbe", "charge=1", "forces=true", "solver.tolerance=1e-7"})
	want := mustSolve(calculation(water, overrides...))
	commtest.Run(3, func(ranks parallel.Team) {
		got := mustSolve(testenv.Must(New(prepare(water, overrides...), ranks)))
		if !(math.Abs(got.Energy.Total-want.Energy.Total) <= 1e-9) || !(got.Forces[0].Minus(want.Forces[0]).Norm() <= 1e-6) {
			t.Errorf("%.10f Ha and %v, want %.10f and %v", got.Energy.Total, got.Forces[0], want.Energy.Total, want.Forces[0])
		}
	})
}

func TestAFallbackCountsOnlyAfterManyIterations(t *testing.T) {
	fallsBack := func(iteration int, residual float64) bool {
		s := &solve{setup: prepare("O 0 0 0", "multiplicity=3", "forces=true"), target: plan.Target{Residual: 1e-5, Fallback: 1e-3}}
		s.last.Iteration, s.last.Residual = iteration, residual
		return s.fallsBack() && s.tolerance() == 1e-3 && says(s.warnings, "turn almost freely")
	}
	if !fallsBack(plan.FlatIterations, 9e-4) || fallsBack(plan.FlatIterations-1, 9e-4) || fallsBack(plan.FlatIterations, 2e-3) {
		t.Error("it stops at the wrong iterate")
	}
}

// At 1.58 Å PBE's singlet is still stable, and PBE0's is not.
func TestAHybridsOwnSingletIsChecked(t *testing.T) {
	unstable := func(functional, bond string) bool {
		return says(mustSolve(calculation("H 0 0 0\nH 0 0 "+bond, "xc="+functional, "grid.radius=7bohr")).Warnings, "unstable")
	}
	if unstable("pbe", "1.58") || !unstable("pbe0", "1.58") || unstable("pbe0", "1.2") {
		t.Error("the wrong singlets are called unstable")
	}
}

// Its levels are spin-averaged, so the half-filled one holds one electron.
func TestSmearingSharesAnOddElectronIfAsked(t *testing.T) {
	r := mustSolve(calculation("H 0 0 0", "smearing=0.1eV", "spin=restricted", "grid.radius=8bohr"))
	entropy := -2 * math.Ln2 * 0.1 / units.EVPerHartree
	if len(r.Occupations) != 1 || !(math.Abs(r.Occupations[0][0]-1) <= 1e-6) || !(math.Abs(r.Energy.Total-(-0.4459+entropy)) <= 2e-3) { // NIST's LDA atom
		t.Errorf("%g Ha with occupations %v", r.Energy.Total, r.Occupations)
	}
}

// Two patterns of the spins lie within what the preset allows four atoms, and the fresh start is made to find the other one.
func TestThePlainEnergyIsNotAnotherStates(t *testing.T) {
	const atoms = "H 0 0 0\nH 0 0 2.6\nH 0 3.3 0\nH 0 3.3 2.6"
	solveFrom := func(moments string) (*Calculation, *Result) {
		c := testenv.Must(New(prepare(atoms, "accuracy=draft", "forces=true", "moments="+moments), parallel.NewTeam(2)))
		return c, mustSolve(c)
	}
	c, r := solveFrom("[1, 1, -1, -1]")
	own := r.Energy.Total
	c.Setup.Job.Moments = []float64{1, -1, -1, 1}
	if err := c.UsePlainEnergy(context.Background(), r); err != nil || r.Energy.Total != own || !says(r.Warnings, "another state") {
		t.Errorf("%v: %.6f for %.6f, warnings %q", err, r.Energy.Total, own, r.Warnings)
	}
	c, r = solveFrom("[1, -1, -1, 1]")
	own = r.Energy.Total
	if err := c.UsePlainEnergy(context.Background(), r); err != nil || r.Energy.Total == own || says(r.Warnings, "another state") {
		t.Errorf("%v: %.6f for %.6f, warnings %q", err, r.Energy.Total, own, r.Warnings)
	}
}
