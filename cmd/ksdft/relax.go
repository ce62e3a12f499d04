package main

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"

	"github.com/spf13/cobra"

	"ksdft/internal/fault"
	"ksdft/internal/ground"
	"ksdft/internal/input"
	"ksdft/internal/molecule"
	"ksdft/internal/report"
	"ksdft/internal/report/web"
	"ksdft/internal/structure"
)

func (a *app) relaxCommand() *cobra.Command {
	flags := &solveFlags{output: output{ranks: a.ranks}}
	var vib bool
	cmd := &cobra.Command{
		Use:   "relax FILE",
		Short: "Optimise the geometry to a minimum or a transition state, or scan a coordinate",
		Long:  "Optimise the geometry, and write NAME.trajectory.xyz and NAME.relaxed.xyz as extended XYZ.",
		Example: "  ksdft relax water.xyz --set xc=pbe --vib --out results\n  ksdft relax guess.xyz --set relax.target=saddle\n" +
			"  ksdft relax water.xyz --set 'relax.scan=angle 2 1 3 from 90 to 130 in 5'",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, paths []string) error { return a.relax(cmd.Context(), paths[0], flags, vib) },
	}
	a.jobFlags(cmd)
	flags.addTo(cmd)
	cmd.Flags().BoolVar(&vib, "vib", false, "go on to frequencies and thermochemistry, as the command vib does")
	return cmd
}

func (a *app) relax(ctx context.Context, path string, flags *solveFlags, vib bool) error {
	job, err := a.load(path, append(flags.overrides(), "forces=true")...)
	if err != nil {
		return err
	}
	job.Frequencies = vib || job.Relax.Saddle
	scanning := job.Relax.Scan.Values != nil
	if scanning && (job.Frequencies || flags.restart != "" || len(job.Cubes) > 0) {
		return fault.At(path, 0).Errorf("relax.scan gives many geometries, so it takes no --vib, --restart, cube or relax.target: saddle")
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
	steps := web.Path{Title: "Relaxation", Axis: "step"}
	relaxation := structure.Relaxation{
		Calculation: c,
		Solve:       a.solver(ctx, c),
		Saver:       saver,
		StepsDone:   done,
		Pictured:    flags.folder != "",
		Finish:      func(r *ground.Result) error { return c.UsePlainEnergy(ctx, r) },
		Observe: func(step int, r *ground.Result, force float64) error {
			a.progress("%s: step %3d  energy %.8f Ha  largest force %.1e Ha/bohr  (%d iterations)",
				job.Name, step, r.Energy.Total, force, r.Iterations)
			steps.Add(float64(step), r)
			return trajectory.add(&flags.output, r)
		},
	}
	if scanning {
		return a.scan(relaxation, stem, flags)
	}
	best, err := relaxation.Run()
	if best == nil {
		return err
	}
	a.warn(job.Name, best.Result.Warnings...)
	err = errors.Join(err, flags.write(stem+".relaxed.xyz", func(w io.Writer) error { return report.XYZ(w, best.Result, job.Masses) }))
	if best.Current {
		err = errors.Join(err, flags.writeFiles(stem, c, best.Result))
	}
	record := report.Record{Result: best.Result, Relaxation: &best.Outcome}
	if job.Frequencies && err == nil && best.Outcome.Converged {
		record.Spectrum, err = a.vibrate(ctx, c, best.Result, best.Centre, stem, flags)
	}
	return errors.Join(err, a.finish(stem, flags, web.Page{Job: job, Record: record, Path: steps}))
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
