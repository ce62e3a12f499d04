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

func TestThePartsOfATeamWorkSideBySide(t *testing.T) {
	for _, c := range []struct{ threads, asked, parts int }{{threads: 7, asked: 3, parts: 3}, {threads: 2, asked: 5, parts: 2}, {threads: 1, asked: 2, parts: 1}} {
		teams, threads := NewTeam(c.threads).Split(c.asked), 0
		var group sync.WaitGroup
		for _, team := range teams {
			threads += team.Threads()
			group.Go(func() { visitEach(t, team) })
		}
		group.Wait()
		if len(teams) != c.parts {
			t.Errorf("%+v: %d teams", c, len(teams))
		}
		if threads != c.threads {
			t.Errorf("%+v: %d threads in all", c, threads)
		}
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

func TestOnlyLargeBlocksAreCollected(t *testing.T) {
	collections := 0
	team := NewTeam(2).WithCollector(func() { collections++ }).Split(2)[1]
	team.Reclaim(1000)
	team.Reclaim(1e8)
	NewTeam(2).Reclaim(1e8)
	if collections != 1 {
		t.Errorf("%d collections", collections)
	}
}
