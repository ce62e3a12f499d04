// Package ksdft runs Kohn-Sham density functional calculations on molecules, as the program in cmd/ksdft does.
//
// Load a job, and give it to Run, Relax, Scan, Vibrate or RelaxAndVibrate. Any number may run at once.
// Results are in atomic units and in the input's frame, unless a field says otherwise.
package ksdft

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"slices"

	"ksdft/internal/fault"
	"ksdft/internal/ground"
	"ksdft/internal/input"
	"ksdft/internal/machine"
	"ksdft/internal/parallel"
	"ksdft/internal/surface"
	"ksdft/internal/workflow"
)

// Job is a molecule with its settings. Running it does not change it.
type Job struct{ job input.Job }

// Load reads a YAML input or a geometry file. Each setting is "key=value", as the program's --set takes it.
func Load(path string, settings ...string) (*Job, error) {
	return newJob(func() (*input.Job, error) { return input.Load(path, settings) })
}

// Parse is Load for a text. The name gives its format by its extension, and stands in errors.
func Parse(name, text string, settings ...string) (*Job, error) {
	return newJob(func() (*input.Job, error) { return input.Parse(name, text, settings) })
}

func newJob(read func() (*input.Job, error)) (job *Job, err error) {
	err = parallel.Guard(func() error {
		checked, err := read()
		if err == nil {
			job = &Job{job: *checked}
		}
		return err
	})
	return job, err
}

// Options say what a run may use. The zero value takes the whole machine, and writes nothing.
type Options struct {
	// Threads is 0 for GOMAXPROCS, or for OMP_NUM_THREADS or SLURM_CPUS_PER_TASK if that is less.
	Threads int
	// Memory is the bytes that the job may plan for, or 0 for what the machine has free. The
	// collector is left as it is, so garbage comes on top unless the caller sets a limit.
	Memory float64
	// Out is the program's --out: a folder for the page, plots, cubes and geometries, and for what a rerun can go on from.
	Out string
	// Progress, unless nil, receives a line for each step, and each warning.
	Progress func(line string)
}

// ErrNotConverged is in the error of a result that has not converged, which is returned all the same.
var ErrNotConverged = errors.New("not converged")

// IsInputError reports an error that a change of the input would mend, such as a job that does not fit.
func IsInputError(err error) bool { return fault.IsInput(err) }

// Run finds the ground state at the job's geometry.
func Run(ctx context.Context, job *Job, options Options) (*Result, error) {
	return only(perform(ctx, job, options, (*workflow.Runner).Run))
}

// Vibrate finds the frequencies and the thermochemistry at the job's geometry.
func Vibrate(ctx context.Context, job *Job, options Options) (*Result, error) {
	return only(perform(ctx, job, options, (*workflow.Runner).Vibrate))
}

// Relax finds a minimum, or with "relax.target=saddle" a transition state and its frequencies.
func Relax(ctx context.Context, job *Job, options Options) (*Result, error) {
	return only(perform(ctx, job, options, relaxing(false, false)))
}

// RelaxAndVibrate is Relax and then Vibrate. It goes on down any imaginary mode that should not be there.
func RelaxAndVibrate(ctx context.Context, job *Job, options Options) (*Result, error) {
	return only(perform(ctx, job, options, relaxing(true, false)))
}

// Scan relaxes at each value of the job's "relax.scan". With an error it still returns the points that were finished.
func Scan(ctx context.Context, job *Job, options Options) ([]*Result, error) {
	return perform(ctx, job, options, relaxing(false, true))
}

// work is one of a runner's methods.
type work func(*workflow.Runner, context.Context, input.Job) error

func relaxing(withFrequencies, isScan bool) work {
	return func(r *workflow.Runner, ctx context.Context, job input.Job) error {
		if hasScan := job.Relax.Scan.Values != nil; hasScan != isScan {
			return fault.At(job.File, 0).Errorf("a job with relax.scan goes to Scan, and one without it to Relax")
		}
		return r.Relax(ctx, job, withFrequencies)
	}
}

// perform turns whatever goes wrong into one error, a panic too.
func perform(ctx context.Context, job *Job, options Options, do work) ([]*Result, error) {
	if job == nil || len(job.job.Atoms) == 0 {
		return nil, fault.Errorf("no job: Load or Parse makes one")
	}
	if options.Threads < 0 || !(options.Memory >= 0) {
		return nil, fault.Errorf("Options.Threads and Options.Memory must be 0 or more")
	}
	heard := &collector{progress: options.Progress}
	runner := &workflow.Runner{
		Team:     parallel.NewTeamOn(cmp.Or(options.Threads, machine.Threads(parallel.Team{}, 1)), runtime.GOMAXPROCS(0)),
		Listener: heard,
		Version:  "library",
		Memory:   func() (float64, error) { return cmp.Or(options.Memory, machine.AvailableMemory(1)), nil },
		Folder:   options.Out,
		NoFiles:  options.Out == "",
	}
	err := parallel.Guard(func() error { return do(runner, ctx, job.job) })
	errs := append(heard.errs, err)
	if errors.Is(err, ground.ErrInterrupted) {
		errs = append(errs, ctx.Err())
	}
	if errors.Is(err, surface.ErrNotConverged) || slices.ContainsFunc(heard.results, func(r *Result) bool { return !r.Converged }) {
		errs = append(errs, ErrNotConverged)
	}
	return heard.results, errors.Join(errs...)
}

func only(results []*Result, err error) (*Result, error) {
	if len(results) == 0 {
		return nil, err
	}
	return results[0], err
}
