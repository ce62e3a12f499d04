package ground

import (
	"math"
	"math/rand/v2"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/optimize"
	"ksdft/internal/plan"
	"ksdft/internal/scf"
)

// Where smeared levels coincide, their order says nothing, and the electrons' repulsion decides which mixtures fill.
// The whole minimisation would take a thousand steps to find them, as the core must rotate along. With frozen orbitals it takes a few.
const (
	// shellKick, in radians, leaves the saddles that symmetry makes.
	shellKick = 0.2
	// rotationGain is the least change of the energy, in hartree, that is worth another step.
	rotationGain  = 1e-5
	rotationSteps = 15
)

// openShell finds the orbitals within kT of the frontier, and mixes some of the empty ones into those that fill.
// Two alone have no choice to make but their direction, and give no shell.
func (s *solve) openShell(u block.Matrix[float32], levels []float64, full int) scf.Shell[float32] {
	if full >= len(levels) {
		return scf.Shell[float32]{}
	}
	lo, hi := full, full
	for lo > 0 && levels[lo-1] > levels[full]-plan.FillingSmearing {
		lo--
	}
	for hi < len(levels) && levels[hi] < levels[full-1]+plan.FillingSmearing {
		hi++
	}
	if hi-lo < 3 {
		return scf.Shell[float32]{}
	}
	space := s.grid.Space
	shell := scf.Shell[float32]{Orbitals: block.Recast[float32](space.Team, u.Columns(lo, hi)), Filled: full - lo}
	rng := rand.New(rand.NewPCG(3, uint64(s.problem.Job.Solver.Seed)))
	kick := dense.Identity(u.Cols)
	for empty := full; empty < hi; empty++ {
		for filled := lo; filled < full; filled++ {
			kick.Set(empty, filled, shellKick*rng.NormFloat64())
		}
	}
	block.Times(space, u, u, kick, 0)
	return shell
}

// rotateWithin minimises the start's energy over the fillings of each spin's shell.
func (s *solve) rotateWithin(shells []scf.Shell[float32]) error {
	if !slices.ContainsFunc(shells, func(shell scf.Shell[float32]) bool { return shell.Filled > 0 }) {
		return nil
	}
	before := s.last
	s.origin = fromMixedShell
	problem := scf.ShellRotation[float32]{Model: s.single.Model, Shells: shells}
	result, err := optimize.Minimise(problem, s.takeSingle(), s.problem.Method(), optimize.Control[float32]{
		MaxIterations: min(rotationSteps, s.problem.Job.Solver.MaxIterations-before.Iteration),
		Observe: func(r optimize.Record, _ optimize.Frame[float32]) bool {
			settled := r.Iteration > 0 && math.Abs(r.Value-s.last.Value) < rotationGain
			s.recordAfter(before, r)
			return settled
		},
	})
	s.u.single = result.U
	return err
}
