// Package fanout runs independent tasks side by side, on a team's threads and ranks, and gives their results in order.
package fanout

import (
	"sync"

	"ksdft/internal/parallel"
)

// Tasks each give a T.
type Tasks[T any] struct {
	Count int
	// Lanes bounds how many run at once in one process.
	Lanes int
	// ByRank gives each rank tasks of its own, and T must then survive JSON. Otherwise several ranks do each task together.
	ByRank bool
	// Kinds are the errors, besides bad input, that errors.Is must still find in one from another rank.
	Kinds []error

	// Do may run beside itself, but not in the same lane.
	Do func(lane int, team parallel.Team, item int) (T, error)
	// Take sees every task that was begun, in order and on every rank. It may be collective. Once it returns false, no further task is begun.
	Take func(item int, result T, err error) (more bool)
}

// outcome is what Do returned.
type outcome[T any] struct {
	value T
	err   error
}

// Run is collective.
func (t Tasks[T]) Run(team parallel.Team) {
	switch {
	case team.Size() == 1:
		t.onThreads(team)
	case t.ByRank:
		t.onRanks(team)
	default:
		for item, more := 0, true; item < t.Count && more; item++ {
			result, err := t.Do(0, team, item)
			more = t.Take(item, result, err)
		}
	}
}

func (t Tasks[T]) onThreads(team parallel.Team) {
	var mutex sync.Mutex
	waiting, next, more := map[int]outcome[T]{}, 0, true
	team.SideBySide(t.Lanes, t.Count, func(lane int, own parallel.Team, item int) bool {
		result, err := t.Do(lane, own, item)
		mutex.Lock()
		defer mutex.Unlock()
		waiting[item] = outcome[T]{value: result, err: err}
		for first, isDone := waiting[next]; isDone; first, isDone = waiting[next] {
			more = t.Take(next, first.value, first.err) && more
			delete(waiting, next)
			next++
		}
		return more
	})
}
