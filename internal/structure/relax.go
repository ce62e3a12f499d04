// Package structure drives a calculation over many geometries.
package structure

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"ksdft/internal/checkpoint"
	"ksdft/internal/fault"
	"ksdft/internal/ground"
	"ksdft/internal/molecule"
	"ksdft/internal/plan"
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
	// Pictured says that the result's orbitals will be drawn, even if the job has no cubes.
	Pictured bool
	// Observe sees each geometry's result, with the largest force on a free atom.
	Observe func(step int, result *ground.Result, force float64) error

	// Finish is Calculation.UsePlainEnergy.
	Finish func(result *ground.Result) error
	// holds are added to the job's.
	holds []molecule.Hold
}

// Relaxed is the best geometry that a relaxation reached.
type Relaxed struct {
	Result  *ground.Result
	Outcome relax.Outcome
	// Centre, for a job with frequencies, is Result with the lattice's ripple still in its forces.
	Centre *ground.Result
	// Current says that the job's cubes, if it has any, would be of this geometry.
	Current bool
}

// The default bounds on the forces, in hartree/bohr. Soft modes' frequencies need the tighter.
const (
	defaultMaxForce   = 4.5e-4
	frequencyMaxForce = 1.5e-4
)

func (r Relaxation) settings() relax.Settings {
	job := r.Calculation.Setup.Job
	byDefault := defaultMaxForce
	if job.Frequencies {
		byDefault = frequencyMaxForce
	}
	return relax.Settings{
		Saddle:   job.Relax.Saddle,
		MaxForce: cmp.Or(job.Relax.MaxForce, byDefault),
		MaxSteps: job.Relax.MaxSteps,
		Fixed:    job.Relax.Fixed,
		Holds:    slices.Concat(job.Relax.Holds, r.holds),
	}
}

// Run returns the best geometry so far even with an error, unless there is none.
func (r Relaxation) Run() (*Relaxed, error) {
	job := r.Calculation.Setup.Job
	var results []*ground.Result
	var lattice *ripple
	path := r.path()
	options := func(step int) ground.Options {
		place := &checkpoint.Relaxation{Start: job.Atoms.Positions(), Step: r.StepsDone + step}
		return ground.Options{Saver: r.Saver, Relaxation: place, Quiet: true}
	}
	surface := func(step int, positions []molecule.Vector) (relax.Sample, error) {
		var result *ground.Result
		var err error
		if step == relax.Probe {
			result, err = r.Solve(positions, ground.Options{Need: plan.Need{Force: probeForce, SameState: true}, Quiet: true})
		} else {
			result, err = path.Next(positions, options(step))
		}
		if result == nil {
			return relax.Sample{}, err
		}
		if step != relax.Probe && lattice == nil && err == nil && r.feelsRipple(step, result) {
			lattice, err = measureRipple(r.Calculation, r.Solve, result, probeForce)
		}
		sample := relax.Sample{Domain: 2 * result.Domain}
		if sample.Energy, sample.Forces = lattice.smooth(result); lattice != nil {
			sample.Domain++
		}
		if step != relax.Probe {
			reported := *result
			reported.Forces = sample.Forces
			results = append(results, &reported)
			err = errors.Join(err, r.Observe(r.StepsDone+step, &reported, largestFree(sample.Forces, job.Relax.Fixed)))
		}
		return sample, err
	}
	outcome, err := relax.Optimise(r.Calculation.Atoms, surface, r.settings())
	if errors.Is(err, relax.ErrUnreachable) {
		err = fault.At(job.File, 0).Errorf("relax.hold or relax.scan: %v", err)
	}
	if len(results) == 0 {
		return nil, err
	}

	best := &Relaxed{Result: results[outcome.Best], Outcome: outcome}
	if !best.Result.Converged {
		best.Outcome.MaxForce = largestFree(best.Result.Forces, job.Relax.Fixed)
	}
	// Cubes, checkpoints and a Hessian must be of the result, though probes or an uphill step came after it.
	stale := (len(job.Cubes) > 0 || r.Pictured) && (outcome.Probes > 0 || lattice != nil) || outcome.Best < len(results)-1 || job.Frequencies && outcome.Converged
	if stale && err == nil {
		if best.Centre, err = r.Solve(best.Result.Atoms.Positions(), options(outcome.Steps)); err == nil {
			again := *best.Centre
			_, again.Forces = lattice.smooth(&again)
			best.Result = &again
		}
	}
	if err == nil {
		err = r.Finish(best.Result)
	}
	best.Current = err == nil
	best.Outcome.Steps += r.StepsDone
	best.Result.Phases, best.Result.Seconds = r.Calculation.Time()
	best.explain()
	return best, err
}

// probeForce is the error, in hartree/bohr, of the forces that measure a curvature or the ripple.
const probeForce = 5e-5

// feelsRipple reports that the forces have become small on a surface so flat that the lattice's ripple matters:
// before frequencies, between fragments, and wherever a relaxation drags on. A given spacing is taken as it is.
func (r Relaxation) feelsRipple(step int, result *ground.Result) bool {
	const smallForce, manySteps, bonded = 2e-3, 12, 1.0 // bonded is room between covalent spheres, in bohr
	job := r.Calculation.Setup.Job
	flat := job.Frequencies || step >= manySteps || len(result.Atoms.Fragments(bonded)) > 1
	return flat && job.Grid.Spacing == 0 && len(result.Atoms) > 1 && largestFree(result.Forces, job.Relax.Fixed) < smallForce
}

// path solves each geometry well enough for a step, and one that may be the last well enough to tell.
func (r Relaxation) path() *Path {
	settings := r.settings()
	closely := min(settings.MaxForce/8, probeForce)
	if len(settings.Holds) > 0 || settings.Saddle { // a hold's force never gets small
		return &Path{solve: r.Solve, tightest: closely, loosest: closely}
	}
	// The loosest error keeps that of the energy below what the relaxation takes for noise.
	return &Path{solve: r.Solve, share: 0.03, loosest: 1e-3, tightest: closely, fixed: settings.Fixed, force: math.Inf(1)}
}

func (r *Relaxed) explain() {
	result, outcome := r.Result, r.Outcome
	if outcome.Escapes > 0 {
		result.Notes = append(result.Notes, "symmetry held the molecule at a saddle point; the relaxation found a way down, and followed it")
	}
	if result.Converged && !outcome.Converged {
		result.Warnings = append(result.Warnings,
			fmt.Sprintf("not converged: the largest force is %.1e Ha/bohr after %d steps", outcome.MaxForce, outcome.Steps))
	}
	result.Converged = outcome.Converged
}

func largestFree(forces []molecule.Vector, fixed []int) (size float64) {
	for i, f := range forces {
		if !slices.Contains(fixed, i) {
			size = max(size, f.Norm())
		}
	}
	return size
}
