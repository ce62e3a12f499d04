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
}

func newPool(threads int) *pool { return &pool{helpers: make([]helper, threads-1)} }

// fork runs body for each worker, the first on the calling goroutine. A nil pool takes one worker.
func (p *pool) fork(workers int, body func(worker int)) {
	switch {
	case workers < 1:
	case workers == 1:
		body(0)
	case p.busy.TryLock():
		defer p.busy.Unlock()
		if failure := runOn(p.helpers[:workers-1], body); failure != nil {
			panic(failure)
		}
	default: // a loop within a loop, whose other threads are at work
		for worker := range workers {
			body(worker)
		}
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
