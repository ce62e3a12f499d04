package parallel

import (
	"cmp"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// An iteration has dozens of short loops, and waking a sleeping thread for each
// would cost a tenth of a small run. So helpers stay awake for a moment after a loop.
const patience = 500 * time.Microsecond

// helper is a goroutine that ends when it has waited long enough for work.
type helper struct {
	state atomic.Int32
	body  func(worker int)
	// failure is nil unless the last body panicked.
	failure *Panic
	_       [64]byte // keeps helpers on cache lines of their own
}

const (
	gone = iota
	waiting
	working
)

// pool is a team's threads but the caller's own. It serves one loop at a time.
type pool struct {
	busy    sync.Mutex
	helpers []helper
	// cores is how many threads a loop may take now, the caller's among them.
	cores atomic.Int32
	// crew is nil unless the pool works beside others, and projection unless its cores are imagined.
	crew       *crew
	projection *Projection
}

func newPool(threads, cores int) *pool {
	p := &pool{helpers: make([]helper, threads-1)}
	p.cores.Store(int32(min(threads, cores)))
	return p
}

// each hands n items out to at most so many workers, of which the caller is the first. A nil pool has no other.
func (p *pool) each(workers, n int, body func(worker, item int)) {
	if p != nil {
		workers = min(workers, n, int(p.cores.Load()))
	}
	if p == nil || workers <= 1 || !p.busy.TryLock() { // the last is a loop within a loop
		for item := range n {
			body(0, item)
		}
		return
	}
	defer p.busy.Unlock()
	if p.projection != nil {
		p.projection.loop(workers, n, body)
		return
	}
	var next atomic.Int64
	failure := runOn(p.helpers[:workers-1], func(worker int) {
		for item := int(next.Add(1)) - 1; item < n; item = int(next.Add(1)) - 1 {
			body(worker, item)
		}
	})
	if failure != nil {
		panic(failure)
	}
}

// runOn returns the first panic, if there is any.
func runOn(helpers []helper, body func(worker int)) *Panic {
	for i := range helpers {
		h := &helpers[i]
		h.body = body
		if h.state.Swap(working) == gone {
			go h.serve(i + 1)
		}
	}
	failure := attempt(func() { body(0) })
	for i := range helpers {
		h := &helpers[i]
		for began := time.Now(); !h.await(func(state int32) bool { return state != working }); {
			time.Sleep(min(time.Since(began)/20, time.Millisecond))
		}
		h.body = nil
		failure = cmp.Or(failure, h.failure)
	}
	return failure
}

func (h *helper) serve(worker int) {
	for {
		h.failure = attempt(func() { h.body(worker) })
		h.state.Store(waiting)
		if !h.await(func(state int32) bool { return state == working }) && h.state.CompareAndSwap(waiting, gone) {
			return
		}
	}
}

// await spins until the state is as wanted, or patience runs out.
func (h *helper) await(wanted func(state int32) bool) bool {
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); runtime.Gosched() {
		for range 2000 {
			if wanted(h.state.Load()) {
				return true
			}
		}
	}
	return false
}
