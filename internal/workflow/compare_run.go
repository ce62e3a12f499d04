package workflow

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"ksdft/internal/comm"
	"ksdft/internal/ground"
	"ksdft/internal/input"
	"ksdft/internal/plan"
	"ksdft/internal/report"
)

// finishedRun is what compare keeps of one strategy from one start.
type finishedRun struct {
	Result *ground.Result   `json:"result"`
	Trace  []ground.Iterate `json:"trace"`
}

// compareInterval is the most work that a killed comparison loses. It grows with the orbitals, so that saving them stays out of the times.
func compareInterval(setup *plan.Setup) time.Duration {
	const bytesPerMinute = 100e6
	return time.Duration(max(2, setup.Plan(1, 1).BlockBytes/bytesPerMinute)) * time.Minute
}

// runOne runs a job, with --out only if its result is not kept already. The first guess is seeded, so all strategies get the same orbitals.
func (c *Comparison) runOne(ctx context.Context, job *input.Job) (result *ground.Result, err error) {
	label := job.Name + " " + job.Solver.Strategy
	if c.Folder == "" {
		result, err = c.solveOrResume(ctx, job, label, "")
	} else {
		result, err = c.runAndKeep(ctx, job, label)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", report.Plain(label), err)
	}
	return result, nil
}

func (c *Comparison) runAndKeep(ctx context.Context, job *input.Job, label string) (*ground.Result, error) {
	keys, err := job.Keys()
	if err != nil {
		return nil, err
	}
	if kept, found := c.finished.Find(keys.Current, keys.Released); found && kept.Result != nil {
		c.progress("%s: kept from an earlier run", report.Plain(label))
		result := *kept.Result
		result.Name, result.Trace = job.Name, kept.Trace
		return &result, nil
	}
	path := filepath.Join(c.Folder, "unfinished-"+keys.Released+".ckpt")
	if _, err := os.Stat(path); !comm.Any(c.Team, err == nil) {
		path = filepath.Join(c.Folder, "unfinished-"+keys.Current+".ckpt")
	}
	result, err := c.solveOrResume(ctx, job, label, path)
	if errors.Is(err, ground.ErrInterrupted) {
		return nil, fmt.Errorf("%w; the same command goes on from what %s holds", ground.ErrInterrupted, c.Folder)
	}
	if err != nil {
		return nil, err
	}
	if _, found := c.finished.Find(keys.Outdated...); found {
		result.Note(outdatedNote)
	}
	c.fail(errors.Join(
		c.finished.Add(keys.Current, finishedRun{Result: result, Trace: result.Trace}),
		c.onRoot(func() error { return os.RemoveAll(path) })))
	return result, nil
}

// solveOrResume keeps its state at path, unless that is empty.
func (c *Comparison) solveOrResume(ctx context.Context, job *input.Job, label, path string) (*ground.Result, error) {
	s, err := c.open(ctx, job)
	if err != nil {
		return nil, err
	}
	// No check may change the state: each strategy is to end where it leads.
	request := ground.Request{
		Need:       plan.Need{Forces: job.Forces},
		Properties: ground.Properties{Charges: true, EmptyLevels: s.Setup().EmptyStates},
		Progress:   c.Listener.Iterations(label, false),
	}
	if path != "" && s.Setup().CanResume() {
		request.Resumable, request.Saver = true, ground.NewSaver(path, compareInterval(s.Setup()), path)
		defer func() { c.fail(request.Saver.Failure) }()
		if _, err := os.Stat(path); comm.Any(c.Team, err == nil) {
			if _, err := s.Restore(path, false); err != nil {
				return nil, err
			}
		}
	}
	point, err := s.MoveTo(ctx, s.Atoms().Positions(), request)
	if err != nil {
		return nil, err
	}
	c.warn(label, point.Warnings...)
	return point.Result, nil
}
