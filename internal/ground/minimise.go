package ground

import (
	"errors"
	"math"
	"time"

	"ksdft/internal/block"
	"ksdft/internal/comm"
	"ksdft/internal/optimize"
	"ksdft/internal/plan"
	"ksdft/internal/scf"
)

// Iterations without progress after which the quasi-Newton method gives up.
const (
	singlePatience = 25
	doublePatience = 100
)

func (s *solve) stages() plan.Stages { return s.problem.Precision().Stages(s.request.Need, s.standing) }

func (s *solve) tolerance() float64 { return s.stages().Tolerance }

// minimise takes the orbitals through the stages of precision.
func (s *solve) minimise() error {
	s.levels, s.low = nil, nil
	if err := s.representation.prepare(s); err != nil {
		return err
	}
	if stages := s.stages(); stages.Single > 0 {
		result, err := converge(s, s.single, s.takeSingle(), stages.Single, singlePatience)
		if err != nil {
			return err
		}
		if result.Stop == optimize.Converged && stages.Double != plan.Minimise {
			accept(s, s.single, result)
			s.u.single, s.roundOff = result.U, plan.SingleRoundOff*math.Abs(result.Value)
			if stages.Keeps(result.Value) {
				return nil
			}
			return s.evaluateInDouble()
		}
		s.u.single = result.U
	}
	patience := 0
	if s.problem.IsQuasiNewton() {
		patience = doublePatience
	}
	u := s.takeDouble()
	s.double.adapted.Clean(u)
	result, err := converge(s, s.double, u, s.tolerance(), patience)
	if err == nil {
		accept(s, s.double, result)
		s.u.double, s.roundOff = result.U, 0
	}
	return err
}

// evaluateInDouble finds the energy, and takes the residual from single precision.
func (s *solve) evaluateInDouble() error {
	record := s.last.Record
	for k, u := range s.inDouble() {
		if err := optimize.FactorOf(optimize.Problem[float64](s.double.adapted), k).Orthonormalise(u); err != nil {
			return err
		}
	}
	record.Value, s.lambda = s.double.adapted.Evaluate(s.u.double, nil)
	record.Evaluations++
	s.record(record)
	s.roundOff = 0
	s.clock.lap(&s.clock.phases.Minimise)
	return nil
}

// accept takes all of a last iterate but its orbitals.
func accept[T block.Float](s *solve, model model[T], result optimize.Result[T]) {
	s.lambda = result.Lambda
	s.standing.Residual = result.Residual
	s.stop = result.Stop
	s.clock.lap(&s.clock.phases.Minimise)
	s.dragForces = nil
	if s.request.Need.Forces && result.G != nil && s.problem.IsDragged() {
		s.dragForces = model.DragForces(result.U, result.G)
		s.clock.lap(&s.clock.phases.Forces)
	}
}

// fallsBack reports whether the last iterate has reached the fallback, which then becomes the tolerance.
func (s *solve) fallsBack() bool {
	stages := s.stages()
	if s.last.Iteration < plan.FlatIterations || s.last.Residual > plan.SingleAim*stages.Fallback || s.last.Residual <= stages.Tolerance {
		return false
	}
	s.standing.FellBack = true
	if s.request.Need.Forces {
		s.warn("the orbitals of a degenerate shell turn almost freely, so the residual was left at up to %.0e; "+
			"the forces may err by a quarter of that. Set solver.tolerance to go on, or smearing", s.tolerance())
	}
	return true
}

// descend runs the job's method, and continues the trace. control says where to end.
func descend[T block.Float](s *solve, model model[T], u scf.Frame[T], control optimize.Control[T]) (optimize.Result[T], error) {
	before, resume := s.last, s.resume
	if resume != nil { // the minimiser then counts from the very start
		before, s.resume = Iterate{}, nil
	}
	var failure error
	control.MaxIterations, control.Resume = s.problem.Job.Solver.MaxIterations-before.Iteration, resume
	control.Observe = func(r optimize.Record, u optimize.Frame[T]) bool {
		s.recordAfter(before, r)
		if !model.HasLagged() {
			s.refineBelow(r.Residual)
		}
		failure = checkpointIfDue(s, model, u)
		return failure != nil || s.fallsBack()
	}
	var result optimize.Result[T]
	var err error
	if s.problem.Job.Smearing > 0 {
		result, err = scf.Equilibrate(model.Model, u, s.cycleFor(block.SizeOf[T]() == 4), control)
	} else {
		result, err = optimize.Minimise(optimize.Problem[T](model.adapted), u, s.problem.Method(), control)
	}
	if result.Iteration+before.Iteration > s.last.Iteration && err == nil { // a blind step, whose line the next evaluation completes
		s.recordAfter(before, result.Record)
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
		s.began = s.clock.last
	}
	if len(s.trace) > 0 && r.Iteration == s.last.Iteration { // the same iterate again, with the step that led to it
		r.Step = s.last.Step
		s.trace = s.trace[:len(s.trace)-1]
	}
	s.last = Iterate{Record: r, Seconds: time.Since(s.began).Seconds()}
	s.trace = append(s.trace, s.last)
	if s.request.Progress != nil {
		s.request.Progress.Update(s.last, s.tolerance())
	}
}

// interrupted is true on every rank if any has been told to stop.
func (s *solve) interrupted() bool { return comm.Any(s.grid.Team, s.ctx.Err() != nil) }

// checkpointIfDue saves the orbitals when the interval has passed or the run is interrupted.
func checkpointIfDue[T block.Float](s *solve, model model[T], u scf.Frame[T]) error {
	if s.interrupted() {
		return rescue(s, model, u)
	}
	saver := s.request.Saver
	if saver.path() != "" && comm.Any(s.grid.Team, time.Since(saver.last) >= saver.Interval) {
		// The run is worth more than its checkpoint, and the last good one is still there.
		if err := save(s, model, u, saver.Path); err != nil {
			s.warn("%v", err)
		}
	}
	return nil
}

// cycleFor starts a self-consistent cycle, or in double precision takes over the last one in single.
func (s *solve) cycleFor(single bool) *scf.Cycle {
	cycle := s.singleCycle
	if single || cycle == nil {
		cycle = &scf.Cycle{Empty: s.problem.EmptyStates, FromAtoms: s.cycleFromAtoms, Moments: s.problem.Job.Moments}
	}
	s.singleCycle, s.cycleFromAtoms = nil, false
	if single {
		s.singleCycle = cycle
	}
	return cycle
}
