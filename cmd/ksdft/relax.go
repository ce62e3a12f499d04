package main

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"

	"github.com/spf13/cobra"

	"ksdft/internal/ground"
	"ksdft/internal/input"
	"ksdft/internal/molecule"
	"ksdft/internal/report"
	"ksdft/internal/structure"
)

func (a *app) relaxCommand() *cobra.Command {
	flags := &solveFlags{output: output{ranks: a.ranks}}
	cmd := &cobra.Command{
		Use:     "relax FILE",
		Short:   "Optimise the geometry",
		Long:    "Optimise the geometry, and write NAME.trajectory.xyz and NAME.relaxed.xyz as extended XYZ.",
		Example: "  ksdft relax water.xyz\n  ksdft relax water.xyz --set relax.fixed=1,2 --out results",
		Args:    cobra.ExactArgs(1),
		RunE:    func(cmd *cobra.Command, paths []string) error { return a.relax(cmd.Context(), paths[0], flags) },
	}
	a.jobFlags(cmd)
	flags.addTo(cmd)
	return cmd
}

func (a *app) relax(ctx context.Context, path string, flags *solveFlags) error {
	job, err := a.load(path, append(flags.overrides(), "forces=true")...)
	if err != nil {
		return err
	}
	stem, saver, err := flags.prepare(job, true)
	if err != nil {
		return err
	}
	c, err := a.start(ctx, job)
	done := 0 // steps before a restart
	if err == nil && flags.restart != "" {
		done, err = c.Restore(flags.restart, true)
	}
	if err != nil {
		return err
	}
	trajectory := newTrajectory(stem+".trajectory.xyz", job, done)
	best, err := structure.Relaxation{
		Calculation: c,
		Solve:       a.solver(ctx, c),
		Saver:       saver,
		StepsDone:   done,
		Observe: func(step int, r *ground.Result, force float64) error {
			a.progress("%s: step %3d  energy %.8f Ha  largest force %.1e Ha/bohr  (%d iterations)",
				job.Name, step, r.Energy.Total, force, r.Iterations)
			return trajectory.add(&flags.output, r)
		},
	}.Run()
	if best == nil {
		return err
	}
	a.warn(job.Name, best.Result.Warnings...)
	err = errors.Join(err, flags.write(stem+".relaxed.xyz", func(w io.Writer) error { return report.XYZ(w, best.Result, job.Masses) }))
	if best.Current {
		err = errors.Join(err, flags.writeFiles(stem, c, best.Result))
	}
	return errors.Join(err, a.print(report.Record{Result: best.Result, Relaxation: &best.Outcome, Files: flags.written}))
}

// solver solves a calculation at any geometry, with progress and warnings.
func (a *app) solver(ctx context.Context, c *ground.Calculation) structure.Solver {
	return func(positions []molecule.Vector, options ground.Options) (*ground.Result, error) {
		return a.solve(c.Setup.Job.Name, options, func(o ground.Options) (*ground.Result, error) { return c.SolveAt(ctx, positions, o) })
	}
}

// trajectory is rewritten whole after each step, so that the file is always complete.
type trajectory struct {
	path   string
	masses []float64
	text   bytes.Buffer
}

// newTrajectory keeps the frames that an earlier run wrote before the step it is resumed at.
func newTrajectory(path string, job *input.Job, frames int) *trajectory {
	t := &trajectory{path: path, masses: job.Masses}
	atoms := len(job.Atoms)
	old, _ := os.ReadFile(path) // without it the trajectory starts here
	lines := bytes.SplitAfter(old, []byte("\n"))
	t.text.Write(bytes.Join(lines[:min(frames, len(lines)/(atoms+2))*(atoms+2)], nil))
	return t
}

func (t *trajectory) add(o *output, r *ground.Result) error {
	if err := report.XYZ(&t.text, r, t.masses); err != nil {
		return err
	}
	return o.write(t.path, func(w io.Writer) error {
		_, err := w.Write(t.text.Bytes())
		return err
	})
}
