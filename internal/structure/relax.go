// Package structure drives a calculation over many geometries.
package structure

import (
	"errors"
	"fmt"
	"slices"

	"ksdft/internal/checkpoint"
	"ksdft/internal/ground"
	"ksdft/internal/molecule"
	"ksdft/internal/relax"
)

// Solver is Calculation.SolveAt, with whatever progress the caller shows.
type Solver func(positions []molecule.Vector, options ground.Options) (*ground.Result, error)

// Relaxation is a geometry optimisation of a calculation's atoms.
type Relaxation struct {
	Calculation *ground.Calculation
	Solve       Solver
	Saver       *ground.Saver
	// StepsDone counts the steps before a restart.
	StepsDone int
	// Observe sees each geometry's result, with the largest force on a free atom.
	Observe func(step int, result *ground.Result, force float64) error
}

// Relaxed is the best geometry that a relaxation reached.
type Relaxed struct {
	Result  *ground.Result
	Outcome relax.Outcome
	// Current says that the calculation still holds this geometry's orbitals.
	Current bool
}

// Run returns the best geometry so far even with an error, unless there is none.
func (r Relaxation) Run() (*Relaxed, error) {
	job := r.Calculation.Setup.Job
	var results []*ground.Result
	var unconverged *ground.Result
	options := func(step int) ground.Options {
		place := &checkpoint.Relaxation{Start: job.Atoms.Positions(), Step: r.StepsDone + step}
		return ground.Options{Saver: r.Saver, Relaxation: place}
	}
	surface := func(step int, positions []molecule.Vector) (relax.Sample, error) {
		result, err := r.Solve(positions, options(step))
		if result == nil {
			return relax.Sample{}, err
		}
		err = errors.Join(err, r.Observe(r.StepsDone+step, result, largestFree(result.Forces, job.Relax.Fixed)))
		if err != nil {
			unconverged = result
		}
		results = append(results, result)
		return relax.Sample{Energy: result.Energy.Total, Forces: result.Forces, Domain: result.Domain}, err
	}
	settings := relax.Settings{MaxForce: job.Relax.MaxForce, MaxSteps: job.Relax.MaxSteps, Fixed: job.Relax.Fixed}
	outcome, err := relax.Minimise(r.Calculation.Atoms, surface, settings)
	if len(results) == 0 {
		return nil, err
	}

	best := &Relaxed{Result: results[outcome.Best], Outcome: outcome}
	best.Current = outcome.Best == len(results)-1 && (err == nil || unconverged != nil)
	if best.Result == unconverged {
		best.Outcome.MaxForce = largestFree(unconverged.Forces, job.Relax.Fixed)
	}
	if !best.Current && err == nil { // the last step went uphill; cubes and checkpoints must be of the result
		var again *ground.Result
		if again, err = r.Solve(best.Result.Atoms.Positions(), options(outcome.Steps)); err == nil {
			best.Result, best.Current = again, true
		}
	}
	best.Outcome.Steps += r.StepsDone
	best.Result.Converged = outcome.Converged
	if !outcome.Converged && unconverged == nil {
		best.Result.Warnings = append(best.Result.Warnings,
			fmt.Sprintf("not converged: the largest force is %.1e Ha/bohr after %d steps", outcome.MaxForce, best.Outcome.Steps))
	}
	return best, err
}

func largestFree(forces []molecule.Vector, fixed []int) (size float64) {
	for i, f := range forces {
		if !slices.Contains(fixed, i) {
			size = max(size, f.Norm())
		}
	}
	return size
}
