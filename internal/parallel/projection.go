package parallel

import (
	"cmp"
	"runtime"
	"slices"
	"strings"
	"time"
)

// Projection finds what a calculation would take on more cores than there are. Its team runs every loop on one thread,
// times each item, and hands the items to imagined workers as those come free. It leaves out memory bandwidth and caches.
type Projection struct {
	// Saved is the time that the imagined cores would spare. Serial is that between the loops, and Barriers what starting and ending those would add.
	Saved, Serial, Barriers time.Duration
	// Overhead is the projection's own time, which Saved leaves out.
	Overhead time.Duration
	Loops    int

	cores int
	// last is when the last loop ended.
	last time.Time
	// curve, within a task beside others, is its time so far on 1, 2, … cores. It is else nil.
	curve  []time.Duration
	losses map[Cause]time.Duration
}

// Cause is where time is lost: in a function's loop, by idle workers, or serially before that.
type Cause struct {
	Function string
	IsSerial bool
}

// Loss is the time that a cause adds.
type Loss struct {
	Cause
	Time time.Duration
}

// NewProjection returns a team of so many imagined cores.
func NewProjection(cores int) (*Projection, Team) {
	p := &Projection{cores: cores, last: time.Now(), losses: map[Cause]time.Duration{}}
	team := NewTeam(cores)
	if team.pool != nil {
		team.pool.projection = p
	}
	return p, team
}

// Barrier is the assumed cost of starting and ending a loop, whose caller writes to each worker's cache line and reads it back.
func Barrier(workers int) time.Duration {
	if workers == 1 {
		return 0
	}
	return 2*time.Microsecond + time.Duration(workers)*250*time.Nanosecond
}

// wakingFactor is how many times that a loop costs if its workers have gone to sleep.
const wakingFactor = 10

// span is the time of some items on so many workers.
func span(items []time.Duration, workers int) time.Duration {
	free := make([]time.Duration, workers)
	for _, item := range items {
		free[slices.Index(free, slices.Min(free))] += item
	}
	return slices.Max(free)
}

// endSerial books the time since the last loop.
func (p *Projection) endSerial(now time.Time, function string) (gap time.Duration) {
	gap = now.Sub(p.last)
	for i := range p.curve {
		p.curve[i] += gap
	}
	if p.curve == nil {
		p.Serial += gap
		p.losses[Cause{Function: function, IsSerial: true}] += gap
	}
	return gap
}

func (p *Projection) loop(workers, n int, body func(worker, item int)) {
	began := time.Now()
	items, work := make([]time.Duration, n), time.Duration(0)
	for item := range items {
		start := time.Now()
		body(item%p.scratchWorkers(workers), item)
		items[item] = time.Since(start)
		work += items[item]
	}
	function, barriers := caller(), time.Duration(1)
	if p.endSerial(began, function) > patience {
		barriers = wakingFactor
	}
	for i := range p.curve {
		own := min(i+1, workers)
		p.curve[i] += span(items, own) + barriers*Barrier(own)
	}
	if p.curve == nil {
		taken := span(items, workers)
		p.Loops++
		p.Barriers += barriers * Barrier(workers)
		p.losses[Cause{Function: function}] += taken - work/time.Duration(p.cores)
		p.Saved += work - taken - barriers*Barrier(workers)
	}
	p.last = time.Now()
	p.Overhead += p.last.Sub(began) - work
}

// scratchWorkers is how many take turns, each with scratch memory of its own to fill. A task beside others mostly has one.
func (p *Projection) scratchWorkers(workers int) int {
	if p.curve != nil {
		return 1
	}
	return workers
}

// caller is the innermost function that is not of the loops' own machinery.
func caller() string {
	var counters [16]uintptr
	frames := runtime.CallersFrames(counters[:runtime.Callers(2, counters[:])])
	for {
		frame, more := frames.Next()
		name := frame.Function[strings.LastIndex(frame.Function, "/")+1:]
		if !more || !strings.HasPrefix(name, "parallel.") && !strings.HasPrefix(name, "block.") {
			return strings.ReplaceAll(name, "[...]", "")
		}
	}
}

// sideBySide runs the tasks one after another, and then plays them through in lanes.
func (p *Projection) sideBySide(team Team, lanes, n int, task Task) {
	function, outer := caller(), p.curve
	p.endSerial(time.Now(), function)
	var curves [][]time.Duration
	var work time.Duration
	for item, more := 0, true; item < n && more; item++ {
		p.curve, p.last = make([]time.Duration, p.cores), time.Now()
		more = task(item%lanes, team, item)
		p.endSerial(time.Now(), function)
		curves, work = append(curves, p.curve), work+p.curve[0]
	}
	for i := range outer {
		cores := min(i+1, team.Cores())
		outer[i] += spanInLanes(curves, min(lanes, cores), cores)
	}
	if outer == nil {
		taken := spanInLanes(curves, lanes, team.Cores())
		p.losses[Cause{Function: function}] += taken - work/time.Duration(p.cores)
		p.Saved += work - taken
	}
	p.curve, p.last = outer, time.Now()
}

// spanInLanes deals the cores out as a crew does, among tasks that each take curve[p−1] on p of them.
func spanInLanes(curves [][]time.Duration, lanes, cores int) (total time.Duration) {
	type running struct {
		curve []time.Duration
		left  float64
	}
	var tasks []running
	for len(curves)+len(tasks) > 0 {
		for ; len(tasks) < lanes && len(curves) > 0; curves = curves[1:] {
			tasks = append(tasks, running{curve: curves[0], left: 1})
		}
		whole, rest := make([]float64, len(tasks)), make([]float64, len(tasks))
		for i, task := range tasks {
			lo, hi := Share(cores, len(tasks), i)
			whole[i] = float64(max(task.curve[hi-lo-1], 1))
			rest[i] = task.left * whole[i]
		}
		step := slices.Min(rest)
		for i := range tasks {
			tasks[i].left -= step / whole[i]
		}
		first := slices.Index(rest, step)
		tasks, total = slices.Delete(tasks, first, first+1), total+time.Duration(step)
	}
	return total
}

// Finish books the time after the last loop, and lists the losses from the largest down.
func (p *Projection) Finish() (losses []Loss) {
	p.endSerial(time.Now(), "the end")
	for cause, lost := range p.losses {
		losses = append(losses, Loss{Cause: cause, Time: lost})
	}
	slices.SortFunc(losses, func(a, b Loss) int { return cmp.Compare(b.Time, a.Time) })
	return losses
}
