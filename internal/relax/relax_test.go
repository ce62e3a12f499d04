package relax

import (
	"errors"
	"math"
	"slices"
	"testing"

	"ksdft/internal/dense"
	"ksdft/internal/molecule"
	"ksdft/internal/testenv"
)

// morse binds every pair at 2.6 bohr, so four atoms make a regular tetrahedron.
func morse(last *[]molecule.Vector) Surface {
	return func(step int, positions []molecule.Vector) (Sample, error) {
		if step != Probe {
			*last = positions
		}
		energy, forces := 0.0, make([]molecule.Vector, len(positions))
		for i := range positions {
			for j := range i {
				d := positions[i].Minus(positions[j])
				x := math.Exp(2.6 - d.Norm())
				energy += 0.2 * (x*x - 2*x)
				push := d.Times(0.4 * (x*x - x) / d.Norm())
				forces[i], forces[j] = forces[i].Plus(push), forces[j].Minus(push)
			}
		}
		return Sample{Energy: energy, Forces: forces}, nil
	}
}

func carbons(positions ...molecule.Vector) (atoms molecule.Atoms) {
	for _, p := range positions {
		atoms = append(atoms, molecule.Atom{Element: molecule.Carbon, Position: p})
	}
	return atoms
}

func TestFindsTheMinimum(t *testing.T) {
	tetrahedron := carbons(molecule.Vector{}, molecule.Vector{2.6}, molecule.Vector{1.3, 1.3 * math.Sqrt(3)}, molecule.Vector{0.2, 1.5, 3.4})
	for _, c := range []struct {
		atoms molecule.Atoms
		fixed []int
	}{{tetrahedron, nil}, {tetrahedron, []int{3}}, {tetrahedron, []int{0, 1}}, {tetrahedron, []int{0, 1, 2}}, {carbons(molecule.Vector{}, molecule.Vector{1, 1, 4}), nil}} {
		var last []molecule.Vector
		outcome := testenv.Must(Optimise(c.atoms, morse(&last), Settings{MaxForce: 1e-7, MaxSteps: 30, Fixed: c.fixed}))
		for i := range last {
			for j := range i {
				if d := last[i].Minus(last[j]).Norm(); testenv.Wrong(t, !outcome.Converged) ||
					testenv.Wrong(t, !(math.Abs(d-2.6) <= 1e-5)) {
					t.Errorf("fixed %v: atoms %d and %d end %g apart (%+v)", c.fixed, i, j, d, outcome)
				}
			}
		}
		for _, atom := range c.fixed {
			if last[atom] != c.atoms[atom].Position {
				t.Errorf("fixed atom %d moved", atom)
			}
		}
	}
	if outcome := testenv.Must(Optimise(tetrahedron, morse(new([]molecule.Vector)), Settings{MaxForce: 1e-7, MaxSteps: 2})); testenv.Wrong(t, outcome.Converged) ||
		testenv.Wrong(t, outcome.Steps != 2) {
		t.Errorf("with two steps: %+v", outcome)
	}
}

// The springs are of internal coordinates, so only the floor resists a rotation of the whole.
func TestModelHessianIgnoresRigidMotion(t *testing.T) {
	atoms := carbons(molecule.Vector{-1, 2.5, 0.4}, molecule.Vector{}, molecule.Vector{2.8}, molecule.Vector{3.9, -1, 2.2})
	var rotate []molecule.Vector
	for _, a := range atoms {
		rotate = append(rotate, molecule.Vector{0.3, -0.5, 0.8}.Cross(a.Position).Plus(molecule.Vector{1, 2, 3}))
	}
	motion := molecule.Flatten(rotate)
	for i, force := range dense.Apply(Settings{}.coordinatesOf(atoms).at(molecule.Flatten(atoms.Positions())).modelHessian(), motion) {
		if !(math.Abs(force-floorConstant*motion[i]) <= 1e-12) {
			t.Fatalf("component %d feels %g", i, force-floorConstant*motion[i])
		}
	}
}

// A rise in energy rejects a step, unless it comes with a new domain.
func TestOnlyEnergiesOfOneDomainAreCompared(t *testing.T) {
	for domainStep, wantBest := range []int{0, 1} {
		raised := func(step int, positions []molecule.Vector) (Sample, error) {
			sample, err := morse(new([]molecule.Vector))(step, positions)
			sample.Energy += float64(step)
			sample.Baseline = step * domainStep
			return sample, err
		}
		outcome := testenv.Must(Optimise(carbons(molecule.Vector{}, molecule.Vector{3}), raised, Settings{MaxForce: 1e-7, MaxSteps: 1}))
		if testenv.Wrong(t, outcome.Best != wantBest) ||
			testenv.Wrong(t, outcome.Steps != 1) {
			t.Errorf("%+v, want the geometry of step %d", outcome, wantBest)
		}
	}
}

func distances(p []molecule.Vector) (list []float64) {
	for i := range p {
		for j := range i {
			list = append(list, p[i].Minus(p[j]).Norm())
		}
	}
	slices.Sort(list)
	return list
}

// A square and a line of four atoms are stationary by symmetry, and both lead down to the tetrahedron.
func TestLeavesSaddlePoints(t *testing.T) {
	for _, atoms := range []molecule.Atoms{
		carbons(molecule.Vector{}, molecule.Vector{2.5}, molecule.Vector{2.5, 2.5}, molecule.Vector{0, 2.5}),
		carbons(molecule.Vector{}, molecule.Vector{2.5}, molecule.Vector{5}, molecule.Vector{7.5}),
	} {
		var last []molecule.Vector
		outcome := testenv.Must(Optimise(atoms, morse(&last), Settings{MaxForce: 1e-6, MaxSteps: 200}))
		if d := distances(last); testenv.Wrong(t, !outcome.Converged) ||
			testenv.Wrong(t, outcome.Escapes == 0) ||
			testenv.Wrong(t, !(d[5]-d[0] <= 1e-3)) {
			t.Errorf("distances %v, %+v", d, outcome)
		}
		again := testenv.Must(Optimise(atoms.At(last), morse(&last), Settings{MaxForce: 1e-6, MaxSteps: 200}))
		if testenv.Wrong(t, again.Steps != 0) ||
			testenv.Wrong(t, again.Escapes != 0) ||
			testenv.Wrong(t, again.Probes > 8) {
			t.Errorf("at the minimum: %+v", again)
		}
	}
}

// The tetrahedron turns inside out through a flat rhombus.
func TestFindsASaddle(t *testing.T) {
	var last []molecule.Vector
	guess := carbons(molecule.Vector{0, -1.2}, molecule.Vector{0, 1.4}, molecule.Vector{2.1, 0, 0.5}, molecule.Vector{-2.2, 0.1, 0.4})
	outcome := testenv.Must(Optimise(guess, morse(&last), Settings{Saddle: true, MaxForce: 1e-6, MaxSteps: 30}))
	if torsion := (molecule.Coordinate{2, 0, 1, 3}).Value(last); testenv.Wrong(t, !outcome.Converged) ||
		testenv.Wrong(t, !(math.Abs(math.Abs(torsion)-math.Pi) <= 1e-3)) {
		t.Errorf("torsion %g, %+v", torsion, outcome)
	}
}

func TestHoldsAreKeptAndTheRestRelaxes(t *testing.T) {
	atoms := carbons(molecule.Vector{0, -1.2}, molecule.Vector{0, 1.4}, molecule.Vector{2.1, 0, 1}, molecule.Vector{-0.5, 0.1, 2})
	for _, hold := range []molecule.Hold{
		{Coordinate: molecule.Coordinate{2, 3}, Value: 3.3},
		{Coordinate: molecule.Coordinate{2, 0, 3}, Value: 1.5},
		{Coordinate: molecule.Coordinate{2, 0, 1, 3}, Value: -2.2},
	} {
		var last []molecule.Vector
		outcome := testenv.Must(Optimise(atoms, morse(&last), Settings{MaxForce: 1e-6, MaxSteps: 60, Holds: []molecule.Hold{hold}}))
		if got := hold.Coordinate.Value(last); testenv.Wrong(t, !outcome.Converged) ||
			testenv.Wrong(t, !(math.Abs(got-hold.Value) <= 1e-7)) ||
			testenv.Wrong(t, !(math.Abs(distances(last)[2]-2.6) <= 0.15)) {
			t.Errorf("%v ends at %g, with distances %v: %+v", hold, got, distances(last), outcome)
		}
	}
	contradiction := Settings{Fixed: []int{0, 1}, Holds: []molecule.Hold{{Coordinate: molecule.Coordinate{0, 1}, Value: 3}}}
	if _, err := contradiction.Enforce(atoms); !errors.Is(err, ErrUnreachable) {
		t.Errorf("got %v", err)
	}
}

// A Lennard-Jones pair of argon atoms has forces under the usual bound from 7 bohr to infinity.
func TestAFlatSurfaceIsFollowedToItsMinimum(t *testing.T) {
	const depth, bond = 5e-4, 7.5
	for _, start := range []float64{7.1, 8.7, 10.6} {
		var r float64
		pair := func(_ int, positions []molecule.Vector) (Sample, error) {
			arm := positions[1].Minus(positions[0])
			r = arm.Norm()
			x := math.Pow(bond/r, 6)
			push := arm.Times(12 * depth * (x*x - x) / (r * r))
			return Sample{Energy: depth * (x*x - 2*x), Forces: []molecule.Vector{push.Times(-1), push}}, nil
		}
		argon := molecule.Atoms{{Element: 18}, {Element: 18, Position: molecule.Vector{start}}}
		outcome := testenv.Must(Optimise(argon, pair, Settings{MaxForce: usualMaxForce, MaxSteps: 20}))
		if testenv.Wrong(t, !outcome.Converged) ||
			testenv.Wrong(t, outcome.Escapes > 0) ||
			testenv.Wrong(t, !(math.Abs(r-bond) <= 0.06)) {
			t.Errorf("from %g: ends at %g, %+v", start, r, outcome)
		}
	}
}

func TestAStraightAngleCanBeHeldAndLeft(t *testing.T) {
	for _, c := range []struct{ height, held float64 }{{0, 2.4}, {1, math.Pi}, {0, math.Pi}} {
		var last []molecule.Vector
		hold := molecule.Hold{Coordinate: molecule.Coordinate{0, 1, 2}, Value: c.held}
		atoms := carbons(molecule.Vector{-2.5}, molecule.Vector{0, c.height}, molecule.Vector{2.7})
		outcome := testenv.Must(Optimise(atoms, morse(&last), Settings{MaxForce: 1e-6, MaxSteps: 30, Holds: []molecule.Hold{hold}}))
		if got := hold.Coordinate.Value(last); testenv.Wrong(t, !outcome.Converged) ||
			testenv.Wrong(t, !(math.Abs(got-c.held) <= 1e-7)) {
			t.Errorf("%+v: ends at %g, %+v", c, got, outcome)
		}
	}
}
