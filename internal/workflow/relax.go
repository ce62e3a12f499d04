package workflow

import (
	"context"
	"errors"
	"io"

	"ksdft/internal/fault"
	"ksdft/internal/ground"
	"ksdft/internal/input"
	"ksdft/internal/report"
	"ksdft/internal/report/web"
	"ksdft/internal/structure"
	"ksdft/internal/vibration"
)

// Relax finds a job's minimum or saddle, with its frequencies if asked, or runs its scan.
func (r *Runner) Relax(ctx context.Context, job input.Job, withFrequencies bool) error {
	job.Forces, job.Frequencies = true, withFrequencies || job.Relax.Saddle
	isScan := job.Relax.Scan.Values != nil
	if isScan && (job.Frequencies || len(job.Cubes) > 0) {
		return fault.At(job.File, 0).Errorf("relax.scan gives many geometries, so it takes no --vib, cube or relax.target: saddle")
	}
	t, err := r.begin(ctx, &job, relaxing)
	if err != nil {
		return err
	}
	defer t.checkSaved()
	switch {
	case isScan:
		return t.keeping(ctx, ".scan.jsonl", t.scan)
	case job.Frequencies:
		return t.keeping(ctx, ".vib.jsonl", t.relaxOnce)
	}
	return t.relaxOnce(ctx, nil)
}

// relaxation writes the trajectory as it goes.
func (t *task) relaxation(kept *structure.Kept) structure.Relaxation {
	trajectory := &trajectory{files: t.files, masses: t.job.Masses}
	return structure.Relaxation{
		Surface:   t.surface,
		Reported:  t.reported(),
		StepsDone: t.stepsDone,
		Progress:  t.Listener.Iterations(t.job.Name, true),
		Saver:     t.saver,
		Kept:      kept,
		Observe: func(step int, r *ground.Result, force float64) {
			t.progress("%s: step %3d  energy %.8f Ha  largest force %.1e Ha/bohr  (%d iterations)", t.job.Name, step, r.Energy.Total, force, r.Iterations)
			t.fail(trajectory.add(step, r))
		},
	}
}

// relaxOnce finds one geometry. With frequencies, it goes on for as long as an imaginary mode leads further down.
func (t *task) relaxOnce(ctx context.Context, kept *structure.Kept) error {
	relaxation := t.relaxation(kept)
	next, err := relaxation.Run(ctx)
	if next == nil {
		return err
	}
	var best *structure.Relaxed
	var spectrum *vibration.Spectrum
	origin := structure.Optimised
	for next != nil {
		best, next, spectrum = next, nil, nil
		t.warn(t.job.Name, best.Result.Warnings...)
		t.fail(t.files.write(".relaxed.xyz", func(w io.Writer) error { return report.XYZ(w, best.Result, t.job.Masses) }))
		if best.Centre != nil {
			t.fail(t.writeFiles(best.Centre.Pictures, best.Result))
		}
		if t.job.Frequencies && err == nil && best.Outcome.Converged {
			spectrum, err = t.vibrate(ctx, kept, best.Result, best.Centre)
		}
		if spectrum != nil {
			next, origin, err = relaxation.Follow(ctx, best, spectrum)
		}
	}
	if spectrum != nil {
		t.reportSpectrum(best.Result, spectrum, origin)
	}
	page := web.Page{
		Record: report.Record{Result: best.Result, Relaxation: &best.Outcome, Spectrum: spectrum},
		Path:   web.RelaxationPath(best.Trail),
	}
	return errors.Join(err, t.finish(page))
}
