package main

import (
	"math"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"strings"
	"sync"

	"ksdft/internal/fault"
	"ksdft/internal/machine"
	"ksdft/internal/plan"
	"ksdft/internal/textfile"
)

// availableMemory is the bytes that this process may use.
func (a *app) availableMemory() (float64, error) {
	if a.memory == "" {
		debug.FreeOSMemory() // what earlier jobs of a batch held
		return machine.AvailableMemory(a.ranksOnHost), nil
	}
	text, base := strings.TrimSuffix(strings.ToUpper(a.memory), "B"), 1000.0
	if binary, ok := strings.CutSuffix(text, "I"); ok {
		text, base = binary, 1024
	}
	digits := strings.TrimRight(text, "KMGT ")
	power := slices.Index([]string{"", "K", "M", "G", "T"}, strings.TrimSpace(text[len(digits):]))
	amount, ok := textfile.Number(digits)
	if !ok || amount <= 0 || power < 0 {
		return 0, fault.Errorf("--memory %q is not a size such as 500MB or 8GB", a.memory)
	}
	return amount * math.Pow(base, float64(power)), nil
}

func (a *app) checkFits(setup *plan.Setup, ranks int) error {
	available, err := a.availableMemory()
	if err != nil {
		return err
	}
	return setup.CheckFits(ranks, a.threads, available)
}

// outsideHeap is the bytes of the program's own code and data that are in memory.
const outsideHeap = 14e6

// heap keeps the process within its jobs' planned bytes. It is a few huge blocks, quick to scan,
// and the default would let garbage double it. The set-up frees little, so nothing is collected until the plan is first reached.
type heap struct {
	mutex sync.Mutex
	// expected is in bytes, and limit the heap's share of that when it last grew.
	expected, limit float64
	// cores, at least 2, each let some garbage gather between collections.
	cores     float64
	watchOnce sync.Once
}

func newHeap(cores int) *heap { return &heap{cores: float64(max(cores, 2))} }

func (*heap) Collect() { runtime.GC() }

func (h *heap) Expect(change float64) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if h.expected += change; change > 0 {
		h.limit = h.expected - outsideHeap
		debug.SetGCPercent(-1)
		debug.SetMemoryLimit(int64(h.limit))
		h.watchOnce.Do(h.watch)
	}
}

// watch sets the collector after each of its runs. That leaves it some room: it would else never rest, if a job outgrew its plan.
func (h *heap) watch() {
	const mostPercent = 12             // of the live heap, for each core
	const room, leastRoom = 0.04, 16e6 // of the live heap, and in bytes with the runtime's own
	runtime.AddCleanup(new([64]byte), func(struct{}) {
		live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		metrics.Read(live)
		h.mutex.Lock()
		defer h.mutex.Unlock()
		debug.SetGCPercent(int(max(h.cores*min(100*plan.ThreadBytes/h.limit, mostPercent), 2)))
		debug.SetMemoryLimit(int64(max(h.limit, (1+room)*float64(live[0].Value.Uint64())+leastRoom)))
		h.watch()
	}, struct{}{})
}
