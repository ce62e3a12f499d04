package block

import (
	"iter"
	"slices"

	"ksdft/internal/parallel"
)

// Space is this rank's share of the rows of every tall matrix in a calculation.
// Its loops use the team's threads, and one may run at a time.
type Space struct {
	Rows    int
	Team    parallel.Team
	workers []*Worker
	sums    []float64 // a run of them for each share
}

// NewSpace returns a space with the given number of local rows.
func NewSpace(rows int, team parallel.Team) *Space { return &Space{Rows: rows, Team: team} }

// Worker is a thread at work on one share of a loop, with scratch memory that outlives the loop.
type Worker struct {
	Lo, Hi int
	// Sums are this share's terms in Space.Sum.
	Sums    []float64
	single  [slots][]float32
	double  [slots][]float64
	fetcher fetcher
}

// Slot names a worker's scratch buffer. Nested users take different slots.
type Slot int

// The slots of a worker.
const (
	ChunkSlot   Slot = iota // a chunk of a tall matrix
	ColumnSlot              // a value for each row of a chunk
	OverlapSlot             // small products within a chunk
	SumSlot                 // a chunk that gathers several products
	gramSlot
	slots
)

// Buffer is n values of scratch memory with undefined contents.
func Buffer[T Float](w *Worker, slot Slot, n int) []T {
	held, isSingle := any(&w.single[slot]).(*[]T)
	if !isSingle {
		held = any(&w.double[slot]).(*[]T)
	}
	if len(*held) < n {
		*held = Aligned[T](n)
	}
	return (*held)[:n]
}

// Scratch is a matrix in a worker's buffer, with the stride that New would give and undefined contents.
func Scratch[T Float](w *Worker, slot Slot, rows, cols int) Matrix[T] {
	stride := StrideFor[T](cols)
	return Matrix[T]{Rows: rows, Cols: cols, Stride: stride, Data: Buffer[T](w, slot, rows*stride)}
}

// ChunkRows is how many rows a loop takes at a time, so that fused steps find them in cache.
const ChunkRows = 128

// Chunks yields the worker's rows, ChunkRows at a time.
func (w *Worker) Chunks() iter.Seq2[int, int] {
	return func(yield func(lo, hi int) bool) {
		for lo := w.Lo; lo < w.Hi; lo += ChunkRows {
			if !yield(lo, min(lo+ChunkRows, w.Hi)) {
				return
			}
		}
	}
}

// shares is how many pieces a loop is cut into. Several for each thread let a fast core take over from
// a slow one, as far as their sums are few beside their rows.
func (s *Space) shares(sums int) int {
	const mostPerThread, sumsPerRow = 5, 12
	threads := s.Team.Threads()
	if threads == 1 {
		return 1
	}
	return threads * min(max(sumsPerRow*s.Rows/(threads*max(sums, 1)), 1), mostPerThread)
}

// Chunks counts them. Chunk k starts at row k·ChunkRows, and no share divides one.
func (s *Space) Chunks() int { return (s.Rows + ChunkRows - 1) / ChunkRows }

// Costs has the work of the chunks before each, and then that of all. nil stands for the same work in each.
type Costs []int

// NewCosts sums them up.
func (s *Space) NewCosts(of func(chunk int) int) Costs {
	costs := make(Costs, s.Chunks()+1)
	for chunk := range s.Chunks() {
		costs[chunk+1] = costs[chunk] + max(of(chunk), 1)
	}
	return costs
}

// cut is the first chunk of each share, and then their count. No share is empty.
// Each round of shares is smaller than the one before, so that the threads end together.
func (s *Space) cut(shares int, costs Costs) []int {
	const shrinking = 0.6
	reached, size := make([]float64, shares+1), 1.0
	for share := 1; share <= shares; share++ {
		if reached[share] = reached[share-1] + size; share%s.Team.Threads() == 0 {
			size *= shrinking
		}
	}
	starts := make([]int, shares+1)
	for share, part := range reached {
		part /= reached[shares]
		if starts[share] = int(part * float64(s.Chunks())); costs != nil {
			starts[share], _ = slices.BinarySearch(costs, int(part*float64(costs[s.Chunks()])))
		}
	}
	return slices.Compact(starts)
}

// onShare is a thread's worker, set to a share.
func (s *Space) onShare(worker int, starts []int, share int) *Worker {
	w := s.workers[worker]
	w.Lo, w.Hi = starts[share]*ChunkRows, min(starts[share+1]*ChunkRows, s.Rows)
	return w
}

func (s *Space) hire() {
	for len(s.workers) < s.Team.Threads() {
		s.workers = append(s.workers, &Worker{})
	}
}

// For runs body once on each share of the rows.
func (s *Space) For(body func(w *Worker)) { s.ForUneven(nil, body) }

// ForUneven is For with shares of equal cost.
func (s *Space) ForUneven(costs Costs, body func(w *Worker)) {
	s.hire()
	starts := s.cut(s.shares(0), costs)
	s.Team.Each(len(starts)-1, func(worker, share int) { body(s.onShare(worker, starts, share)) })
}

// Sum is the one place where sums over grid points are completed. body adds its rows'
// terms to w.Sums; total receives their sum over the shares and ranks. The shares depend only on
// the thread count and are added in order, so the digits are reproducible.
func (s *Space) Sum(total []float64, body func(w *Worker)) { s.SumUneven(nil, total, body) }

// SumUneven is Sum with shares of equal cost.
func (s *Space) SumUneven(costs Costs, total []float64, body func(w *Worker)) {
	s.hire()
	starts, stride := s.cut(s.shares(len(total)), costs), roundUp(len(total), cacheLine/8)
	shares, atOnce := len(starts)-1, len(starts)-1
	if s.Team.Cores() == 1 { // one run of sums then stays in cache
		atOnce = 1
	}
	if len(s.sums) < atOnce*stride {
		s.sums = nil // it makes room first
		s.sums = uncleared[float64](atOnce * stride)
	}
	for first := 0; first < max(shares, 1); first += max(atOnce, 1) {
		count := min(atOnce, shares)
		s.Team.Each(count, func(worker, k int) {
			w := s.onShare(worker, starts, first+k)
			w.Sums = s.sums[k*stride:][:len(total)]
			clear(w.Sums)
			body(w)
		})
		InPieces(s.Team, len(total), count, func(lo, hi int) {
			if first == 0 {
				clear(total[lo:hi])
			}
			for k := range count {
				Combine(total[lo:hi], 1, total[lo:], 1, s.sums[k*stride+lo:])
			}
		})
	}
	s.Team.Sum(total)
}

// InPieces runs body on ranges of n items, each of which takes so many values. It takes the threads that those are worth.
func InPieces(team parallel.Team, n, values int, body func(lo, hi int)) {
	const valuesPerPiece = 8 << 10
	pieces := min(n*values/valuesPerPiece+1, 4*team.Threads()-3, n)
	team.Each(pieces, func(_, piece int) { body(parallel.Share(n, pieces, piece)) })
}

// SumOverRanks is Comm.Sum at precision T.
func SumOverRanks[T Float](s *Space, values []T) {
	if s.Team.Size() == 1 {
		return
	}
	const piece = 1 << 16
	if len(s.sums) < piece {
		s.sums = uncleared[float64](piece)
	}
	for part := range slices.Chunk(values, piece) {
		Convert(s.sums, part)
		s.Team.Sum(s.sums[:len(part)])
		Convert(part, s.sums[:len(part)])
	}
}

// Total sums term(lo, hi) over all chunks of all ranks. The summation is
// compensated, because line searches compare energies to their last digits.
func (s *Space) Total(term func(w *Worker, lo, hi int) float64) float64 {
	var total [1]float64
	s.Sum(total[:], func(w *Worker) {
		var sum, lost float64
		for lo, hi := range w.Chunks() {
			y := term(w, lo, hi) - lost
			next := sum + y
			sum, lost = next, (next-sum)-y
		}
		w.Sums[0] = sum
	})
	return total[0]
}

// ChunkDot is Dot on a worker's scratch memory.
func ChunkDot[T Float](w *Worker, x, y []T) float64 {
	return Dot(x, y, Buffer[T](w, ColumnSlot, ChunkRows))
}
