package workflow

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"ksdft/internal/ground"
	"ksdft/internal/input"
	"ksdft/internal/parallel"
	"ksdft/internal/plan"
	"ksdft/internal/report"
	"ksdft/internal/testenv"
)

// transcript keeps the lines of progress, and the last result.
type transcript struct {
	Listener
	emit   func(Remark)
	lines  []string
	record report.Record
}

func (t *transcript) Aside(emit func(Remark)) Listener { return &transcript{emit: emit} }
func (t *transcript) Repeat(remark Remark)             { t.lines = append(t.lines, remark.Log) }
func (t *transcript) Progress(line string)             { t.emit(Remark{Log: line}) }

func (*transcript) Warn(_, _ string)                        {}
func (*transcript) Iterations(string, bool) ground.Progress { return nil }
func (*transcript) Displacements(string) func(_, _ int)     { return func(_, _ int) {} }

func (t *transcript) Result(record report.Record) error {
	t.record = record
	return nil
}

func runnerWith(heard *transcript, memory float64) *Runner {
	return &Runner{Team: parallel.NewTeam(4), Listener: heard, NoFiles: true, Memory: func() (float64, error) { return memory, nil }}
}

func hydrogen() *input.Job {
	return testenv.Must(input.Parse("in.xyz", "H 0 0 0\nH 0.2 0.3 0.7", []string{"accuracy=draft", "grid.radius=5bohr"}))
}

func TestJobsSideBySideSpeakInTurnAndWaitForMemory(t *testing.T) {
	const jobs, fitting = 9, 2
	heard := &transcript{}
	bytes := testenv.Must(plan.Prepare(parallel.Team{}, hydrogen())).Plan(1, 4).MemoryPerRank
	var running atomic.Int32
	var want []string
	b := &batch[int]{
		relay: heard,
		count: jobs,
		do: func(own *Runner, item int) (int, error) {
			own.progress("%d begins", item)
			_, err := own.open(context.Background(), hydrogen())
			if now := running.Add(1); now > fitting {
				t.Errorf("%d jobs hold memory", now)
			}
			time.Sleep(time.Duration(jobs-item) * 5 * time.Millisecond)
			running.Add(-1)
			own.progress("%d ends", item)
			return item, err
		},
		take: func(item, result int, err error) {
			heard.lines = append(heard.lines, fmt.Sprint(result, err))
			want = append(want, fmt.Sprint(item, " begins"), fmt.Sprint(item, " ends"), fmt.Sprint(item, nil))
		},
	}
	if err := b.run(context.Background(), runnerWith(heard, (fitting+0.5)*headroom*bytes)); err != nil {
		t.Fatal(err)
	}
	if testenv.Wrong(t, len(want) != 3*jobs) ||
		testenv.Wrong(t, !slices.Equal(heard.lines, want)) {
		t.Errorf("%q", heard.lines)
	}
}

func TestAnInterruptionKeepsWhatWasFinishedSideBySide(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	heard, taken := &transcript{}, []int{}
	b := &batch[int]{
		relay: heard,
		count: 1000,
		do: func(_ *Runner, item int) (int, error) {
			switch item {
			case 1:
				<-ctx.Done()
				return 0, fmt.Errorf("%w; checkpoint saved", ground.ErrInterrupted)
			case 20:
				cancel()
			}
			return item, nil
		},
		take: func(item, _ int, _ error) { taken = append(taken, item) },
	}
	err := b.run(ctx, runnerWith(heard, 1e9))
	if testenv.Wrong(t, !errors.Is(err, ground.ErrInterrupted)) ||
		testenv.Wrong(t, fmt.Sprint(err) != "interrupted; checkpoint saved") ||
		testenv.Wrong(t, slices.Contains(taken, 1)) ||
		testenv.Wrong(t, !slices.Contains(taken, 20)) {
		t.Errorf("%v after %v", err, taken)
	}
}

// `make test-race` runs this under the race detector.
func TestDisplacementsSideBySideShareOnlyWhatTheyRead(t *testing.T) {
	for _, settings := range [][]string{{"xc=pbe0", "solver.tolerance=1e-2"}, {"xc=pbe", "solver.tolerance=1e-2", "multiplicity=auto"}} {
		heard := &transcript{emit: func(Remark) {}}
		job := testenv.Must(input.Parse("in.xyz", "Li 0 0 0\nH 0.4 0.7 1.4", append(settings, "accuracy=draft", "grid.radius=5bohr")))
		if err := runnerWith(heard, 1e10).Vibrate(context.Background(), *job); err != nil {
			t.Fatal(err)
		}
		if count := heard.record.Displacements; count < 2 {
			t.Errorf("%v: %d displacements", settings, count)
		}
	}
}
