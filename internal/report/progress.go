package report

import (
	"fmt"
	"io"
	"math"
	"time"

	"github.com/schollz/progressbar/v3"

	"ksdft/internal/ground"
)

// Progress shows a minimisation: on a terminal as a bar from the first residual to the
// tolerance on a log scale, elsewhere as a line for each decade and at intervals.
type Progress struct {
	out      io.Writer
	label    string
	terminal bool

	bar          *progressbar.ProgressBar
	first, shown float64 // residuals; 0 before the first iterate
	shownAt      time.Time
}

const barSteps = 1000

// NewProgress shows nothing until the first Update.
func NewProgress(out io.Writer, terminal bool, label string) *Progress {
	return &Progress{out: out, label: Plain(label), terminal: terminal}
}

// Update shows an iterate.
func (p *Progress) Update(it ground.Iterate, tolerance float64) {
	if p.first == 0 {
		p.first, p.shown = it.Residual, math.Inf(1)
	}
	if !p.terminal {
		if it.Residual <= p.shown/10 || time.Since(p.shownAt) > 10*time.Second {
			_, _ = fmt.Fprintf(p.out, "%s: iteration %5d  energy %.8f Ha  residual %.1e  %.1f s\n", p.label, it.Iteration, it.Value, it.Residual, it.Seconds)
			p.shown, p.shownAt = it.Residual, time.Now()
		}
		return
	}
	if p.bar == nil {
		p.bar = progressbar.NewOptions(barSteps, progressbar.OptionSetWriter(p.out), progressbar.OptionSetWidth(16),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false),
			progressbar.OptionClearOnFinish(), progressbar.OptionThrottle(60*time.Millisecond))
	}
	p.shown = min(p.shown, it.Residual)
	done := 1.0
	if p.shown > tolerance {
		done = math.Log(p.first/p.shown) / math.Log(p.first/tolerance)
	}
	p.bar.Describe(fmt.Sprintf("%.16s %4d  residual %.1e → %.1e", p.label, it.Iteration, it.Residual, tolerance))
	_ = p.bar.Set(min(int(done*barSteps), barSteps-1)) // progress is best effort
}

// Close clears the bar, and makes ready for another solve.
func (p *Progress) Close() {
	if p.bar != nil {
		_ = p.bar.Finish()
	}
	p.bar, p.first = nil, 0
}

// Counter shows how many of some like tasks are done: on a terminal as a bar, elsewhere as a line for each.
type Counter struct {
	out      io.Writer
	label    string
	terminal bool
	bar      *progressbar.ProgressBar
}

// NewCounter shows nothing until the first Update.
func NewCounter(out io.Writer, terminal bool, label string) *Counter {
	return &Counter{out: out, label: Plain(label), terminal: terminal}
}

// Update clears the bar when all are done.
func (c *Counter) Update(done, total int) {
	if !c.terminal {
		if done < total {
			_, _ = fmt.Fprintf(c.out, "%s %d of %d\n", c.label, done+1, total)
		}
		return
	}
	if c.bar == nil {
		c.bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(c.out), progressbar.OptionSetWidth(16),
			progressbar.OptionSetDescription(c.label), progressbar.OptionShowCount(), progressbar.OptionClearOnFinish())
	}
	_ = c.bar.Set(done) // progress is best effort
	if done == total {
		c.bar = nil
	}
}
