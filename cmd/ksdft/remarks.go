package main

import "ksdft/internal/workflow"

// writerFunc is an io.Writer that cannot fail.
type writerFunc func(text string)

func (w writerFunc) Write(text []byte) (int, error) {
	w(string(text))
	return len(text), nil
}

func (p *printer) Aside(emit func(workflow.Remark)) workflow.Listener {
	return &printer{
		out:      writerFunc(func(text string) { emit(workflow.Remark{Out: text}) }),
		log:      writerFunc(func(text string) { emit(workflow.Remark{Log: text}) }),
		terminal: p.terminal,
		quiet:    p.quiet,
		json:     p.json,
		brief:    p.brief,
		emit:     emit,
	}
}

func (p *printer) Repeat(remark workflow.Remark) {
	p.note(remark.Status)
	if remark.Log != "" {
		_, _ = p.log.Write([]byte(remark.Log))
	}
	if remark.Out != "" && !p.hasLostOutput {
		_, err := p.out.Write([]byte(remark.Out))
		p.hasLostOutput = err != nil
		p.Fail(err)
	}
}
