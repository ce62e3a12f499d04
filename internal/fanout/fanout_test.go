package fanout

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"ksdft/internal/comm/commtest"
	"ksdft/internal/fault"
	"ksdft/internal/parallel"
	"ksdft/internal/testenv"
)

func TestResultsComeInOrderOnEveryRank(t *testing.T) {
	const count = 29
	for _, c := range []struct {
		ranks  int
		byRank bool
		runs   int32
	}{{ranks: 1, runs: count}, {ranks: 3, byRank: true, runs: count}, {ranks: 3, runs: 3 * count}} {
		var runs atomic.Int32
		commtest.Run(c.ranks, func(team parallel.Team) {
			taken := 0
			Tasks[int]{
				Count:  count,
				Lanes:  2,
				ByRank: c.byRank,
				Do: func(_ int, _ parallel.Team, item int) (int, error) {
					runs.Add(1)
					time.Sleep(time.Duration(item*item%5) * 200 * time.Microsecond)
					return item * item, nil
				},
				Take: func(item, square int, err error) bool {
					if testenv.Wrong(t, err != nil) ||
						testenv.Wrong(t, item != taken) ||
						testenv.Wrong(t, square != item*item) {
						t.Errorf("%+v: after %d came %d with %d, %v", c, taken, item, square, err)
					}
					taken++
					return true
				},
			}.Run(team)
			if taken != count {
				t.Errorf("%+v: %d were taken", c, taken)
			}
		})
		if runs.Load() != c.runs {
			t.Errorf("%+v: %d runs", c, runs.Load())
		}
	}
}

func TestWhatWasBegunIsTakenAfterAStop(t *testing.T) {
	var begun atomic.Int32
	taken := 0
	Tasks[int]{
		Count: 1 << 40,
		Lanes: 3,
		Do:    func(int, parallel.Team, int) (int, error) { return int(begun.Add(1)), nil },
		Take: func(item, _ int, _ error) bool {
			taken++
			return item != 5
		},
	}.Run(parallel.NewTeam(3))
	if testenv.Wrong(t, taken < 6) ||
		testenv.Wrong(t, taken != int(begun.Load())) {
		t.Errorf("%d were begun, and %d taken", begun.Load(), taken)
	}
}

func TestAnErrorKeepsItsKindAcrossRanks(t *testing.T) {
	known := errors.New("known")
	failures := []error{fmt.Errorf("wrapped: %w", known), fault.Errorf("100%% bad"), errors.New("other"), nil}
	commtest.Run(2, func(team parallel.Team) {
		var got []string
		Tasks[float64]{
			Count:  len(failures),
			ByRank: true,
			Kinds:  []error{known},
			Do: func(_ int, _ parallel.Team, item int) (float64, error) {
				if failures[item] == nil {
					return math.NaN(), nil
				}
				return 0, failures[item]
			},
			Take: func(_ int, _ float64, err error) bool {
				got = append(got, fmt.Sprintf("%v %v %v", err, errors.Is(err, known), fault.IsInput(err)))
				return true
			},
		}.Run(team)
		want := []string{"wrapped: known true false", "100% bad false true", "other false false", "json: unsupported value: NaN false false"}
		if !slices.Equal(got, want) {
			t.Errorf("got %q", got)
		}
	})
}
