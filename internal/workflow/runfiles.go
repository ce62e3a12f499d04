package workflow

import (
	"context"
	"errors"

	"ksdft/internal/fault"
	"ksdft/internal/ground"
	"ksdft/internal/input"
)

// fileJob is a file's one job, or why it has none.
type fileJob struct {
	job     *input.Job
	err     error
	isFirst bool
	// stems are those that the files before it have taken.
	stems []string
}

// RunFiles is Run for each file's one job, or for each of its frames, side by side. A failed file does not stop the rest; an interruption does.
func (r *Runner) RunFiles(ctx context.Context, relay Relay, paths, overrides []string) error {
	var jobs []fileJob
	for i, path := range paths {
		series, err := input.LoadSeries(path, overrides)
		next := fileJob{err: fault.Agree(r.Team, err), isFirst: i == 0, stems: r.stems[:len(r.stems):len(r.stems)]}
		if next.err != nil || !series.All() {
			if next.err == nil {
				next.job, next.err = series.Job(0)
			}
			if next.err == nil {
				r.filesFor(next.job.Name)
			}
			jobs = append(jobs, next)
			continue
		}
		if err := r.runJobs(ctx, relay, jobs); err != nil {
			return err
		}
		if jobs = nil; i > 0 {
			r.Listener.Next()
		}
		if err = r.runFrames(ctx, relay, series); errors.Is(err, ground.ErrInterrupted) {
			return err
		}
		r.fail(err)
	}
	return r.runJobs(ctx, relay, jobs)
}

func (r *Runner) runJobs(ctx context.Context, relay Relay, jobs []fileJob) error {
	if len(jobs) == 0 {
		return nil
	}
	b := &batch[struct{}]{
		relay: relay,
		count: len(jobs),
		do: func(own *Runner, item int) (struct{}, error) {
			file := jobs[item]
			if !file.isFirst {
				own.Listener.Next()
			}
			if file.err != nil {
				return struct{}{}, file.err
			}
			own.stems = file.stems
			return struct{}{}, own.Run(ctx, *file.job)
		},
		take: func(_ int, _ struct{}, err error) { r.fail(err) },
	}
	return b.run(ctx, r)
}
