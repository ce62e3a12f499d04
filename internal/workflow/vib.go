package workflow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"ksdft/internal/ground"
	"ksdft/internal/input"
	"ksdft/internal/report"
	"ksdft/internal/report/web"
	"ksdft/internal/structure"
	"ksdft/internal/surface"
	"ksdft/internal/vibration"
)

// Vibrate finds the frequencies at a job's own geometry.
func (r *Runner) Vibrate(ctx context.Context, job input.Job) error {
	job.Forces, job.Frequencies = true, true
	t, err := r.begin(ctx, &job, vibrating)
	if err != nil {
		return err
	}
	defer t.checkSaved()
	return t.keeping(ctx, ".vib.jsonl", t.vibrateHere)
}

func (t *task) vibrateHere(ctx context.Context, kept *structure.Kept) error {
	point, err := t.solve(ctx)
	if point == nil {
		return err
	}
	record := report.Record{Result: point.Result}
	if err = cmp.Or(err, point.Err()); err == nil {
		t.fail(t.writeFiles(point.Pictures, point.Result))
		record.Spectrum, err = t.vibrate(ctx, kept, point.Result, point)
	}
	if record.Spectrum != nil {
		t.reportSpectrum(point.Result, record.Spectrum, structure.Given)
	}
	return errors.Join(err, t.finish(web.Page{Record: record}))
}

// keeping does work with a journal, which stays in a given folder, and otherwise only until the work is complete.
func (t *task) keeping(ctx context.Context, suffix string, work func(context.Context, *structure.Kept) error) error {
	path := t.files.journal(suffix)
	kept, err := structure.OpenKept(t.Team, path, t.job, t.surface.Setup().Multiplicity)
	if err != nil {
		return err
	}
	err = work(ctx, kept)
	t.fail(kept.Failure)
	if errors.Is(err, ground.ErrInterrupted) && kept.Failure == nil && path != "" {
		return fmt.Errorf("%w; what is finished is in %s, and the same command goes on from there", err, path)
	}
	if err != nil || t.Folder != "" {
		return err
	}
	return kept.Forget()
}

// vibrate analyses the geometry at which the surface stands.
func (t *task) vibrate(ctx context.Context, kept *structure.Kept, centre *ground.Result, raw *surface.Point) (*vibration.Spectrum, error) {
	if kept.HasOutdated() {
		centre.Note("the journal holds displacements of an earlier release, whose forces do not go with today's, so they are done again")
	}
	return structure.Vibrations{Surface: t.surface, Done: kept, Progress: t.Listener.Displacements(centre.Name)}.Run(ctx, centre, raw)
}

// reportSpectrum shows the warnings of a job's last spectrum, and writes its files.
func (t *task) reportSpectrum(centre *ground.Result, s *vibration.Spectrum, origin structure.Origin) {
	structure.JudgeSpectrum(t.surface.Setup().Job, centre, s, origin)
	t.warn(centre.Name, centre.Warnings...)
	t.surface.Stamp(centre)
	if t.Folder == "" {
		return
	}
	t.fail(cmp.Or(
		t.files.write(".spectrum.csv", func(w io.Writer) error { return report.SpectrumCSV(w, s.Modes) }),
		t.files.write(".modes.xyz", func(w io.Writer) error { return report.ModesXYZ(w, centre.Atoms, s.Modes) }),
		t.files.write(".molden", func(w io.Writer) error { return report.Molden(w, centre.Atoms, s.Modes) }),
		t.files.writeFigures(report.SpectrumFigure(centre.Name, s.Modes))))
}
