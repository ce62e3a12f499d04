package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"ksdft/internal/ground"
	"ksdft/internal/journal"
	"ksdft/internal/molecule"
	"ksdft/internal/report"
	"ksdft/internal/report/web"
	"ksdft/internal/structure"
	"ksdft/internal/vibration"
)

func (a *app) vibCommand() *cobra.Command {
	flags := &solveFlags{output: output{ranks: a.ranks}}
	cmd := &cobra.Command{
		Use:   "vib FILE",
		Short: "Find harmonic frequencies, infrared intensities and thermochemistry",
		Long: "Find harmonic frequencies, infrared intensities and ideal-gas thermochemistry at the given geometry.\n" +
			"An interrupted run goes on where it stopped when the same command is given again.",
		Example: "  ksdft relax water.xyz --set xc=pbe --vib --out results\n" +
			"  ksdft vib water.relaxed.xyz --set xc=pbe --set isotopes=H=2 --set thermo.temperature=500",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, paths []string) error { return a.vib(cmd.Context(), paths[0], flags) },
	}
	a.jobFlags(cmd)
	flags.addTo(cmd)
	return cmd
}

func (a *app) vib(ctx context.Context, path string, flags *solveFlags) error {
	job, err := a.load(path, append(flags.overrides(), "forces=true")...)
	if err != nil {
		return err
	}
	job.Frequencies = true
	stem, saver, err := flags.prepare(job, true)
	if err != nil {
		return err
	}
	c, err := a.startFrom(ctx, job, flags.restart)
	if err != nil {
		return err
	}
	result, err := a.solveHere(ctx, job.Name, c, ground.Options{Saver: saver})
	if result == nil {
		return err
	}
	if !result.Converged {
		err = cmp.Or(err, ground.ErrNotConverged)
	}
	record := report.Record{Result: result}
	if err = cmp.Or(err, flags.writeFiles(stem, c, result)); err == nil {
		record.Spectrum, err = a.vibrate(ctx, c, result, result, stem, flags)
	}
	return errors.Join(err, a.finish(stem, flags, web.Page{Job: job, Record: record}))
}

// vibrate analyses a solved geometry. Its journal stays with --out, and otherwise only until the analysis is complete.
func (a *app) vibrate(ctx context.Context, c *ground.Calculation, centre, raw *ground.Result, stem string, flags *solveFlags) (*structure.Spectrum, error) {
	path := stem + ".vib.jsonl"
	done, err := journal.Open[vibration.Response](a.ranks, path)
	if err != nil {
		return nil, err
	}
	if done.HasOlder() {
		centre.Notes = append(centre.Notes, path+" holds displacements of an earlier release, which took other steps on another grid, so they are done again")
	}
	counter := report.NewCounter(a.log, a.terminal, centre.Name+": displacement")
	spectrum, err := structure.Vibrations{
		Calculation: c,
		Done:        done,
		Solve: func(positions []molecule.Vector, options ground.Options) (*ground.Result, error) {
			return c.SolveAt(ctx, positions, options)
		},
		Progress: func(done, total int) {
			if !a.quiet {
				counter.Update(done, total)
			}
		},
	}.Run(centre, raw)
	if errors.Is(err, ground.ErrInterrupted) {
		return nil, fmt.Errorf("%w; the finished displacements are in %s, and the same command goes on from there", err, path)
	}
	if err != nil {
		return nil, err
	}
	a.warn(centre.Name, centre.Warnings...)
	centre.Phases, centre.Seconds = c.Time()
	if flags.folder == "" {
		return spectrum, flags.onRoot(func() error { return os.RemoveAll(path) })
	}
	modes := spectrum.Modes
	return spectrum, cmp.Or(
		flags.write(stem+".spectrum.csv", func(w io.Writer) error { return report.SpectrumCSV(w, modes) }),
		flags.write(stem+".modes.xyz", func(w io.Writer) error { return report.ModesXYZ(w, centre.Atoms, modes) }),
		flags.write(stem+".molden", func(w io.Writer) error { return report.Molden(w, centre.Atoms, modes) }),
		flags.figures(stem, report.SpectrumFigure(centre.Name, modes)))
}
