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
	// aimShare of the last refresh's residual is what the next one must be good for. sketchResidual is the like for the first, per √atom.
	aimShare       = 0.03
	sketchResidual = 0.03
	// idleRefreshes without progress end a run.
	idleRefreshes = 8
)

// lag is the state of the outer loop.
type lag struct {
	// energy and residual are those at the last refresh.
	energy, residual float64
	refreshes        int
}

// converge is the outer loop around descend. Without lagged terms it runs once.
func converge[T block.Float](s *solve, model model[T], u scf.Frame[T], tolerance float64, patience int) (result optimize.Result[T], err error) {
	model.Coarse = s.stages().Coarse > 0
	defer s.refineBelow(0)
	if !model.HasLagged() {
		result, err = descend(s, model, u, tolerance, patience)
		if s.refineBelow(0); err == nil && model.WasCoarse() { // it converged too soon to take the staggered lattice in
			return descend(s, model, result.U, tolerance, patience)
		}
		return result, err
	}
	for _, orbitals := range u {
		if err := model.Inner().Orthonormalise(orbitals); err != nil {
			return result, err
		}
	}
	inner := func() {
		result, err = descend(s, model, result.U, max(innerShare*result.Residual, tolerance/3), min(patience, singlePatience))
		u = result.U
	}
	startResidual := sketchResidual * math.Sqrt(float64(len(s.problem.Atoms)))
	if s.origin == fromSolution && s.lag.residual == 0 { // the atoms have moved, so the first refresh need not be sharp
		s.lag.residual = startResidual
	}
	if s.standing.Cold { // the first and longest step takes a sketch, which errs less than the compression does there
		sketch := hamiltonian.Rebuilding{Residual: startResidual, Sketch: true}
		if result, err = refresh(s, model, u, sketch); err == nil {
			inner()
		}
	}
	for best, idle := math.Inf(1), 0; err == nil; idle++ {
		need := hamiltonian.Rebuilding{Residual: max(tolerance, aimShare*s.lag.residual), Forces: s.request.Need.Forces}
		sharp := need.Residual <= tolerance
		if sharp {
			s.refineBelow(0)
		}
		s.refineBelow(s.lag.residual)
		if result, err = refresh(s, model, u, need); err != nil {
			break
		}
		if result.Residual < 0.9*best {
			best, idle = result.Residual, 0
		}
		switch {
		case result.Residual <= tolerance && sharp:
			return result, nil
		case s.last.Iteration >= s.problem.Job.Solver.MaxIterations:
			result.Stop = optimize.OutOfIterations
			return result, nil
		case idle >= idleRefreshes && result.Value >= s.lag.energy-1e-7:
			result.Stop = optimize.NoProgress
			return result, nil
		}
		s.lag.energy = result.Value
		// For a preset's energy, a last refresh that would only confirm the result is spared.
		last := sharp && s.problem.Job.Solver.Tolerance == 0 && !s.request.Need.Forces && returningShare*result.Residual <= tolerance
		if inner(); last {
			break
		}
		tolerance = max(tolerance, plan.SingleAim*s.tolerance()) // the target may have fallen back
	}
	return result, err
}

// refineBelow ends the coarse stage once a residual is below its end. The minimiser takes the change in on its way, at far less cost than a new start.
func (s *solve) refineBelow(residual float64) {
	if residual <= s.stages().Coarse {
		s.system.Coarse, s.standing.Cold = false, false
	}
}

// refresh brings the lagged terms up to date, and evaluates the orbitals with them.
func refresh[T block.Float](s *solve, model model[T], u scf.Frame[T], need hamiltonian.Rebuilding) (result optimize.Result[T], err error) {
	s.reclaim()
	if err := model.Refresh(u, nil, need); err != nil {
		return result, err
	}
	s.reclaim()
	result, err = descend(s, model, u, math.Inf(1), singlePatience)
	s.lag.residual = result.Residual
	s.lag.refreshes++
	return result, err
}
