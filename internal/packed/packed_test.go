package packed

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/grid"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/molecule"
	"ksdft/internal/nuclei"
	"ksdft/internal/optimize"
	"ksdft/internal/parallel"
	"ksdft/internal/pseudo/paw/generate"
	"ksdft/internal/scf"
	"ksdft/internal/symmetry"
	"ksdft/internal/testenv"
	"ksdft/internal/xc"
)

var _ optimize.Summed = (*Model[float64])(nil)

// methane has PAW's projectors up to d, and representations of one and of three dimensions.
func methane() *Model[float64] {
	const spacing = 0.45
	atoms := molecule.Atoms{{Element: 6}}
	for _, corner := range []molecule.Vector{{1, 1, 1}, {1, -1, -1}, {-1, 1, -1}, {-1, -1, 1}} {
		atoms = append(atoms, molecule.Atom{Element: 1, Position: corner.Times(1.2)})
	}
	physics := hamiltonian.Physics{Functional: xc.PBE, Electrons: hamiltonian.Electrons{Up: 4, Down: 4}}
	for _, atom := range atoms {
		ion := nuclei.Ion{Position: atom.Position}
		dataset := testenv.Must(generate.Generate(atom.Element, xc.PBE, testenv.Must(generate.BuiltIn(atom.Element))))
		ion.Species, ion.PAW = dataset.OnGrid(parallel.Team{}, spacing, xc.PBE)
		physics.Ions = append(physics.Ions, ion)
	}
	g := testenv.Must(grid.New(testenv.Must(grid.NewShape(atoms.Positions(), spacing, 4.5)), 6, parallel.NewTeam(2)))
	group := symmetry.Find(atoms, 0.01).Align(atoms, 0.01, []molecule.Axes{molecule.PlainAxes})
	orbits := testenv.Must(g.NewOrbits(group))
	return NewModel(hamiltonian.NewModel[float64](hamiltonian.NewSystem(g, physics)), NewWedge(orbits), &Filling{})
}

func TestThePackedModelIsTheWholeOne(t *testing.T) {
	m := methane()
	x, gap, err := m.FirstGuess(true)
	if testenv.Wrong(t, err != nil) ||
		testenv.Wrong(t, !(gap >= 0.2)) ||
		testenv.Wrong(t, len(x) != 2) {
		t.Fatalf("%d sectors, gap %g: %v", len(x), gap, err)
	}
	hx := like(x)
	energy, lambda := m.Evaluate(x, hx)
	forces, curvature := m.Forces(x, lambda), m.Curvature(x, hx, false)

	u := Expand(m.Grid.Team, m.FrameLayout(), x)
	wantEnergy, wholeLambda := m.Model.Evaluate(u, nil)
	wantCurvature := m.Model.Curvature(u, Expand(m.Grid.Team, m.FrameLayout(), hx), false)
	if testenv.Wrong(t, !(math.Abs(energy-wantEnergy) <= 1e-10)) ||
		testenv.Wrong(t, !(math.Abs(curvature/wantCurvature-1) <= 1e-7)) {
		t.Errorf("energy %.12f and curvature %.9f, want %.12f and %.9f", energy, curvature, wantEnergy, wantCurvature)
	}
	for a, want := range m.Model.Forces(u, wholeLambda) {
		if !(forces[a].Minus(want).Norm() <= 1e-6) {
			t.Errorf("atom %d: %v, want %v", a, forces[a], want)
		}
	}
}

func TestPackedColumnsHoldTheFrame(t *testing.T) {
	m := methane()
	x, _, _ := m.FirstGuess(false)
	blocks := m.Packed(x)
	if testenv.Wrong(t, len(blocks) != 1) ||
		testenv.Wrong(t, blocks[0].Cols != 1) {
		t.Errorf("four orbitals take %d blocks of %d columns", len(blocks), blocks[0].Cols)
	}
	for k, got := range m.Unpacked(blocks, m.Packing(x)) {
		if !floats.EqualApprox(got.All(), x[k].All(), 1e-13) {
			t.Errorf("sector %d has changed", k)
		}
	}
}

// The paper's methods keep the symmetry of their start.
func TestTheIteratesAreThoseOfTheWholeProblem(t *testing.T) {
	m := methane()
	x, _, _ := m.FirstGuess(false)
	u, method, control := Expand(m.Grid.Team, m.FrameLayout(), x), optimize.Defaults(), optimize.Control[float64]{MaxIterations: 6}
	method.Rule = optimize.Adaptive
	got := testenv.Must(optimize.Minimise(m, x, method, control))
	want := testenv.Must(optimize.Minimise(&scf.Model[float64]{Model: m.Model}, u, method, control))
	if testenv.Wrong(t, !(math.Abs(got.Value-want.Value) <= 1e-8)) ||
		testenv.Wrong(t, !(math.Abs(got.Residual-want.Residual) <= 1e-7)) {
		t.Errorf("%+v, want %+v", got.Record, want.Record)
	}
}

func TestSumsOnTheWedgeAreThoseOnTheWholeGrid(t *testing.T) {
	m := methane()
	physics := m.Physics
	physics.Sites = hamiltonian.Sites{Grid: m.orbits.Firsts, Spread: m.orbits.Spread}
	onWedge := hamiltonian.NewSystem(m.Grid, physics)
	for _, s := range []*hamiltonian.System{m.System, onWedge} {
		s.SetAtomicState(nil)
		s.Update()
	}
	if !floats.EqualApprox(onWedge.Operator.Potential[0], m.Operator.Potential[0], 1e-9) {
		t.Error("the potentials differ")
	}
}
