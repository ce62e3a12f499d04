package ground

import (
	"math/rand/v2"
	"slices"

	"ksdft/internal/optimize"
	"ksdft/internal/plan"
	"ksdft/internal/units"
)

// The first guess has the molecule's symmetry but for 1e-5, and a minimisation keeps it. So it may end on a saddle point: a
// state whose levels are in order, and whose energy falls all the same if orbitals of different kinds mix across a small gap.
const (
	// mixingWindow, in hartree, is wider than suspectGap because the virtual orbitals' levels lie too high.
	mixingWindow = 0.15
	// mixingTangent is that of the widest angle. After a smaller one, a flat saddle's residual would pass for converged.
	mixingTangent = 1.0
	// A trial ends at the tolerance of a small gap, per √atom, or after so many iterations.
	mixingTolerance  = 5e-4
	mixingIterations = 40
)

// leaveSaddle mixes the frontier orbitals of a state that came from a guess, and keeps what they relax to if that is lower.
// A transition metal's shell has been mixed before the minimisation, and a hybrid's state comes from its parent functional.
func (s *solve) leaveSaddle() error {
	hasSmallGap := slices.ContainsFunc(s.levels, func(levels spinLevels) bool { return levels.gap() < suspectGap })
	if s.origin != fromAtoms || !hasSmallGap || !s.request.Checks.Filling || s.stop != optimize.Converged || s.problem.Job.Smearing > 0 {
		return nil
	}
	if !s.hasRoomForTrial(false) {
		return nil
	}
	low, rng := s.lowStates(), rand.New(rand.NewPCG(4, uint64(s.problem.Job.Solver.Seed)))
	s.inDouble()
	s.low = nil // its orbitals become the trial's
	mixed := false
	for spin, u := range low.occupied {
		mixed = low.virtuals[spin].MixFrontier(s.grid.Space, u, s.lambda[spin], mixingWindow, mixingTangent, rng) || mixed
	}
	if !mixed {
		return nil
	}
	trial, err := s.try(s.single.Model, low.occupied, mixingIterations, mixingTolerance)
	if err != nil {
		return err
	}
	before := s.last.Value
	if before-trial.Value < leastGain {
		_, s.lambda = s.double.Evaluate(s.u.double, nil)
		s.clock.lap(&s.clock.phases.EmptyStates)
		return nil
	}
	s.restartFrom(trial.U)
	s.setVirtuals(nil)
	s.aimAt(plan.SmallGap) // the shell is not free after all
	if err := s.minimise(); err != nil {
		return err
	}
	s.note("the first state found was no minimum; mixing its frontier orbitals lowered the energy by %.2g kcal/mol", (before-s.last.Value)*units.KcalPerHartree)
	return s.settleFrontier()
}
