package workflow

import (
	"cmp"
	"context"

	"ksdft/internal/ground"
	"ksdft/internal/input"
	"ksdft/internal/report"
	"ksdft/internal/report/web"
	"ksdft/internal/surface"
)

// Run finds a job's ground state.
func (r *Runner) Run(ctx context.Context, job input.Job) error {
	t, err := r.begin(ctx, &job, solving)
	if err != nil {
		return err
	}
	defer t.checkSaved()
	point, err := t.solve(ctx)
	if point == nil {
		return err
	}
	// A file that cannot be written must not cost the result.
	err = cmp.Or(err, t.writeFiles(point.Pictures, point.Result))
	return cmp.Or(t.finish(web.Page{Record: report.Record{Result: point.Result}}), err)
}

// task is one job on its way.
type task struct {
	*Runner
	// job is the user's, whose multiplicity may be open.
	job     *input.Job
	surface *surface.Surface
	files   *files
	// saver is nil without files.
	saver *ground.Saver
	// stepsDone counts those of a relaxation before its restart.
	stepsDone int
	// surfaces are the isosurfaces of its result.
	surfaces []web.Surface
}

// purpose is what a job is run for.
type purpose int

const (
	solving purpose = iota
	vibrating
	relaxing
)

// begin checks, before any work is done, that a job's files can be written. It then sets the job up, from the checkpoint if there is one.
func (r *Runner) begin(ctx context.Context, job *input.Job, purpose purpose) (t *task, err error) {
	t = &task{Runner: r, job: job, files: r.filesFor(job.Name)}
	t.files.frame = job.Frame
	if err := t.checkDestinations(purpose != solving); err != nil {
		return nil, err
	}
	if r.Restart != "" {
		ground.AdoptSettings(job, r.Restart)
	}
	if !r.NoFiles {
		t.saver = ground.NewSaver(r.Checkpoint, r.Interval, t.files.stem)
	}
	if t.surface, err = r.open(ctx, job); err == nil && r.Restart != "" {
		t.stepsDone, err = t.surface.Restore(r.Restart, purpose == relaxing)
	}
	return t, err
}

// reported has the HOMO for the page, if there is to be one.
func (t *task) reported() ground.Properties {
	return surface.Reported(t.surface.Setup(), t.Folder != "")
}

// solve is at the job's own geometry.
func (t *task) solve(ctx context.Context) (*surface.Point, error) {
	return t.solveToReport(ctx, t.job.Name, t.surface, ground.Request{Properties: t.reported(), Saver: t.saver})
}

// checkSaved reports, once the job is done, that its last checkpoint could not be written.
func (t *task) checkSaved() {
	if t.saver != nil {
		t.fail(t.saver.Failure)
	}
}
