package parallel

import (
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func visitEach(t *testing.T, team Team) {
	for n := range 40 {
		visits := make([]atomic.Int32, n*n)
		team.Ranges(n, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				team.Each(n, func(_, j int) { visits[i*n+j].Add(1) })
			}
		})
		for i := range visits {
			if visits[i].Load() != 1 {
				t.Errorf("item %d of %d was visited %d times", i, n*n, visits[i].Load())
			}
		}
		time.Sleep(time.Duration(n) * patience / 20) // sometimes just as the helpers give up
	}
}

func TestEveryItemIsDoneOnce(t *testing.T) {
	visitEach(t, NewTeam(5))
	visitEach(t, Team{})
}

func TestNoMoreThreadsRunThanThereAreCores(t *testing.T) {
	var highest atomic.Int32
	team := NewTeamOn(16, 2)
	team.Each(200, func(worker, _ int) {
		time.Sleep(10 * time.Microsecond)
		if worker > 0 {
			highest.Store(max(highest.Load(), int32(worker)))
		}
	})
	if highest.Load() > 1 {
		t.Errorf("worker %d ran", highest.Load())
	}
	if team.Threads() != 16 {
		t.Errorf("%d threads", team.Threads())
	}
}

func TestALaneWithoutATaskGivesItsCoresAway(t *testing.T) {
	var visits [3]atomic.Int32
	var begun sync.WaitGroup
	begun.Add(len(visits))
	NewTeam(7).SideBySide(5, len(visits), func(_ int, team Team, item int) bool {
		visits[item].Add(1)
		if cores := team.Cores(); cores != 2 && cores != 3 {
			t.Errorf("task %d begins with %d cores", item, cores)
		}
		begun.Done()
		begun.Wait()
		if team.Threads() != 7 {
			t.Errorf("task %d has %d threads", item, team.Threads())
		}
		for item == 0 && team.Cores() < 7 { // it would wait for ever
			visitEach(t, team)
		}
		return true
	})
	for item := range visits {
		if visits[item].Load() != 1 {
			t.Errorf("task %d ran %d times", item, visits[item].Load())
		}
	}
}

func TestATasksPanicReachesTheCaller(t *testing.T) {
	err := Guard(func() error {
		NewTeam(3).SideBySide(3, 9, func(_ int, _ Team, item int) bool {
			if item == 4 {
				panic("out of order")
			}
			return true
		})
		return nil
	})
	if _, isPanic := errors.AsType[*Panic](err); !isPanic {
		t.Errorf("got %v", err)
	}
}

func TestImaginedWorkersTakeItemsAsTheyComeFree(t *testing.T) {
	items := []time.Duration{5, 1, 1, 1, 4}
	for workers, want := range map[int]time.Duration{1: 12, 2: 7, 3: 5, 8: 5} {
		if got := span(items, workers); got != want {
			t.Errorf("%d workers: %d, want %d", workers, got, want)
		}
	}
	// Two of three tasks run at once, and the last then has both cores.
	task := []time.Duration{1000, 600}
	if got := spanInLanes([][]time.Duration{task, task, task}, 2, 2); got != 1600 {
		t.Errorf("three tasks: %d", got)
	}
	projection, team := NewProjection(5)
	visitEach(t, team)
	if projection.Loops != 38 { // one item is no loop, nor is one within another
		t.Errorf("%d loops", projection.Loops)
	}
}

func BenchmarkBarrier(b *testing.B) {
	team := NewTeam(2)
	for b.Loop() {
		team.Each(2, func(_, _ int) {})
	}
}

func TestAWorkersPanicBecomesAnError(t *testing.T) {
	team := NewTeam(3)
	for failing := range 3 {
		err := Guard(func() error {
			team.Ranges(3, func(lo, _ int) {
				if lo == failing {
					panic("out of order")
				}
			})
			return nil
		})
		if failure, _ := errors.AsType[*Panic](err); failure == nil {
			t.Errorf("worker %d: got %v", failing, err)
		} else if !strings.Contains(string(failure.Stack), "parallel_test.go") {
			t.Errorf("worker %d: the stack is another's:\n%s", failing, failure.Stack)
		}
	}
	visitEach(t, team)
}

// countingHeap counts its collections.
type countingHeap int

func (c *countingHeap) Collect()     { *c++ }
func (*countingHeap) Expect(float64) {}

func TestOnlyLargeBlocksAreCollected(t *testing.T) {
	var collections countingHeap
	team := NewTeam(2).WithHeap(&collections).Local()
	team.Reclaim(1000)
	team.Reclaim(1e8)
	NewTeam(2).Reclaim(1e8)
	if collections != 1 {
		t.Errorf("%d collections", collections)
	}
}
