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

// shares is how many pieces a loop is cut into. Several for each thread let a fast
// core take over from a slow one, unless their sums would take much memory.
func (s *Space) shares(sums int) int {
	const perThread, manySums = 4, 1 << 18
	if sums > manySums || s.Team.Threads() == 1 {
		return min(s.Team.Threads(), s.Chunks())
	}
	return min(perThread*s.Team.Threads(), s.Chunks())
}

// Chunks counts them. Chunk k starts at row k·ChunkRows, and no share divides one.
func (s *Space) Chunks() int { return (s.Rows + ChunkRows - 1) / ChunkRows }

func (s *Space) each(shares int, body func(w *Worker, share int)) {
	for len(s.workers) < s.Team.Threads() {
		s.workers = append(s.workers, &Worker{})
	}
	s.Team.Each(shares, func(worker, share int) {
		w := s.workers[worker]
		first, end := parallel.Share(s.Chunks(), shares, share)
		w.Lo, w.Hi = first*ChunkRows, min(end*ChunkRows, s.Rows)
		body(w, share)
	})
}

// For runs body once on each share of the rows.
func (s *Space) For(body func(w *Worker)) {
	s.each(s.shares(0), func(w *Worker, _ int) { body(w) })
}

// Sum is the one place where sums over grid points are completed. body adds its rows'
// terms to w.Sums; total receives their sum over the shares and ranks. The shares depend only on
// the thread count and are added in order, so the digits are reproducible.
func (s *Space) Sum(total []float64, body func(w *Worker)) {
	shares, stride := s.shares(len(total)), roundUp(len(total), cacheLine/8)
	if len(s.sums) < shares*stride {
		s.sums = Aligned[float64](shares * stride)
	}
	s.each(shares, func(w *Worker, share int) {
		w.Sums = s.sums[share*stride:][:len(total)]
		clear(w.Sums)
		body(w)
	})
	clear(total)
	for share := range shares {
		Combine(total, 1, total, 1, s.sums[share*stride:])
	}
	s.Team.Sum(total)
}

// SumOverRanks is Comm.Sum at precision T.
func SumOverRanks[T Float](s *Space, values []T) {
	if s.Team.Size() == 1 {
		return
	}
	const piece = 1 << 16
	if len(s.sums) < piece {
		s.sums = Aligned[float64](piece)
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
