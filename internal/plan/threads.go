package plan

import "math"

// valuesPerThread is the least of a block that is worth a thread: a pass over fewer takes no longer than a few barriers.
// The work on fields counts as that of fieldColumns orbitals.
const (
	valuesPerThread = 50_000
	fieldColumns    = 16
)

// UsefulThreads is the most that help one solve, in each of so many ranks.
func (s *Setup) UsefulThreads(ranks int) int {
	values := s.Shape.Points / ranks * (s.OrbitalCount()/s.Symmetry.Order() + fieldColumns)
	return max(values/valuesPerThread, 2)
}

// roomShare of the memory is planned for solves side by side, since their garbage adds up too.
const roomShare = 0.9

// Lanes is how many solves without symmetry fit in one process at once, and the bytes that each further one takes. The count may be 0.
func (s *Setup) Lanes(threads int) (count int, bytes float64) {
	plain := s.withoutSymmetry("")
	load := s.Shape.Load(1)
	f, first := plain.footprint(load, 1, threads), plain.memory(load, 1, threads)
	if s.Job.AutoMultiplicity {
		f = f.variant(polarise)
	}
	if bytes = f.solve(); first > s.Room {
		return 0, bytes
	}
	return 1 + int(math.Min(max(roomShare*s.Room-first, 0)/bytes, float64(threads-1))), bytes
}
