package ground

import (
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/molecule"
	"ksdft/internal/testenv"
)

// formaldehyde is bent out of shape, so that no force vanishes by symmetry.
const formaldehyde = "C 0 0 0.05\nO 0.1 0 1.25\nH 0.95 0.1 -0.55\nH -0.9 0.2 -0.6"

func rmsApart(a, b []molecule.Vector) float64 {
	return floats.Distance(molecule.Flatten(a), molecule.Flatten(b), 2) / math.Sqrt(float64(3*len(a)))
}

func TestDefaultForcesAreNearConvergedOnes(t *testing.T) {
	for _, functional := range []string{"xc=pbe", "xc=r2scan", "xc=pbe0", "xc=wb97m-v"} {
		quick := mustSolve(NewProblem(team(), prepare(formaldehyde, functional, "forces=true")))
		converged := solveFrom(quick.Start, NewProblem(team(), prepare(formaldehyde, functional, "forces=true", "solver.tolerance=6e-5")))
		if apart := rmsApart(quick.Forces, converged.Forces); testenv.Wrong(t, !converged.Converged) ||
			testenv.Wrong(t, !(apart <= 1e-4)) {
			t.Errorf("%s: %.1e Ha/bohr apart", functional, apart)
		}
	}
}

// Orbitals that an atom has moved away from are the case that the correction is made for.
func TestTheDragCorrectsForcesOfOrbitalsLeftBehind(t *testing.T) {
	first := mustSolve(NewProblem(team(), prepare(water, "xc=pbe", "forces=true", "solver.tolerance=1e-5")))
	moved := testenv.Must(first.Problem.DisplacedTo(team(), stretched(first.Problem, 0.01)))
	want := solveFrom(first.Start, moved).Forces

	job := *moved.Job
	job.Solver.MaxIterations = 0
	unsolved := *moved.Setup
	unsolved.Job = &job
	behind := *first.Start
	behind.problem = moved // so that they are not dragged along
	s := NewWorkspace(team()).newSolve(context.Background(), Request{Need: full(moved).Need})
	if err := s.run(moved.withSetup(&unsolved), &behind); err != nil {
		t.Fatal(err)
	}
	corrected := rmsApart(molecule.Centred(s.forces()), want)
	s.dragForces = nil
	if plain := rmsApart(molecule.Centred(s.forces()), want); !(corrected < 0.7*plain) {
		t.Errorf("the forces err by %.1e Ha/bohr, and by %.1e uncorrected", corrected, plain)
	}
}
