package workflow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"ksdft/internal/comm"
	"ksdft/internal/fault"
	"ksdft/internal/ground"
	"ksdft/internal/input"
	"ksdft/internal/journal"
	"ksdft/internal/molecule"
	"ksdft/internal/report"
	"ksdft/internal/report/web"
	"ksdft/internal/surface"
)

// frameRun is `run` with `frames: all` on one file.
type frameRun struct {
	*Runner
	series *input.Series
	files  *files
	done   *journal.Journal[*ground.Result]
}

func (r *Runner) runFrames(ctx context.Context, series *input.Series) error {
	if r.Checkpoint != "" || r.Restart != "" {
		return fault.Errorf("--checkpoint and --restart hold one geometry; with `frames: all`, a rerun into the same --out folder goes on by itself")
	}
	f := &frameRun{Runner: r, series: series, files: r.filesFor(series.Name())}
	path := ""
	if r.Folder != "" {
		if err := r.checkFolder(); err != nil {
			return err
		}
		path = f.files.journal(".frames.jsonl")
	}
	var err error
	if f.done, err = journal.Open[*ground.Result](r.Team, path); err != nil {
		return err
	}
	outcomes, err := f.runAll(ctx)
	if r.Folder == "" {
		return err
	}
	written := cmp.Or(
		f.files.write(".frames.xyz", func(w io.Writer) error { return report.FramesXYZ(w, outcomes) }),
		f.files.write(".frames.csv", func(w io.Writer) error { return report.FramesCSV(w, outcomes) }),
		f.writePage(outcomes))
	if written == nil {
		r.progress("Wrote %[1]s.frames.xyz and %[1]s.frames.csv", f.files.stem)
	}
	return errors.Join(err, written)
}

// writePage is about the first frame that converged, or else the first with a result. Its slider has all that have the same elements.
func (f *frameRun) writePage(outcomes []report.FrameOutcome) (err error) {
	page := web.Page{Path: web.Path{Title: "Frames", Axis: "frame"}}
	for _, frame := range outcomes {
		if page.Result == nil || !page.Converged && frame.Result != nil && frame.Result.Converged {
			page.Result = frame.Result
		}
	}
	for _, frame := range outcomes {
		if frame.Result != nil && slices.EqualFunc(frame.Result.Atoms, page.Atoms, func(a, b molecule.Atom) bool { return a.Element == b.Element }) {
			page.Path.Add(float64(frame.Frame), frame.Result)
		}
	}
	if page.Result == nil {
		return nil
	}
	if page.Job, err = f.series.Job(page.Frame - 1); err != nil {
		return err
	}
	return f.files.writePage(page)
}

// runAll goes on past a frame that fails, and stops at an interruption.
func (f *frameRun) runAll(ctx context.Context) (outcomes []report.FrameOutcome, err error) {
	for i := range f.series.Len() {
		if i > 0 {
			f.Listener.Next()
		}
		result, err := f.runOne(ctx, i)
		if errors.Is(err, ground.ErrInterrupted) {
			return outcomes, err
		}
		outcomes = append(outcomes, report.FrameOutcome{Frame: i + 1, Result: result, Err: err})
		if result != nil {
			err = cmp.Or(f.tell(f.Listener.Result, report.Record{Result: result}), err)
		} else {
			failure := report.Failure{Stamp: report.NewStamp(f.Version), Name: f.series.Name(), Frame: i + 1, Error: err.Error()}
			f.fail(comm.Agree(f.Team, f.Listener.Failure(failure)))
		}
		if err != nil {
			f.fail(fmt.Errorf("frame %d: %w", i+1, err))
		}
	}
	return outcomes, nil
}

func (f *frameRun) runOne(ctx context.Context, i int) (*ground.Result, error) {
	job, err := f.series.Job(i)
	if err != nil {
		return nil, err
	}
	job.Forces = job.Forces || f.Folder != "" && !f.series.DeclinesForces()
	keys, err := job.Keys()
	if err != nil {
		return nil, err
	}
	label := fmt.Sprintf("%s %d/%d", job.Name, job.Frame, f.series.Len())
	if result, found := f.done.Find(keys.Current, keys.Released); found {
		f.progress("%s: done before", label)
		return result, nil
	}
	s, err := f.open(ctx, job)
	if err != nil {
		return nil, err
	}
	point, err := f.solveToReport(ctx, label, s, ground.Request{Properties: surface.Reported(s.Setup(), false)})
	if err != nil {
		return nil, err
	}
	result := point.Result
	if _, found := f.done.Find(keys.Outdated...); found {
		result.Note(outdatedNote)
	}
	// A rerun would skip a kept frame, and so never write the cubes that it lacks.
	if err := f.files.ofFrame(job.Frame).writeCubes(job.Cubes, point.Pictures); err != nil || !result.Converged {
		return result, err
	}
	return result, f.done.Add(keys.Current, result)
}

const outdatedNote = "an earlier release kept this result from another lattice or method, whose energies do not go with today's, so it was done again"
