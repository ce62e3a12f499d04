package ground

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"ksdft/internal/checkpoint"
	"ksdft/internal/input"
	"ksdft/internal/molecule"
	"ksdft/internal/optimize"
)

// ErrInterrupted ends a solve whose context was cancelled. It may be wrapped with where the orbitals went.
var ErrInterrupted = errors.New("interrupted")

// ErrNotConverged says that forces were wanted from a state that did not converge.
var ErrNotConverged = errors.New("the ground state did not converge, so its forces cannot be used")

// Iterate is one line of a run's trace.
type Iterate struct {
	optimize.Record
	// Seconds counts from the start of the minimisation.
	Seconds float64
}

// Options steer one solve.
type Options struct {
	// Progress sees every iterate and the tolerance aimed at. It may be nil.
	Progress func(it Iterate, tolerance float64)
	// Saver may be nil.
	Saver *Saver
	// Relaxation goes into checkpoints.
	Relaxation *checkpoint.Relaxation
	// KeepState leaves the orbitals as the minimiser ends them, even if a lower state is in sight.
	KeepState bool
	// Enough is a residual that will do, if it is above the preset's tolerance.
	Enough float64
	// Resumable keeps the step history in checkpoints, and goes on from a restored one's. See Setup.CanResume.
	Resumable bool
	// Quiet marks one of many solves, whose iterations are not worth a line each.
	Quiet bool
	// Rough asks only for an energy, to a few tenths of a kcal/mol.
	Rough bool
	// Nearby says that the geometry is a slight displacement of one whose state is settled, and must keep that state.
	Nearby bool
}

// solve is one call to Solve, which may take several minimisations.
type solve struct {
	calc    *Calculation
	setup   *Setup
	options Options
	ctx     context.Context

	// smallGap tightens the tolerance, since a residual then hides more energy.
	smallGap bool
	// guessed says that the orbitals are still the first guess.
	guessed bool
	// looser, unless 0, stands in for the tolerance: in a start for another solve, or once settlesForLess has said so.
	looser float64
	// low is nil until the levels of the present solution have been judged.
	low   *lowStates
	trace []Iterate
	last  Iterate // with counts over all minimisations
	began time.Time
	// resume is the iterate that the next minimisation goes on from, or nil.
	resume *optimize.Record
	stop   optimize.Stop

	// singleCycle is where smearing has got to in single precision, or nil.
	singleCycle *cycle
	// fromParent says that a hybrid's orbitals are still its parent functional's.
	fromParent bool
	// These are a hybrid's when its exact exchange was last built.
	energyAtRebuild, residualAtRebuild float64

	warnings, notes []string
}

// Solve finds the ground state at the present geometry. Not converging is no error; the result says so.
//
// Its steps are: a first guess if there are no orbitals; minimisation, in single precision and then in
// double; a wider domain if the density reaches its edge; checks of the frontier and of the spins; and the properties.
func (c *Calculation) Solve(ctx context.Context, options Options) (*Result, error) {
	s := &solve{calc: c, setup: c.Setup, options: options, ctx: ctx, warnings: slices.Clone(c.Setup.Warnings)}
	c.clock.resume()
	steps := []func() error{s.guess, s.chooseFilling, s.adoptHistory, s.minimise, s.widen, s.settleFrontier, s.checkSpinStability}
	if options.Nearby {
		s.options.KeepState = true
	}
	if c.Setup.isHybrid() {
		steps = []func() error{s.solveParent, s.minimiseHybrid, s.findHybridLevels}
	}
	if err := runSteps(steps...); err != nil {
		return nil, err
	}
	c.solves++
	s.low = nil
	result := s.result()
	if err := save(s, c.orbitals, options.Saver.path()); err != nil {
		result.Warnings = append(result.Warnings, err.Error())
		return result, err
	}
	return result, nil
}

func runSteps(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// SolveAt moves the atoms and solves. With ErrNotConverged it still returns the result.
func (c *Calculation) SolveAt(ctx context.Context, positions []molecule.Vector, options Options) (*Result, error) {
	if err := c.Move(positions); err != nil {
		return nil, err
	}
	result, err := c.Solve(ctx, options)
	if err == nil && !result.Converged {
		err = ErrNotConverged
	}
	return result, err
}

func (s *solve) warn(format string, args ...any) {
	s.warnings = append(s.warnings, fmt.Sprintf(format, args...))
}

func (s *solve) note(format string, args ...any) {
	s.notes = append(s.notes, fmt.Sprintf(format, args...))
}

// tolerance is the job's. Unless the user gave it, it is tighter for a small gap.
func (s *solve) tolerance() float64 {
	job := s.setup.Job
	switch {
	case s.looser > 0:
		return s.looser
	case job.Solver.Tolerance != 0:
		return job.Solver.Tolerance
	case !s.smallGap:
		return max(s.options.Enough, s.setup.Tolerance)
	case job.Forces || s.options.Rough || job.Smearing > 0 || s.turnsFreely():
		return s.setup.Tolerance
	}
	return s.setup.Tolerance / 5
}

// turnsFreely reports a partly filled p or π shell of an atom or a linear molecule. By symmetry its energy is
// the same however it turns, so a tighter tolerance would only chase the grid's own preference.
func (s *solve) turnsFreely() bool {
	return s.calc.guessGap < degenerateGap && molecule.IsLinear(s.calc.Atoms.Positions()) && !s.setup.hasTransitionMetal()
}

// In a partly filled degenerate shell the orbitals turn almost freely, held only by the grid, and the last of the
// residual takes hundreds of iterations. After flatIterations, an energy settles for the
// tolerance that a wide gap has, and forces for flatResidual.
const (
	flatIterations = 40
	flatResidual   = 1e-3
)

// settlesForLess reports whether the last iterate is such a case. A tolerance that the user gave always holds.
func (s *solve) settlesForLess() bool {
	job := s.setup.Job
	if s.looser > 0 || !s.smallGap || job.Solver.Tolerance != 0 || job.Accuracy == input.Fine || !s.setup.isQuick() {
		return false
	}
	enough := s.setup.Tolerance
	if job.Forces {
		enough = flatResidual
	}
	if s.last.Iteration < flatIterations || s.last.Residual > singleAim*enough || s.last.Residual <= s.tolerance() {
		return false
	}
	s.looser = enough
	if job.Forces {
		s.warn("the orbitals of a degenerate shell turn almost freely, so the residual was left at up to %.0e; "+
			"the forces may err by a quarter of that. Set solver.tolerance to go on, or smearing", flatResidual)
	}
	return true
}

// wallWarning is the share of the preset's promised error that the domain's edge may take unremarked.
const wallWarning = 1.2

// wallExcess is the estimated error from the domain's edge, over what is allowed.
func (s *solve) wallExcess() (energy, ratio float64) {
	system := s.calc.system
	energy = system.WallEnergy(system.TotalDensity())
	return energy, energy / (wallWarning * presetFor(s.setup.Job).promise * float64(len(system.Ions)))
}

// widen enlarges a preset's domain that the density reaches the edge of. It does so only at the first
// geometry, so that later energies are comparable, and not for an electron that only the edge holds.
func (s *solve) widen() error {
	const attempts, decayLength = 2, 1.0 // bohr in which the edge's error falls by e
	c := s.calc
	if s.setup.Job.Grid.Radius != 0 || c.solves > 0 || s.options.KeepState {
		return nil
	}
	for range attempts {
		_, excess := s.wallExcess()
		if excess <= 1 || s.stop != optimize.Converged || s.highestLevel() > 0 {
			return nil
		}
		radius := c.Grid().Radius + min(math.Ceil(decayLength*math.Log(3*excess)), 4)
		if err := c.layOut(radius); err != nil {
			return nil //nolint:nilerr // no room to widen: the result warns of the edge
		}
		c.notes = []string{fmt.Sprintf("the density reached the edge of the preset's domain, which was widened to %g bohr", radius)}
		if err := s.minimise(); err != nil {
			return err
		}
	}
	return nil
}
