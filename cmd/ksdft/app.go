package main

import (
	"context"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ksdft/internal/block"
	"ksdft/internal/fault"
	"ksdft/internal/input"
	"ksdft/internal/parallel"
	"ksdft/internal/workflow"
)

// app is what all commands share: the flags, and the runner that they set up. Every rank runs the command.
type app struct {
	printer
	runner      workflow.Runner
	ranksOnHost int
	// projection is nil unless the cores are imagined.
	projection *parallel.Projection

	threads   int
	overrides []string
	cubes     []string
	memory    string
}

func (a *app) configure() error {
	if err := a.formTeam(); err != nil {
		return err
	}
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

// solveFlags adds the flags that run, relax and vib share.
func (a *app) solveFlags(cmd *cobra.Command) {
	flags, r := cmd.Flags(), &a.runner
	a.outFlag(cmd, "put files in this folder, and add NAME.html, the trace, and plots of the convergence and the levels")
	flags.StringSliceVar(&a.cubes, "cube", nil, "write cube files: density, spin, potential, esp, homo, homo-1, lumo+1, an orbital's number")
	flags.StringVar(&r.Checkpoint, "checkpoint", "", "save the orbitals to this file at intervals, at the end and when interrupted")
	flags.DurationVar(&r.Interval, "checkpoint-interval", time.Minute, "time between checkpoints")
	flags.StringVar(&r.Restart, "restart", "", "go on from this checkpoint")
	flags.BoolVar(&a.brief, "brief", false, "print one line for each result")
}

func (a *app) outFlag(cmd *cobra.Command, usage string) {
	cmd.Flags().StringVar(&a.runner.Folder, "out", "", usage)
	_ = cmd.MarkFlagDirname("out")
}

// settings are the input keys that the flags override.
func (a *app) settings() []string {
	if len(a.cubes) == 0 {
		return a.overrides
	}
	return append(slices.Clip(a.overrides), "cube="+strings.Join(a.cubes, ","))
}

// withJob is a command's work on its one input file.
func (a *app) withJob(work func(ctx context.Context, job input.Job) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, paths []string) error {
		job, err := a.runner.Load(paths[0], a.settings())
		if err != nil {
			return err
		}
		return work(cmd.Context(), *job)
	}
}
