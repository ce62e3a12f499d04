package parallel

import (
	"slices"
	"sync"
	"sync/atomic"
)

// crew deals some cores out among the pools that are at work.
type crew struct {
	mutex   sync.Mutex
	cores   int
	working []*pool
}

// set takes a pool in or out.
func (c *crew) set(p *pool, isWorking bool) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.working = slices.DeleteFunc(c.working, func(other *pool) bool { return other == p })
	if isWorking {
		c.working = append(c.working, p)
	}
	for i, other := range c.working {
		lo, hi := Share(c.cores, len(c.working), i)
		other.cores.Store(int32(hi - lo))
	}
}

// Task is one of several independent ones. It runs in a lane, which takes one task at a time. If it returns false, no further one is begun.
type Task func(lane int, team Team, item int) (more bool)

// SideBySide begins n tasks in order, on this rank alone, in at most so many lanes.
//
// Each lane's team has all the threads, so that a task's digits do not depend on what runs beside it.
// The lanes share the cores, and one that has no task left gives its own to the others.
func (t Team) SideBySide(lanes, n int, task Task) {
	t = t.Local()
	lanes = min(lanes, n, t.Cores())
	switch {
	case lanes <= 1:
		for item := 0; item < n && task(0, t, item); {
			item++
		}
	case t.pool.projection != nil:
		t.pool.projection.sideBySide(t, lanes, n, task)
	default:
		t.inLanes(lanes, n, task)
	}
}

func (t Team) inLanes(lanes, n int, task Task) {
	shared, teams := &crew{cores: t.Cores()}, make([]Team, lanes)
	for lane := range teams {
		teams[lane] = t
		teams[lane].pool = newPool(t.Threads(), 1)
		teams[lane].pool.crew = shared
		shared.set(teams[lane].pool, true)
	}
	var next atomic.Int64
	var failure atomic.Pointer[Panic]
	var group sync.WaitGroup
	for lane, team := range teams {
		group.Go(func() {
			defer shared.set(team.pool, false)
			defer next.Store(int64(n))
			failure.CompareAndSwap(nil, attempt(func() {
				for item := int(next.Add(1)) - 1; item < n && task(lane, team, item); {
					item = int(next.Add(1)) - 1
				}
			}))
		})
	}
	group.Wait()
	if first := failure.Load(); first != nil {
		panic(first)
	}
}

// Together is All for things that have loops of their own. Each has a lane, on this rank alone.
func (t Team) Together(works ...func(own Team)) {
	t.SideBySide(len(works), len(works), func(_ int, own Team, i int) bool {
		works[i](own)
		return true
	})
}

// Idle lends a lane's cores to the others while it waits for something.
func (t Team) Idle(wait func()) {
	if t.pool != nil && t.pool.crew != nil {
		t.pool.crew.set(t.pool, false)
		defer t.pool.crew.set(t.pool, true)
	}
	wait()
}
