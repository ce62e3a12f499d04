// Package parallel spreads a calculation's loops over a team of threads.
package parallel

import "ksdft/internal/comm"

// Team is who works on one calculation: some threads in each of some ranks. It is a comm.Comm of those ranks.
// The zero value is one thread of one process. Copies share their threads.
//
// The count of threads alone decides how work is cut up, and so the last digits. Fewer of them may run at a time.
type Team struct {
	ranks   comm.Comm
	threads int
	pool    *pool
	heap    Heap
}

// NewTeam has so many threads, in one process.
func NewTeam(threads int) Team { return NewTeamOn(threads, threads) }

// NewTeamOn is NewTeam on so many cores. No more threads than those run at a time.
func NewTeamOn(threads, cores int) Team {
	if threads <= 1 {
		return Team{}
	}
	return Team{threads: threads, pool: newPool(threads, cores)}
}

// Across is the same threads in each of some ranks.
func (t Team) Across(ranks comm.Comm) Team {
	if t.ranks = ranks; t.Size() == 1 { // any thread may then make collective calls
		t.ranks = nil
	}
	return t
}

// Local is this rank's threads alone.
func (t Team) Local() Team { return t.Across(nil) }

// AtMost is the team with no more than so many threads.
func (t Team) AtMost(threads int) Team {
	t.threads = min(t.threads, threads)
	return t
}

// Heap is the process's memory, as its owner manages it. Several teams may call it at once.
type Heap interface {
	Collect()
	// Expect changes the bytes that are planned for.
	Expect(change float64)
}

// WithHeap names who hears of Reclaim and Expect.
func (t Team) WithHeap(heap Heap) Team {
	t.heap = heap
	return t
}

// Expect says that so many more bytes will be in use, or fewer.
func (t Team) Expect(change float64) {
	if t.heap != nil {
		t.heap.Expect(change)
	}
}

// Reclaim says that blocks of so many values each have been dropped, and that others are about to be made.
func (t Team) Reclaim(values int) {
	const worthwhile = 1 << 19 // a collection takes about as long as one core's pass over so many
	if t.heap != nil && values > worthwhile*max(t.Cores(), 2) {
		t.heap.Collect()
	}
}

// Threads counts those of one rank.
func (t Team) Threads() int { return max(t.threads, 1) }

// Cores counts the threads of one rank that may run now. No result may depend on it.
func (t Team) Cores() int {
	if t.pool == nil {
		return 1
	}
	return min(t.Threads(), int(t.pool.cores.Load()))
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

// Ranges cuts [0, n) into contiguous shares, a few for each thread, so that one that is done can take over from another.
func (t Team) Ranges(n int, body func(lo, hi int)) {
	const perThread = 4
	shares := min(perThread*(t.Threads()-1)+1, n)
	t.Each(shares, func(_, share int) { body(Share(n, shares, share)) })
}

// Each hands out the items of [0, n) as threads come free. No result may depend on which worker takes an item.
func (t Team) Each(n int, body func(worker, item int)) { t.pool.each(t.Threads(), n, body) }

// All does some different things at once.
func (t Team) All(works ...func()) {
	t.Each(len(works), func(_, i int) { works[i]() })
}
