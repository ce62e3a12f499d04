package workflow

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"ksdft/internal/testenv"
)

func TestNoJobTakesAnothersFiles(t *testing.T) {
	r := &Runner{Folder: "out"}
	for _, c := range []struct{ name, stem string }{{name: "water", stem: "water"}, {name: "Water", stem: "Water-2"}, {name: "water", stem: "water-3"}} {
		if got := r.filesFor(c.name).stem; got != filepath.Join("out", c.stem) {
			t.Errorf("%+v: %s", c, got)
		}
	}
}

func TestWhereAFileGoes(t *testing.T) {
	for name, c := range map[string]struct {
		frame   int
		noFiles bool
		want    []string
	}{
		"a plain job":   {want: []string{"job.txt"}},
		"one frame":     {frame: 3, want: []string{"job.txt", "job.frame3.txt"}},
		"without files": {noFiles: true},
	} {
		t.Chdir(t.TempDir())
		f := (&Runner{NoFiles: c.noFiles}).filesFor("job")
		f.frame = c.frame
		if err := f.write(".txt", func(io.Writer) error { return nil }); err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(f.written, c.want) {
			t.Errorf("%s: it lists %q", name, f.written)
		}
		if entries := testenv.Must(os.ReadDir(".")); len(entries) != len(c.want) {
			t.Errorf("%s: it wrote %v", name, entries)
		}
	}
}
