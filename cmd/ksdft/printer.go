package main

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"ksdft/internal/fault"
	"ksdft/internal/ground"
	"ksdft/internal/report"
	"ksdft/internal/surface"
	"ksdft/internal/workflow"
)

// The exit statuses, which scripts depend on.
const (
	statusConverged    = 0
	statusFailure      = 1
	statusBadInput     = 2
	statusNotConverged = 3
	statusInterrupted  = 130
)

// printer is a workflow.Listener that writes results to out and all else to log. Both discard on all ranks but the first.
type printer struct {
	out, log              io.Writer
	terminal, quiet, json bool
	// brief gives each result one line.
	brief  bool
	status int
	// hasLostOutput says that repeating it has failed, and that this has been reported.
	hasLostOutput bool
	// emit is nil unless another printer will repeat what this one says.
	emit func(workflow.Remark)
}

// note keeps the gravest status of a batch.
func (p *printer) note(status int) {
	gravity := []int{statusConverged, statusNotConverged, statusBadInput, statusFailure, statusInterrupted}
	if slices.Index(gravity, status) > slices.Index(gravity, p.status) {
		p.status = status
	}
	if p.emit != nil {
		p.emit(workflow.Remark{Status: status})
	}
}

// Fail reports an error, if there is one, and notes it for the exit status.
func (p *printer) Fail(err error) {
	if err == nil {
		return
	}
	_, _ = fmt.Fprintf(p.log, "ksdft: %v\n", err)
	switch {
	case errors.Is(err, ground.ErrInterrupted):
		p.note(statusInterrupted)
	case errors.Is(err, surface.ErrNotConverged), errors.Is(err, workflow.ErrNoPath):
		p.note(statusNotConverged)
	case fault.IsInput(err):
		p.note(statusBadInput)
	default:
		p.note(statusFailure)
	}
}

// Iterations shows those of many solves only on a terminal, where they leave no lines.
func (p *printer) Iterations(label string, areSteps bool) ground.Progress {
	if p.quiet || areSteps && !p.terminal {
		return nil
	}
	return report.NewProgress(p.log, p.terminal, label)
}

func (p *printer) Displacements(label string) func(done, total int) {
	if p.quiet {
		return func(_, _ int) {}
	}
	return report.NewCounter(p.log, p.terminal, label+": displacement").Update
}

func (p *printer) Progress(line string) {
	if !p.quiet {
		_, _ = fmt.Fprintln(p.log, report.Plain(line))
	}
}

func (p *printer) Note(label, text string) {
	_, _ = fmt.Fprintf(p.log, "%s: note: %s\n", report.Plain(label), text)
}

func (p *printer) Warn(label, text string) {
	line := fmt.Sprintf("%s: warning: %s\n", report.Plain(label), report.Plain(text))
	if p.emit != nil {
		p.emit(workflow.Remark{Log: line, Warning: text})
		return
	}
	_, _ = io.WriteString(p.log, line)
}

func (p *printer) Next() {
	if !p.json && !p.brief {
		_, _ = fmt.Fprintln(p.out)
	}
}

func (p *printer) Result(record report.Record) error {
	if err := p.Row(record); err != nil || p.json {
		return err
	}
	if p.brief {
		return report.Brief(p.out, record)
	}
	return report.Summary(p.out, record)
}

// Row notes whether a result has converged, and prints it only as JSON.
func (p *printer) Row(record report.Record) error {
	if !record.Converged {
		p.note(statusNotConverged)
	}
	if !p.json {
		return nil
	}
	return report.JSON(p.out, record)
}

func (p *printer) Failure(failure report.Failure) error {
	if !p.json {
		return nil
	}
	return report.FailureJSON(p.out, failure)
}

func (p *printer) Profile(profile report.Profile) error {
	if p.json {
		return nil
	}
	return profile.Table(p.out)
}

func (p *printer) Table(rows []report.Row) error {
	if p.json {
		return nil
	}
	return report.Table(p.out, rows)
}

func (p *printer) Ensembles(ensembles report.Ensembles) error {
	if p.json {
		return nil
	}
	return ensembles.Table(p.out)
}

func (p *printer) Reaction(reaction report.Reaction) error {
	if !reaction.Converged {
		p.note(statusNotConverged)
	}
	if p.json {
		return reaction.JSON(p.out)
	}
	return reaction.Summary(p.out)
}

func (p *printer) Mechanism(mechanism report.Mechanism) error {
	for _, record := range mechanism.Records {
		if err := p.Row(record); err != nil {
			return err
		}
	}
	if p.json {
		return nil
	}
	return mechanism.Summary(p.out)
}
