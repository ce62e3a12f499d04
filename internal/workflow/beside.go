package workflow

import (
	"context"
	"errors"
	"slices"
	"sync"

	"ksdft/internal/comm"
	"ksdft/internal/fanout"
	"ksdft/internal/fault"
	"ksdft/internal/ground"
	"ksdft/internal/parallel"
	"ksdft/internal/surface"
)

// Remark is a piece of what a listener shows: text for either stream, or an exit status.
type Remark struct {
	Out, Log string
	Status   int
	// Warning is the one that Log shows, if any.
	Warning string
}

// Relay shows what jobs side by side have to say, as if they had run in turn.
type Relay interface {
	// Aside returns a listener that shows nothing, and hands that to emit.
	Aside(emit func(Remark)) Listener
	Repeat(remark Remark)
}

// batch is independent jobs that each give a T.
type batch[T any] struct {
	relay Relay
	count int
	// warnsOnce leaves out a warning that an earlier job gave.
	warnsOnce bool
	// do has a runner of its own.
	do func(own *Runner, item int) (T, error)
	// take sees the jobs in order, on every rank, but not one that was interrupted.
	take func(item int, result T, err error)

	// mutex guards the relay. The job numbered head is shown as it runs, and the others' remarks are held.
	mutex  sync.Mutex
	head   int
	held   map[int][]Remark
	warned []string
}

// spoken is a job's result, with the remarks that must go to another rank.
type spoken[T any] struct {
	Result     T
	Remarks    []Remark
	IsTooLarge bool
}

// run takes as many jobs at once as memory allows. Ranks share them out if there are enough, but do one together that fits in none alone.
func (b *batch[T]) run(ctx context.Context, r *Runner) error {
	r.release()
	memory, err := r.Memory()
	if err := fault.Agree(r.Team, err); err != nil {
		return err
	}
	b.held = map[int][]Remark{}
	shared, byRank := newBudget(memory, min(b.count, r.Team.Cores())), r.Team.Size() > 1 && b.count >= r.Team.Size()
	fanout.Tasks[spoken[T]]{
		Count:  b.count,
		Lanes:  b.count,
		ByRank: byRank,
		Kinds:  surface.ErrorKinds(),
		Do: func(_ int, team parallel.Team, item int) (done spoken[T], err error) {
			if comm.Any(team, ctx.Err() != nil) {
				return done, ground.ErrInterrupted
			}
			emit := func(remark Remark) { b.say(item, remark) }
			if byRank {
				emit = func(remark Remark) { done.Remarks = append(done.Remarks, remark) }
			}
			own := r.beside(team, b.relay.Aside(emit), shared)
			defer own.release()
			done.Result, err = b.do(own, item)
			done.IsTooLarge = byRank && own.isTooLarge
			return done, err
		},
		Take: func(item int, done spoken[T], failure error) bool {
			if done.IsTooLarge {
				own := r.beside(r.Team, r.Listener, shared)
				defer own.release()
				done.Remarks = nil
				done.Result, failure = b.do(own, item)
			}
			if errors.Is(failure, ground.ErrInterrupted) {
				err = joinInterruptions(err, failure)
			}
			b.finish(item, done, failure)
			return err == nil
		},
	}.Run(r.Team)
	return err
}

// joinInterruptions keeps each that says more than the word, such as where a checkpoint is.
func joinInterruptions(earlier, next error) error {
	word := ground.ErrInterrupted.Error()
	switch {
	case earlier == nil || earlier.Error() == word:
		return next
	case next.Error() == word:
		return earlier
	}
	return errors.Join(earlier, next)
}

// beside is a runner with the same settings, for one job among others.
func (r *Runner) beside(team parallel.Team, listener Listener, shared *budget) *Runner {
	return &Runner{
		Team:       team,
		Listener:   listener,
		Version:    r.Version,
		Memory:     func() (float64, error) { return shared.total, nil },
		Folder:     r.Folder,
		NoFiles:    r.NoFiles,
		Checkpoint: r.Checkpoint,
		Restart:    r.Restart,
		Interval:   r.Interval,
		holding:    holding{budget: shared},
	}
}

func (b *batch[T]) say(item int, remark Remark) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if item == b.head {
		b.repeat(remark)
	} else {
		b.held[item] = append(b.held[item], remark)
	}
}

// finish shows the rest of a job, and what the next has said so far.
func (b *batch[T]) finish(item int, done spoken[T], failure error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	for _, remark := range done.Remarks {
		b.repeat(remark)
	}
	if !errors.Is(failure, ground.ErrInterrupted) {
		b.take(item, done.Result, failure)
	}
	b.head = item + 1
	for _, remark := range b.held[b.head] {
		b.repeat(remark)
	}
	delete(b.held, b.head)
}

func (b *batch[T]) repeat(remark Remark) {
	if b.warnsOnce && remark.Warning != "" {
		if slices.Contains(b.warned, remark.Warning) {
			return
		}
		b.warned = append(b.warned, remark.Warning)
	}
	b.relay.Repeat(remark)
}
