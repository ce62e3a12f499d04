package workflow

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"ksdft/internal/fault"
	"ksdft/internal/outfile"
)

// files writes those of one job, whose paths share a stem.
type files struct {
	runner *Runner
	stem   string
	// frame, unless 0, numbers a second copy of each file, since the job of the next frame replaces the first.
	frame int
	// isGeometry says that the stem names a result, which goes to STEM.xyz with no trajectory. onlyJournals writes nothing else.
	isGeometry, onlyJournals bool
	// written lists the paths so far.
	written []string
}

// filesFor takes a stem from some names, which differs from every earlier one.
func (r *Runner) filesFor(names ...string) *files {
	var parts []string
	for _, name := range names {
		parts = append(parts, outfile.SafeName(name))
	}
	stem := strings.Join(parts, ".")
	for n := 2; slices.Contains(r.stems, strings.ToLower(stem)); n++ {
		stem = fmt.Sprintf("%s-%d", strings.Join(parts, "."), n)
	}
	r.stems = append(r.stems, strings.ToLower(stem))
	return &files{runner: r, stem: filepath.Join(r.Folder, stem)}
}

// ofFrame are the files of one frame alone.
func (f *files) ofFrame(frame int) *files {
	return &files{runner: f.runner, stem: fmt.Sprintf("%s.frame%d", f.stem, frame)}
}

// ofGeometry are the files of one of a job's several results, such as NAME.saddle.xyz.
func (f *files) ofGeometry(name string) *files {
	return &files{runner: f.runner, stem: f.stem + "." + name, isGeometry: true}
}

// forRunner are the same files, for a runner beside others.
func (f *files) forRunner(r *Runner) *files {
	own := *f
	own.runner, own.written = r, slices.Clone(f.written)
	return &own
}

// pathsOf is a file's path, and its numbered one if it has one.
func (f *files) pathsOf(suffix string) []string {
	if f.frame == 0 {
		return []string{f.stem + suffix}
	}
	return []string{f.stem + suffix, f.ofFrame(f.frame).stem + suffix}
}

// journal is the path of one, or empty without files.
func (f *files) journal(suffix string) string {
	if f.runner.NoFiles {
		return ""
	}
	return f.stem + suffix
}

func (f *files) write(suffix string, fill func(w io.Writer) error) error {
	if f.runner.NoFiles || f.onlyJournals || f.isGeometry && suffix == trajectorySuffix {
		return nil
	}
	return f.record(suffix, f.runner.writeFile(f.stem+suffix, fill))
}

// record lists a file unless writing it has failed, and makes its numbered copy.
func (f *files) record(suffix string, err error) error {
	for n, path := range f.pathsOf(suffix) {
		if err == nil && n > 0 {
			err = f.runner.onRoot(func() error { return outfile.Copy(path, f.stem+suffix) })
		}
		if err == nil && !slices.Contains(f.written, path) {
			f.written = append(f.written, path)
		}
	}
	return err
}

// Export writes one file that the user has named, and takes a bad path for bad input.
func (r *Runner) Export(path string, fill func(w io.Writer) error) error {
	if err := r.onRoot(func() error { return outfile.Check(path) }); err != nil {
		return err
	}
	return r.writeFile(path, fill)
}

// writeFile writes on the first rank only, and shares the error.
func (r *Runner) writeFile(path string, fill func(w io.Writer) error) error {
	return r.onRoot(func() error { return outfile.Write(path, fill) })
}

func (r *Runner) onRoot(work func() error) error {
	var err error
	if r.Team.Rank() == 0 {
		err = work()
	}
	return fault.Agree(r.Team, err)
}

func (r *Runner) checkFolder() error {
	if r.NoFiles {
		return nil
	}
	return r.onRoot(func() error { return outfile.CheckFolder(cmp.Or(r.Folder, ".")) })
}
