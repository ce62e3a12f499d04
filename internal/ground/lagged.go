package ground

import (
	"math"

	"ksdft/internal/block"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/optimize"
	"ksdft/internal/plan"
	"ksdft/internal/scf"
)

// Lagged terms, such as exact exchange, are refreshed between minimisations, until that changes nothing.
const (
	// innerShare is how far each minimisation takes the residual, and returningShare what the next refresh brings back.
	innerShare     = 0.08
	returningShare = 0.2
	// expectedShare of the last refresh's residual is what the next one must be good for. sketchResidual is the like for the first, per √atom.
	expectedShare  = 0.08
	sketchResidual = 0.03
	// idleRefreshes without progress end a run.
	idleRefreshes = 8
)

// lag is the state of the outer loop.
type lag struct {
	// energy and residual are those at the last refresh.
	energy, residual float64
	refreshes        int
	// best is the residual that last counted as progress, idle refreshes ago.
	best float64
	idle int
	// isSlow says that a refresh has failed to halve the residual, so that the well may be to blame.
	isSlow bool
}

// converge is the outer loop around descend. Without lagged terms it runs once.
func converge[T block.Float](s *solve, model model[T], u scf.Frame[T], tolerance float64, patience int) (result optimize.Result[T], err error) {
	model.Coarse = s.stages().Coarse > 0
	defer s.refineBelow(0)
	if model.HasLagged() {
		return convergeLagged(s, model, u, tolerance, min(patience, singlePatience))
	}
	control := optimize.Control[T]{Tolerance: tolerance, Gain: s.stages().Gain, Patience: patience}
	result, err = descend(s, model, u, control)
	if s.refineBelow(0); err == nil && model.WasCoarse() { // it converged too soon to take the staggered lattice in
		return descend(s, model, result.U, control)
	}
	return result, err
}

func convergeLagged[T block.Float](s *solve, model model[T], u scf.Frame[T], tolerance float64, patience int) (result optimize.Result[T], err error) {
	for _, orbitals := range u {
		if err := model.Inner().Orthonormalise(orbitals); err != nil {
			return result, err
		}
	}
	startResidual := sketchResidual * math.Sqrt(float64(len(s.problem.Atoms)))
	if s.origin == fromSolution && s.lag.residual == 0 { // the atoms have moved, so the first refresh need not be sharp
		s.lag.residual = startResidual
	}
	// The first and longest step takes a sketch, which errs less than the compression does there.
	need := hamiltonian.Rebuilding{Residual: startResidual, Sketch: s.standing.Cold}
	s.lag.best, s.lag.idle = math.Inf(1), 0
	for result.U = u; ; need.Sketch = false {
		round := round{solve: s, tolerance: tolerance}
		if !need.Sketch {
			expected := expectedShare * s.lag.residual
			round.isSharp = expected <= tolerance*s.endingReach()
			need.Residual, need.Forces = max(expected, s.sharpResidual(tolerance)), round.isSharp && s.request.Need.Forces
			if round.isSharp {
				need.Residual = s.sharpResidual(tolerance)
			}
			if s.refineBelow(expected / 2); round.isSharp {
				s.refineBelow(0)
			}
		}
		need.Well = s.isPlain() && !s.lag.isSlow
		result.G = nil
		s.reclaim()
		if err := model.Refresh(result.U, need); err != nil {
			return result, err
		}
		s.reclaim()
		s.lag.refreshes++
		result, err = descend(s, model, result.U, optimize.Control[T]{Aim: round.aim, Patience: patience, Orthonormal: true})
		if round.failure != optimize.Converged {
			result.Stop = round.failure
		}
		if err != nil || round.isLast {
			return result, err
		}
		tolerance = max(tolerance, plan.SingleAim*s.tolerance()) // the target may have fallen back
	}
}

// isPlain reports a minimisation whose steps and refreshes behave predictably, so that it may take shortcuts.
func (s *solve) isPlain() bool {
	return s.standing.Frontier == plan.WideGap && s.problem.IsQuasiNewton() && s.problem.Job.Smearing == 0
}

// endingReach is how many times the tolerance a refresh's expected residual may be, for it to have a chance of being the last.
func (s *solve) endingReach() float64 {
	const doubt = 2
	if s.sparesLastRefresh() {
		return doubt / returningShare
	}
	return doubt
}

// sparesLastRefresh holds for a preset's energy, whose last refresh would only confirm it.
func (s *solve) sparesLastRefresh() bool {
	return s.problem.Job.Solver.Tolerance == 0 && !s.request.Need.Forces
}

// sharpResidual is what the last refresh must be good for. The operator errs by far less than that, and only an energy or a Hessian needs the margin.
func (s *solve) sharpResidual(tolerance float64) float64 {
	if job := s.problem.Job; s.request.Need.Forces && !job.Frequencies && job.Solver.Tolerance == 0 {
		const margin = 3
		return max(tolerance, min(margin*tolerance, s.problem.Precision().Energy))
	}
	return tolerance
}

// round is one refresh, and the minimisation that follows it.
type round struct {
	solve     *solve
	tolerance float64
	// isSharp says that the refresh is good enough to end with.
	isSharp, isLast bool
	// failure is Converged unless the loop gives up.
	failure optimize.Stop
}

// aim judges the orbitals with the refreshed terms.
func (r *round) aim(start optimize.Record, residual float64) optimize.Aim {
	s := r.solve
	if s.lag.idle++; residual < 0.9*s.lag.best {
		s.lag.best, s.lag.idle = residual, 0
	}
	isStuck := s.lag.idle >= idleRefreshes && start.Value >= s.lag.energy-1e-7
	s.lag.isSlow = s.lag.isSlow || s.lag.refreshes > 2 && residual > s.lag.residual/2
	s.lag.energy, s.lag.residual = start.Value, residual
	switch {
	case residual <= r.tolerance && r.isSharp:
	case s.last.Iteration >= s.problem.Job.Solver.MaxIterations:
		r.failure = optimize.OutOfIterations
	case isStuck:
		r.failure = optimize.NoProgress
	default:
		// For a preset's energy, a last refresh that would only confirm the result is spared.
		r.isLast = r.isSharp && s.sparesLastRefresh() && returningShare*residual <= r.tolerance
		aim := max(innerShare*residual, r.tolerance/2)
		if !s.sparesLastRefresh() && innerShare*residual < 2*r.tolerance { // one more step may spare a refresh
			aim = r.tolerance / 2
		}
		return optimize.Aim{Tolerance: aim, Blind: !r.isLast && s.isPlain()}
	}
	r.isLast = true
	return optimize.Aim{Tolerance: math.Inf(1)}
}

// refineBelow ends the coarse stage once a residual is below its end. The minimiser takes the change in on its way, at far less cost than a new start.
func (s *solve) refineBelow(residual float64) {
	if residual <= s.stages().Coarse {
		s.system.Coarse, s.standing.Cold = false, false
	}
}
