package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"

	"github.com/spf13/cobra"

	"ksdft/internal/block"
	"ksdft/internal/comm"
	"ksdft/internal/fault"
	"ksdft/internal/ground"
	"ksdft/internal/input"
	"ksdft/internal/machine"
	"ksdft/internal/parallel"
	"ksdft/internal/plan"
	"ksdft/internal/report"
	"ksdft/internal/structure"
)

// app is what all commands share. Every rank runs the command; out and log discard on all but the first.
type app struct {
	ranks       parallel.Team
	ranksOnHost int
	out, log    io.Writer
	terminal    bool
	status      int
	// warned holds the present job's warnings that have been shown.
	warned []string

	threads     int
	quiet, json bool
	overrides   []string
	memory      string
}

const maxThreads = 4096

func (a *app) configure() error {
	if a.threads < 0 || a.threads > maxThreads {
		return fault.Errorf("--threads must be from 1 to %d", maxThreads)
	}
	if share := machine.Threads(a.ranks); a.threads == 0 {
		a.threads = share
	}
	runtime.GOMAXPROCS(a.threads)
	a.ranks = parallel.NewTeam(a.threads).Across(a.ranks).WithCollector(runtime.GC)
	if err := block.CheckKernel(os.Getenv(block.KernelVariable)); err != nil {
		return fault.Errorf("%s: %v", block.KernelVariable, err)
	}
	return nil
}

// jobFlags adds the flags of every command that takes an input file.
func (a *app) jobFlags(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&a.overrides, "set", nil, "override an input key, as in solver.strategy=adap (repeatable; see 'ksdft options')")
	cmd.Flags().BoolVar(&a.json, "json", false, "print one JSON object per result, in hartree and bohr")
	cmd.Flags().StringVar(&a.memory, "memory", "", "memory that each process may use, such as 8GB (default: what the machine has free)")
	_ = cmd.RegisterFlagCompletionFunc("set", func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
		var keys []string
		for _, o := range input.Options() {
			keys = append(keys, o.Key+"=\t"+o.Help)
		}
		return keys, cobra.ShellCompDirectiveNoSpace | cobra.ShellCompDirectiveNoFileComp
	})
}

// load reads a job on every rank. extra overrides come after the user's.
func (a *app) load(path string, extra ...string) (*input.Job, error) {
	a.warned = nil
	job, err := input.Load(path, slices.Concat(a.overrides, extra))
	return job, fault.Agree(a.ranks, err)
}

// start sets a job up, if it fits. It first finds the multiplicity, if that is left open.
func (a *app) start(ctx context.Context, job *input.Job) (*ground.Calculation, error) {
	setup, err := a.prepare(job)
	if err != nil {
		return nil, err
	}
	limitGarbage(setup.Plan(a.ranks.Size(), a.threads).MemoryPerRank)
	var c *ground.Calculation
	if job.AutoMultiplicity {
		c, err = structure.LowestMultiplicity(job, func(trial *input.Job) (*ground.Calculation, *ground.Result, error) {
			return a.tryMultiplicity(ctx, trial)
		})
	} else {
		c, err = ground.New(setup, a.ranks)
	}
	if err == nil {
		a.warn(job.Name, c.Setup.Warnings...)
	}
	return c, err
}

// solveHere solves a calculation at its own geometry for a result to report.
func (a *app) solveHere(ctx context.Context, label string, c *ground.Calculation, options ground.Options) (*ground.Result, error) {
	return a.solve(label, options, func(o ground.Options) (*ground.Result, error) {
		result, err := c.Solve(ctx, o)
		if err == nil {
			err = c.UsePlainEnergy(ctx, result)
		}
		if err == nil && !c.Setup.Job.Frequencies {
			err = c.AddSolvation(ctx, result)
		}
		return result, err
	})
}

// tryMultiplicity shows no warnings: those of the state that wins come again.
func (a *app) tryMultiplicity(ctx context.Context, job *input.Job) (*ground.Calculation, *ground.Result, error) {
	setup, err := a.prepare(job)
	if err != nil {
		return nil, nil, err
	}
	c, err := ground.New(setup, a.ranks)
	if err != nil {
		return nil, nil, err
	}
	result, err := c.Solve(ctx, ground.Options{Need: c.Setup.EnergyAlone()})
	if err == nil {
		a.progress("%s: multiplicity %d  energy %.6f Ha  (%d iterations)", job.Name, result.Multiplicity, result.Energy.Total, result.Iterations)
	}
	return c, result, err
}

// prepare refuses a job that does not fit.
func (a *app) prepare(job *input.Job) (*plan.Setup, error) {
	setup, err := plan.Prepare(a.ranks, job)
	if err == nil {
		setup.MemoryLimit, err = a.availableMemory()
	}
	if err == nil {
		err = setup.CheckFits(a.ranks.Size(), a.threads, setup.MemoryLimit)
	}
	return setup, fault.Agree(a.ranks, err)
}

// solve runs one of the calculation's solvers with progress, and shows the warnings.
func (a *app) solve(label string, options ground.Options, solver func(ground.Options) (*ground.Result, error)) (*ground.Result, error) {
	progress := report.NewProgress(a.log, a.terminal, label)
	if !a.quiet && (a.terminal || !options.Quiet) {
		options.Progress = progress.Update
	}
	result, err := solver(options)
	progress.Close()
	if result != nil && !options.Quiet {
		a.warn(label, result.Warnings...)
	}
	return result, err
}

// startFrom is start, with the orbitals of a checkpoint unless its path is empty.
func (a *app) startFrom(ctx context.Context, job *input.Job, checkpoint string) (*ground.Calculation, error) {
	c, err := a.start(ctx, job)
	if err == nil && checkpoint != "" {
		_, err = c.Restore(checkpoint, false)
	}
	return c, err
}

func (a *app) warn(label string, warnings ...string) {
	for _, warning := range warnings {
		if !slices.Contains(a.warned, warning) {
			a.warned = append(a.warned, warning)
			_, _ = fmt.Fprintf(a.log, "%s: warning: %s\n", report.Plain(label), report.Plain(warning))
		}
	}
}

func (a *app) progress(format string, args ...any) {
	if !a.quiet {
		_, _ = fmt.Fprintln(a.log, report.Plain(fmt.Sprintf(format, args...)))
	}
}

// print writes a result to standard output, and notes whether it converged.
func (a *app) print(record report.Record) error {
	if record.Stamp = report.NewStamp(version); !record.Converged {
		a.note(statusNotConverged)
	}
	if a.json {
		return comm.Agree(a.ranks, report.JSON(a.out, record))
	}
	return comm.Agree(a.ranks, report.Summary(a.out, record))
}

// batch runs work on each file. A failed file does not stop the rest; an interruption does.
func (a *app) batch(ctx context.Context, paths []string, work func(path string) error) error {
	for i, path := range paths {
		if comm.Any(a.ranks, ctx.Err() != nil) {
			return ground.ErrInterrupted
		}
		if i > 0 && !a.json {
			_, _ = fmt.Fprintln(a.out)
		}
		err := work(path)
		if errors.Is(err, ground.ErrInterrupted) {
			return err
		}
		a.fail(err)
	}
	return nil
}
