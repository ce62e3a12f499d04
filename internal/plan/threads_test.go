package plan

import (
	"math"
	"testing"

	"ksdft/internal/input"
	"ksdft/internal/parallel"
	"ksdft/internal/testenv"
)

func shippedSetup(name string) *Setup {
	job := testenv.Must(input.Load(testenv.Repository("testdata/molecules/"+name+".xyz"), []string{"xc=pbe"}))
	return testenv.Must(Prepare(parallel.Team{}, job))
}

func TestOnlyALargeSolveTakesManyThreads(t *testing.T) {
	small, large := shippedSetup("water"), shippedSetup("aspirin")
	if testenv.Wrong(t, small.UsefulThreads(1) >= 8) ||
		testenv.Wrong(t, small.UsefulThreads(64) != 2) ||
		testenv.Wrong(t, large.UsefulThreads(1) < 64) {
		t.Errorf("%d threads for water, and %d for aspirin", small.UsefulThreads(1), large.UsefulThreads(1))
	}
}

func TestTheLanesFitTheRoom(t *testing.T) {
	const threads = 16
	s := shippedSetup("aspirin")
	first := s.Plan(1, threads).MemoryPerRank
	_, further := s.Lanes(threads)
	for room, want := range map[float64]int{
		first - 1:                         0,
		first + 1:                         1,
		(first + 3.5*further) / roomShare: 4,
		math.Inf(1):                       threads,
	} {
		s.Room = room
		if got, _ := s.Lanes(threads); got != want {
			t.Errorf("%d lanes in %s, want %d", got, Bytes(room), want)
		}
	}
}
