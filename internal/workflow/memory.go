package workflow

import (
	"sync"

	"ksdft/internal/plan"
)

// holding is a runner's claim on memory, in bytes.
type holding struct {
	// budget is nil unless other runners work beside this one.
	budget *budget
	// planned is for the present job, and room what that may take for solves side by side.
	planned, room float64
	// isTooLarge says that the last job was refused for want of memory.
	isTooLarge bool
}

// headroom is the least that a job beside others claims, over its plan. A domain may widen, and a state may need a trial.
const headroom = 1.5

// hold claims a job's memory in place of the last one's. It waits until other runners have left enough.
func (r *Runner) hold(setup *plan.Setup) {
	r.release()
	r.planned, r.room = setup.Plan(r.Team.Size(), r.Team.Threads()).MemoryPerRank, setup.MemoryLimit
	if r.budget != nil {
		r.room = min(max(headroom*r.planned, r.room/float64(r.budget.lanes)), r.room)
		r.Team.Idle(func() { r.budget.take(r.room) })
	}
	r.Team.Expect(r.planned)
}

func (r *Runner) release() {
	if r.planned == 0 {
		return
	}
	r.Team.Expect(-r.planned)
	if r.budget != nil {
		r.budget.give(r.room)
	}
	r.planned, r.room = 0, 0
}

// budget is the memory that jobs side by side share. One alone may always run.
type budget struct {
	changed     *sync.Cond
	total, used float64
	// lanes is the most that may use it at once.
	users, lanes int
}

func newBudget(total float64, lanes int) *budget {
	return &budget{changed: sync.NewCond(&sync.Mutex{}), total: total, lanes: lanes}
}

func (b *budget) take(bytes float64) {
	b.changed.L.Lock()
	defer b.changed.L.Unlock()
	for b.users > 0 && b.used+bytes > (1+1e-9)*b.total {
		b.changed.Wait()
	}
	b.used += bytes
	b.users++
}

func (b *budget) give(bytes float64) {
	b.changed.L.Lock()
	defer b.changed.L.Unlock()
	b.used -= bytes
	b.users--
	b.changed.Broadcast()
}
