package ground

import (
	"maps"
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/optimize"
	"ksdft/internal/xc"
)

// A hybrid starts from its parent functional's solution, where finding the state is cheap.
// Then it minimises with compressed exact exchange, which it rebuilds until that changes nothing.

const (
	// parentTolerance, per √atom, is well below the residual that exact exchange then adds.
	parentTolerance = 3e-3
	// innerShare is how far each minimisation takes the residual, and returningShare what the next rebuilding brings back.
	innerShare     = 0.08
	returningShare = 0.2
	// aimShare of the last rebuilding's residual is what the next one must be good for. sketchResidual is the like for the first, per √atom.
	aimShare       = 0.03
	sketchResidual = 0.03
	// idleRebuilds without progress end a run.
	idleRebuilds = 8
	// levelDrift is how much empty levels may move in the last rebuilding, in hartree. Their error is far less.
	levelDrift    = 2e-4
	levelRebuilds = 12
)

func (s *Setup) isHybrid() bool { return xc.ExactExchange(s.Job.Functional) > 0 }

// parent is the same set-up with the parent functional, for a rough energy alone.
func (s *Setup) parent() *Setup {
	job, parent := *s.Job, *s
	job.Functional = xc.Parent(job.Functional)
	job.Forces, job.Dispersion = false, false
	parent.Job, parent.EmptyStates, parent.species = &job, 0, maps.Clone(s.species)
	for element, ion := range s.species {
		if ion.PAW != nil {
			ion.PAW = ion.PAW.WithFunctional(job.Functional)
			parent.species[element] = ion
		}
	}
	return &parent
}

// solveParent leaves the parent functional's orbitals as the start, unless those at hand are nearly converged.
func (s *solve) solveParent() error {
	c := s.calc
	if c.stage > rough {
		return nil
	}
	parent := c.sibling(s.setup.parent(), c.takeSingle())
	parent.system.Occupations = c.system.Occupations
	inner := &solve{calc: parent, setup: parent.Setup, options: s.options, ctx: s.ctx}
	inner.looser = parentTolerance * math.Sqrt(float64(len(c.Atoms)))
	if err := runSteps(inner.guess, inner.chooseFilling, inner.minimise, inner.widen, inner.settleFrontier); err != nil {
		return s.abandon(err)
	}
	inner.warnings = nil // of the parent's levels
	if err := inner.checkSpinStability(); err != nil {
		return s.abandon(err)
	}
	inner.polariseForHybrid()
	if parent.Grid() != c.Grid() {
		c.buildOn(parent.Grid())
	}
	c.system.Occupations = parent.system.Occupations
	c.start = parent.takeSingle()
	c.stage, c.guessGap, c.clock = rough, parent.guessGap, parent.clock
	c.notes = slices.Concat(c.notes, parent.notes)
	c.setVirtuals(parent.single.Virtuals)
	s.trace, s.last, s.began, s.notes = inner.trace, inner.last, inner.began, inner.notes
	s.warnings = append(s.warnings, inner.warnings...)
	s.fromParent = true
	return nil
}

// minimiseHybrid alternates rebuilding and minimising.
func (s *solve) minimiseHybrid() error {
	c := s.calc
	if floor := s.setup.singleFloor(total(s.setup.Orbitals())); c.stage == rough {
		result, err := rebuildAndDescend(s, c.single, c.takeSingle(), max(singleAim*s.tolerance(), 2*floor))
		if err != nil {
			return s.abandon(err)
		}
		c.start, c.stage = result.U, refined
		c.double.Virtuals = c.single.Virtuals
		// The exchange's round-off of 1e-7 Ha would show in the differences that forces are checked by.
		if result.Residual <= s.tolerance() && !s.setup.Job.Forces {
			return s.minimise()
		}
	}
	result, err := rebuildAndDescend(s, c.double, c.takeDouble(), s.tolerance())
	if err != nil {
		return s.abandon(err)
	}
	s.accept(result)
	return nil
}

func rebuildAndDescend[T block.Float](s *solve, model *hamiltonian.Model[T], u hamiltonian.Frame[T], tolerance float64) (result optimize.Result[T], err error) {
	for _, orbitals := range u {
		if err := model.Inner().Orthonormalise(orbitals); err != nil {
			return result, err
		}
	}
	if s.fromParent {
		s.fromParent = false
		if u, err = leaveParent(s, model, u, tolerance); err != nil {
			return result, err
		}
	}
	for best, idle := math.Inf(1), 0; ; idle++ {
		need := hamiltonian.Rebuilding{Residual: max(tolerance, aimShare*s.residualAtRebuild), Forces: s.setup.Job.Forces}
		if result, err = rebuild(s, model, u, need); err != nil {
			return result, err
		}
		sharp := need.Residual <= tolerance
		if result.Residual < 0.9*best {
			best, idle = result.Residual, 0
		}
		switch {
		case result.Residual <= tolerance && sharp:
			return result, nil
		case s.last.Iteration >= s.setup.Job.Solver.MaxIterations:
			result.Stop = optimize.OutOfIterations
			return result, nil
		case idle >= idleRebuilds && result.Value >= s.energyAtRebuild-1e-7:
			result.Stop = optimize.NoProgress
			return result, nil
		}
		s.energyAtRebuild = result.Value
		// For a preset's energy, a last rebuilding that would only confirm the result is spared.
		job := s.setup.Job
		last := sharp && job.Solver.Tolerance == 0 && !job.Forces && returningShare*result.Residual <= tolerance
		result, err = descend(s, model, result.U, max(innerShare*result.Residual, tolerance/3), singlePatience)
		if err != nil || last {
			return result, err
		}
		u = result.U
	}
}

// rebuild refreshes the exchange, and evaluates the orbitals with it.
func rebuild[T block.Float](s *solve, model *hamiltonian.Model[T], u hamiltonian.Frame[T], need hamiltonian.Rebuilding) (result optimize.Result[T], err error) {
	s.calc.reclaim()
	if err := model.Refresh(u, nil, need); err != nil {
		return result, err
	}
	s.calc.reclaim()
	result, err = descend(s, model, u, math.Inf(1), singlePatience)
	s.residualAtRebuild = result.Residual
	return result, err
}

// leaveParent takes the first and longest step with a sketch of the exchange, which errs less than its compression does there.
func leaveParent[T block.Float](s *solve, model *hamiltonian.Model[T], u hamiltonian.Frame[T], tolerance float64) (hamiltonian.Frame[T], error) {
	result, err := rebuild(s, model, u, hamiltonian.Rebuilding{Residual: sketchResidual * math.Sqrt(float64(len(s.calc.Atoms))), Sketch: true})
	if err != nil {
		return nil, err
	}
	result, err = descend(s, model, result.U, max(innerShare*result.Residual, tolerance/3), singlePatience)
	return result.U, err
}

// findHybridLevels repeats the search for empty levels, each time with exchange that is exact for those last found.
func (s *solve) findHybridLevels() error {
	c := s.calc
	if s.setup.EmptyStates == 0 || s.options.Nearby || s.setup.Job.Smearing > 0 {
		s.findOccupiedLevels()
		return nil
	}
	// Until the exchange acts on them, bound empty levels lie too high and may be missed. So some spare ones go along.
	wanted := s.setup
	spare := *wanted
	spare.EmptyStates += spareStates
	s.setup = &spare
	defer func() { s.setup = wanted }()
	var empty hamiltonian.Frame[float64]
	var before []float64
	for range levelRebuilds {
		if err := s.findLevelsFrom(empty); err != nil {
			return err
		}
		var levels []float64
		empty = nil
		for _, spin := range c.spins {
			levels = append(levels, spin.empty[:min(len(spin.empty), wanted.EmptyStates)]...)
			empty = append(empty, spin.emptyOrbitals)
		}
		if slices.EqualFunc(levels, before, func(a, b float64) bool { return math.Abs(a-b) < levelDrift }) {
			return nil
		}
		before = levels
		if err := c.double.Refresh(c.orbitals, empty, hamiltonian.Rebuilding{Residual: s.tolerance(), Forces: s.setup.Job.Forces}); err != nil {
			return err
		}
		_, c.lambda = c.double.Evaluate(c.orbitals, nil)
	}
	s.warn("the empty levels still move as the exact exchange is rebuilt, and are upper bounds")
	return nil
}
