package ksdft

import (
	"encoding/json"
	"fmt"

	"ksdft/internal/ground"
	"ksdft/internal/report"
)

// collector is a workflow.Listener that keeps results and errors.
type collector struct {
	progress func(line string)
	results  []*Result
	errs     []error
}

func (c *collector) Result(record report.Record) error {
	text, err := json.Marshal(record)
	if err != nil {
		return err
	}
	result := &Result{JSON: text}
	c.results = append(c.results, result)
	return json.Unmarshal(text, result)
}

func (c *collector) Row(record report.Record) error { return c.Result(record) }

func (c *collector) Fail(err error) { c.errs = append(c.errs, err) }

func (c *collector) Progress(line string) {
	if c.progress != nil {
		c.progress(line)
	}
}

func (c *collector) Note(label, text string) { c.Progress(label + ": note: " + text) }

func (c *collector) Warn(label, text string) { c.Progress(label + ": warning: " + text) }

func (c *collector) Displacements(label string) func(done, total int) {
	return func(done, total int) {
		if done < total {
			c.Progress(fmt.Sprintf("%s: displacement %d of %d", label, done+1, total))
		}
	}
}

// The rest matters only to one who prints.

func (*collector) Iterations(string, bool) ground.Progress { return nil }
func (*collector) Next()                                   {}
func (*collector) Failure(report.Failure) error            { return nil }
func (*collector) Profile(report.Profile) error            { return nil }
func (*collector) Table([]report.Row) error                { return nil }
func (*collector) Ensembles(report.Ensembles) error        { return nil }
func (*collector) Reaction(report.Reaction) error          { return nil }
func (*collector) Mechanism(report.Mechanism) error        { return nil }
