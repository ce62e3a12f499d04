package ground

import (
	"errors"
	"slices"
	"time"

	"ksdft/internal/block"
	"ksdft/internal/comm"
	"ksdft/internal/optimize"
	"ksdft/internal/parallel"
	"ksdft/internal/plan"
	"ksdft/internal/scf"
)

// singleLevelNoise, over kT, is the residual that the levels' round-off leaves through the occupations. It is in hartree².
const singleLevelNoise = 4e-6

// Iterations without progress after which the quasi-Newton method gives up.
const (
	singlePatience = 25
	doublePatience = 100
)

// wholeOccupations fills the lowest of count orbitals with a spin's electrons.
func (c *Calculation) wholeOccupations(spin, count int) []float64 {
	electrons, occupations := c.Setup.Electrons, make([]float64, count)
	for n := range electrons.Orbitals()[spin] {
		occupations[n] = electrons.Capacity()
	}
	return occupations
}

// takeSingle and takeDouble hand the orbitals over at one precision, and keep no copy.
func (c *Calculation) takeSingle() (u scf.Frame[float32]) {
	u = c.start
	if c.orbitals != nil {
		u = recast[float32](c.Grid().Team, c.orbitals)
	}
	c.start, c.orbitals = nil, nil
	c.reclaim()
	return u
}

func (c *Calculation) takeDouble() (u scf.Frame[float64]) {
	u = c.orbitals
	if c.start != nil {
		c.reclaim()
		u = recast[float64](c.Grid().Team, c.start)
	}
	c.start, c.orbitals = nil, nil
	c.reclaim()
	return u
}

// minimise takes the orbitals to the tolerance. The quasi-Newton method runs in single
// precision for as long as that serves; the result is evaluated in double, unless it is loose.
func (s *solve) minimise() error {
	c := s.calc
	c.spins = nil
	s.low = nil
	patience := 0
	if s.setup.IsQuick() {
		patience = doublePatience
	}
	floor := s.setup.SingleFloor(s.setup.OrbitalCount())
	if c.stage == solved && c.residual > max(s.tolerance(), 2*floor) { // it was solved only loosely
		c.stage = rough
	}
	if s.setup.IsQuick() && c.stage == rough {
		enough := s.setup.Job.Smearing == 0 && s.tolerance() > 2*floor // so far above the floor, round-off changes the residual by less than SingleAim allows for
		if kT := s.setup.Job.Smearing; kT > 0 {
			floor = max(floor, singleLevelNoise/kT)
		}
		if c.system.HasLagged() { // a Fock build adds round-off of its own
			floor *= 2
		}
		result, err := converge(s, c.single, c.takeSingle(), max(plan.SingleAim*s.tolerance(), floor), singlePatience)
		if err != nil {
			return s.abandon(err)
		}
		c.start = result.U
		c.stage = refined
		c.double.Virtuals = c.single.Virtuals
		if result.Stop == optimize.Converged && enough && s.setup.SingleEnergyServes(result.Value, s.tolerance()) && !s.wantsForces() {
			s.accept(optimize.Result[float64]{Record: result.Record, U: c.takeDouble(), Lambda: result.Lambda, Stop: result.Stop})
			return nil
		}
		if result.Stop == optimize.Converged && enough {
			return s.confirm()
		}
	}
	u := c.takeDouble()
	if c.symmetric != nil {
		c.symmetric.double.Clean(u)
	}
	result, err := converge(s, c.double, u, s.tolerance(), patience)
	if err != nil {
		return s.abandon(err)
	}
	s.accept(result)
	return nil
}

// confirm finds the energy in double precision, and takes the residual from single.
func (s *solve) confirm() error {
	c := s.calc
	result := optimize.Result[float64]{Record: s.last.Record, U: c.takeDouble(), Stop: optimize.Converged}
	model := modelOf(c, c.double)
	for k, u := range result.U {
		if err := optimize.FactorOf(model, k).Orthonormalise(u); err != nil {
			return s.abandon(err)
		}
	}
	result.Value, result.Lambda = model.Evaluate(result.U, nil)
	result.Evaluations++
	s.record(result.Record)
	s.accept(result)
	return nil
}

func (s *solve) accept(result optimize.Result[float64]) {
	c := s.calc
	c.orbitals = result.U
	c.lambda = result.Lambda
	c.residual = result.Residual
	c.stage = solved
	s.stop = result.Stop
	c.clock.lap(&c.clock.phases.Minimise)
}

// abandon passes on the error of a minimisation, which has consumed the orbitals.
func (s *solve) abandon(err error) error {
	s.calc.forgetOrbitals()
	return err
}

func recast[T, S block.Float](team parallel.Team, u scf.Frame[S]) (out scf.Frame[T]) {
	for _, m := range u {
		out = append(out, block.Recast[T](team, m))
	}
	return out
}

// descend runs the job's method, and continues the trace.
func descend[T block.Float](s *solve, model *scf.Model[T], u scf.Frame[T], tolerance float64, patience int) (optimize.Result[T], error) {

	before, resume := s.last, s.resume
	if resume != nil { // the minimiser then counts from the very start
		before, s.resume = Iterate{}, nil
	}
	var failure error
	control := optimize.Control[T]{
		Tolerance:     tolerance,
		MaxIterations: s.setup.Job.Solver.MaxIterations - before.Iteration,
		Patience:      patience,
		Resume:        resume,
		Observe: func(r optimize.Record, u optimize.Frame[T]) bool {
			s.recordAfter(before, r)
			if !model.HasLagged() && r.Residual < s.roughUntil() {
				model.Rough = false
			}
			failure = checkpointIfDue(s, u)
			return failure != nil || s.fallsBack()
		},
	}
	var result optimize.Result[T]
	var err error
	if s.setup.Job.Smearing > 0 {
		result, err = scf.Equilibrate(model, u, s.cycleFor(block.SizeOf[T]() == 4), control)
	} else {
		result, err = optimize.Minimise(modelOf(s.calc, model), u, s.setup.Method(), control)
	}
	if result.Stop == optimize.Asked && failure == nil {
		result.Stop = optimize.Converged
	}
	s.last.Evaluations = before.Evaluations + result.Evaluations
	return result, errors.Join(err, failure)
}

// recordAfter is record for a minimisation that counts from its own start.
func (s *solve) recordAfter(before Iterate, r optimize.Record) {
	r.Iteration += before.Iteration
	r.Evaluations += before.Evaluations
	s.record(r)
}

func (s *solve) record(r optimize.Record) {
	if s.began.IsZero() {
		s.began = s.calc.clock.last
	}
	if len(s.trace) > 0 && r.Iteration == s.last.Iteration { // the same iterate again, with the step that led to it
		r.Step = s.last.Step
		s.trace = s.trace[:len(s.trace)-1]
	}
	s.last = Iterate{Record: r, Seconds: time.Since(s.began).Seconds()}
	s.trace = append(s.trace, s.last)
	if s.options.Progress != nil {
		s.options.Progress(s.last, s.tolerance())
	}
}

// interrupted is true on every rank if any has been told to stop.
func (s *solve) interrupted() bool { return comm.Any(s.calc.Grid().Team, s.ctx.Err() != nil) }

// checkpointIfDue saves the orbitals when the interval has passed or the run is interrupted.
func checkpointIfDue[T block.Float](s *solve, u scf.Frame[T]) error {
	if s.interrupted() {
		return rescue(s, u)
	}
	saver := s.options.Saver
	if saver.path() != "" && comm.Any(s.calc.Grid().Team, time.Since(saver.last) >= saver.Interval) {
		// The run is worth more than its checkpoint, and the last good one is still there.
		if err := save(s, u, saver.Path); err != nil && !slices.Contains(s.warnings, err.Error()) {
			s.warn("%v", err)
		}
	}
	return nil
}

// cycleFor starts a self-consistent cycle, or in double precision takes over the last one in single.
func (s *solve) cycleFor(single bool) *scf.Cycle {
	cycle := s.singleCycle
	if single || cycle == nil {
		cycle = &scf.Cycle{Empty: s.setup.EmptyStates, FromAtoms: s.cycleFromAtoms, Moments: s.setup.Job.Moments}
	}
	s.singleCycle, s.cycleFromAtoms = nil, false
	if single {
		s.singleCycle = cycle
	}
	return cycle
}
