// Package structure drives a calculation over many geometries.
package structure

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"ksdft/internal/checkpoint"
	"ksdft/internal/dense"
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
	Observe func(step int, result *ground.Result, force float64)

	// Finish is Calculation.UsePlainEnergy.
	Finish func(result *ground.Result) error
	// Kept may be nil.
	Kept *Kept
	// holds are added to the job's.
	holds []molecule.Hold
}

// Visit is one step of a relaxation.
type Visit struct {
	Step      int               `json:"step"`
	Energy    float64           `json:"energy"`
	Positions []molecule.Vector `json:"positions"`
}

// Relaxed is the best geometry that a relaxation reached.
type Relaxed struct {
	Result  *ground.Result
	Outcome relax.Outcome
	Trail   []Visit
	// Centre, for a job with frequencies, is Result with the lattice's ripple still in its forces.
	Centre *ground.Result
	// Current says that the job's cubes, if it has any, would be of this geometry.
	Current bool
	// WasKept says that an earlier run found it.
	WasKept bool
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
		Team:     r.Calculation.Grid().Team,
		Saddle:   job.Relax.Saddle,
		MaxForce: cmp.Or(job.Relax.MaxForce, byDefault),
		MaxSteps: job.Relax.MaxSteps,
		Fixed:    job.Relax.Fixed,
		Holds:    slices.Concat(job.Relax.Holds, r.holds),
	}
}

// Run returns the best geometry so far even with an error, unless there is none.
func (r Relaxation) Run() (*Relaxed, error) {
	if kept := r.Kept.relaxed(0); kept != nil {
		if same, err := r.revive(kept); same || err != nil {
			return kept, err
		}
	}
	best, err := r.run(r.Calculation.Atoms, nil)
	if err == nil {
		r.Kept.keepRelaxed(0, best)
	}
	return best, err
}

// revive solves at a geometry that an earlier run found, and reports whether the electrons are in that run's state.
func (r Relaxation) revive(kept *Relaxed) (same bool, err error) {
	centre, err := r.Solve(kept.Result.Atoms.Positions(), r.options(kept.Outcome.Steps))
	if err != nil {
		return false, err
	}
	kept.Centre, kept.Current = centre, true
	kept.Result.Trace, kept.Result.MayBreakSymmetry = centre.Trace, centre.MayBreakSymmetry
	// A cube may have asked for further levels.
	kept.Result.Eigenvalues, kept.Result.Occupations = centre.Eigenvalues, centre.Occupations
	kept.Result.LUMO, kept.Result.Gap = centre.LUMO, centre.Gap
	kept.Result.Note("the relaxed geometry is that of an earlier run")
	var changes []molecule.Vector
	for a, force := range centre.Forces {
		changes = append(changes, force.Minus(kept.Result.Forces[a]))
	}
	return molecule.Longest(changes) < stationaryForce, nil
}

// options are for a solve that a checkpoint may go on from.
func (r Relaxation) options(step int) ground.Options {
	place := &checkpoint.Relaxation{Start: r.Calculation.Setup.Job.Atoms.Positions(), Step: step}
	return ground.Options{Saver: r.Saver, Relaxation: place, Quiet: true}
}

// run is one search. hessian is relax.Settings.Hessian; with one, the start has been observed before.
func (r Relaxation) run(start molecule.Atoms, hessian *dense.Matrix) (*Relaxed, error) {
	job := r.Calculation.Setup.Job
	var trail []Visit
	var results []*ground.Result
	var lattice *ripple
	path := r.path()
	surface := func(step int, positions []molecule.Vector) (relax.Sample, error) {
		var result *ground.Result
		var err error
		if step == relax.Probe {
			result, err = r.Solve(positions, ground.Options{Need: plan.Need{Force: probeForce, SameState: true}, Quiet: true})
		} else {
			result, err = path.Next(positions, r.options(r.StepsDone+step))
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
		if step == relax.Probe {
			return sample, err
		}
		reported := *result
		reported.Forces = sample.Forces
		results = append(results, &reported)
		if step > 0 || hessian == nil {
			trail = append(trail, Visit{Step: r.StepsDone + step, Energy: result.Energy.Total, Positions: result.Atoms.Positions()})
			r.Observe(r.StepsDone+step, &reported, largestFree(sample.Forces, job.Relax.Fixed))
		}
		return sample, err
	}
	settings := r.settings()
	settings.Hessian = hessian
	outcome, err := relax.Optimise(start, surface, settings)
	if errors.Is(err, relax.ErrUnreachable) {
		err = fault.At(job.File, 0).Errorf("relax.hold or relax.scan: %v", err)
	}
	if len(results) == 0 {
		return nil, err
	}

	best := &Relaxed{Result: results[outcome.Best], Outcome: outcome, Trail: trail}
	if !best.Result.Converged {
		best.Outcome.MaxForce = largestFree(best.Result.Forces, job.Relax.Fixed)
	}
	// Cubes, checkpoints and a Hessian must be of the result, though probes or an uphill step came after it.
	stale := (len(job.Cubes) > 0 || r.Pictured) && (outcome.Probes > 0 || lattice != nil) || outcome.Best < len(results)-1 || job.Frequencies && outcome.Converged
	if stale && err == nil {
		if best.Centre, err = r.Solve(best.Result.Atoms.Positions(), r.options(r.StepsDone+outcome.Steps)); err == nil {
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
	best.explain(job.Atoms, settings.Saddle, settings.Holds)
	return best, err
}

// probeForce is the error, in hartree/bohr, of the forces that measure a curvature or the ripple.
const probeForce = 5e-5

// fragmentForce is the like for the last steps between fragments.
const fragmentForce = 5e-6

func hasFragments(atoms molecule.Atoms) bool {
	const bonded = 1.0 // room between covalent spheres, in bohr
	return len(atoms.Fragments(bonded)) > 1
}

// feelsRipple reports that the forces have become small on a surface so flat that the lattice's ripple matters:
// before frequencies, between fragments, around a crowded atom, and wherever a relaxation drags on.
// A given spacing is taken as it is, and PAW has too little ripple to matter.
func (r Relaxation) feelsRipple(step int, result *ground.Result) bool {
	const smallForce, manySteps = 2e-3, 12
	job := r.Calculation.Setup.Job
	flat := job.Frequencies || step >= manySteps || hasFragments(result.Atoms) || relax.IsCrowded(result.Atoms)
	return flat && job.Grid.Spacing == 0 && !r.Calculation.Setup.IsAugmented() && len(result.Atoms) > 1 && largestFree(result.Forces, job.Relax.Fixed) < smallForce
}

// path solves each geometry well enough for a step, and one that may be the last well enough to tell.
func (r Relaxation) path() *Path {
	settings := r.settings()
	closely := min(settings.MaxForce/8, probeForce)
	if len(settings.Holds) > 0 || settings.Saddle { // a hold's force never gets small
		return &Path{solve: r.Solve, tightest: closely, loosest: closely}
	}
	// The loosest error keeps that of the energy below what the relaxation takes for noise.
	p := &Path{solve: r.Solve, share: 0.03, loosest: 1e-3, tightest: closely, fixed: settings.Fixed, force: math.Inf(1)}
	if hasFragments(r.Calculation.Atoms) { // springs of 1e-3 Ha/bohr² turn a force's error into a long step
		p.loosest, p.tightest, p.strict = probeForce, min(closely, fragmentForce), true
	}
	return p
}

func largestFree(forces []molecule.Vector, fixed []int) (size float64) {
	for i, f := range forces {
		if !slices.Contains(fixed, i) {
			size = max(size, f.Norm())
		}
	}
	return size
}
