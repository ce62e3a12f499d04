package relax

import (
	"math"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/testenv"
)

// morse binds every pair at 2.6 bohr, so four atoms make a regular tetrahedron.
func morse(last *[]molecule.Vector) Surface {
	return func(_ int, positions []molecule.Vector) (Sample, error) {
		*last = positions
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
		outcome := testenv.Must(Minimise(c.atoms, morse(&last), Settings{MaxForce: 1e-7, MaxSteps: 30, Fixed: c.fixed}))
		for i := range last {
			for j := range i {
				if d := last[i].Minus(last[j]).Norm(); !outcome.Converged || math.Abs(d-2.6) > 1e-5 {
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
	if outcome := testenv.Must(Minimise(tetrahedron, morse(new([]molecule.Vector)), Settings{MaxForce: 1e-7, MaxSteps: 2})); outcome.Converged || outcome.Steps != 2 {
		t.Errorf("with two steps: %+v", outcome)
	}
}

// The springs are of internal coordinates, so only the floor resists a turn of the whole.
func TestModelHessianIgnoresRigidMotion(t *testing.T) {
	atoms := carbons(molecule.Vector{-1, 2.5, 0.4}, molecule.Vector{}, molecule.Vector{2.8}, molecule.Vector{3.9, -1, 2.2})
	var turn []molecule.Vector
	for _, a := range atoms {
		turn = append(turn, molecule.Vector{0.3, -0.5, 0.8}.Cross(a.Position).Plus(molecule.Vector{1, 2, 3}))
	}
	motion := molecule.Flatten(turn)
	for i, force := range times(modelHessian(atoms), motion) {
		if math.Abs(force-floorConstant*motion[i]) > 1e-12 {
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
			sample.Domain = step * domainStep
			return sample, err
		}
		outcome := testenv.Must(Minimise(carbons(molecule.Vector{}, molecule.Vector{3}), raised, Settings{MaxForce: 1e-7, MaxSteps: 1}))
		if outcome.Best != wantBest || outcome.Steps != 1 {
			t.Errorf("%+v, want the geometry of step %d", outcome, wantBest)
		}
	}
}
