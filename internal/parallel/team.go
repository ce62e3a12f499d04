// Package parallel spreads a calculation's loops over a team of threads.
package parallel

import (
	"sync/atomic"

	"ksdft/internal/comm"
)

// Team is who works on one calculation: some threads in each of some ranks. It is a comm.Comm of those ranks.
// The zero value is one thread of one process. Copies share their threads.
type Team struct {
	ranks   comm.Comm
	threads *pool
	collect func()
}

// NewTeam has so many threads, in one process.
func NewTeam(threads int) Team {
	if threads <= 1 {
		return Team{}
	}
	return Team{threads: newPool(threads)}
}

// Across is the same threads in each of some ranks.
func (t Team) Across(ranks comm.Comm) Team {
	t.ranks = ranks
	return t
}

// Local is this rank's threads alone.
func (t Team) Local() Team { return t.Across(nil) }

// Split shares this rank's threads out among at most so many teams, which can work side by side.
func (t Team) Split(parts int) (teams []Team) {
	parts = min(parts, t.Threads())
	for part := range parts {
		lo, hi := Share(t.Threads(), parts, part)
		teams = append(teams, NewTeam(hi-lo).WithCollector(t.collect))
	}
	return teams
}

// WithCollector names what Reclaim calls. That is for the process's owner to decide.
func (t Team) WithCollector(collect func()) Team {
	t.collect = collect
	return t
}

// Reclaim says that blocks of so many values each have been dropped, and that others are about to be made.
func (t Team) Reclaim(values int) {
	const worthwhile = 1 << 20 // a collection takes about as long as a pass over a block of this size
	if t.collect != nil && values > worthwhile {
		t.collect()
	}
}

// Threads counts those of one rank.
func (t Team) Threads() int {
	if t.threads == nil {
		return 1
	}
	return 1 + len(t.threads.helpers)
}

func (t Team) comm() comm.Comm {
	if t.ranks == nil {
		return comm.Single{}
	}
	return t.ranks
}

// Rank is this process's number.
func (t Team) Rank() int { return t.comm().Rank() }

// Size counts the ranks.
func (t Team) Size() int { return t.comm().Size() }

// Sum replaces values by their sum over the ranks.
func (t Team) Sum(values []float64) { t.comm().Sum(values) }

// Exchange swaps buffers with other ranks.
func (t Team) Exchange(transfers []comm.Transfer) { t.comm().Exchange(transfers) }

// Share is the half-open range that part takes of n items cut into parts.
func Share(n, parts, part int) (lo, hi int) {
	return n * part / parts, n * (part + 1) / parts
}

// Ranges gives each thread one contiguous share of [0, n).
func (t Team) Ranges(n int, body func(lo, hi int)) {
	workers := min(t.Threads(), n)
	t.threads.fork(workers, func(worker int) {
		body(Share(n, workers, worker))
	})
}

// Each hands out the items of [0, n) as threads come free. It suits uneven
// items whose results do not depend on which worker takes them.
func (t Team) Each(n int, body func(worker, item int)) {
	var next atomic.Int64
	t.threads.fork(min(t.Threads(), n), func(worker int) {
		for item := int(next.Add(1)) - 1; item < n; item = int(next.Add(1)) - 1 {
			body(worker, item)
		}
	})
}
