package workflow

import (
	"bytes"
	"io"
	"os"

	"ksdft/internal/ground"
	"ksdft/internal/report"
)

const trajectorySuffix = ".trajectory.xyz"

// trajectory is rewritten whole after each step, so that the file is always complete.
type trajectory struct {
	files  *files
	masses []float64
	text   bytes.Buffer
	failed bool
}

// add keeps, before its first frame, those that an earlier run wrote up to that step. Only the first failure is returned.
func (t *trajectory) add(step int, r *ground.Result) error {
	if frame := len(r.Atoms) + 2; t.text.Len() == 0 && step > 0 {
		names := t.files.pathsOf(trajectorySuffix)
		old, _ := os.ReadFile(names[len(names)-1]) // without it the trajectory starts here
		lines := bytes.SplitAfter(old, []byte("\n"))
		t.text.Write(bytes.Join(lines[:min(step, len(lines)/frame)*frame], nil))
	}
	err := report.XYZ(&t.text, r, t.masses)
	if err == nil {
		err = t.files.write(trajectorySuffix, func(w io.Writer) error {
			_, err := w.Write(t.text.Bytes())
			return err
		})
	}
	if t.failed {
		return nil
	}
	t.failed = err != nil
	return err
}
