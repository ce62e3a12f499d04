package workflow

import (
	"cmp"
	"io"
	"slices"

	"ksdft/internal/checkpoint"
	"ksdft/internal/fault"
	"ksdft/internal/ground"
	"ksdft/internal/input"
	"ksdft/internal/outfile"
	"ksdft/internal/report"
	"ksdft/internal/report/web"
)

func (t *task) checkDestinations(writesFiles bool) error {
	hasCubes := len(t.job.Cubes) > 0
	if t.NoFiles && hasCubes {
		return fault.At(t.job.File, 0).Errorf("cube: the files need a folder to go to")
	}
	if writesFiles || hasCubes || t.Folder != "" {
		if err := t.checkFolder(); err != nil {
			return err
		}
	}
	if t.Checkpoint == "" {
		return nil
	}
	return t.onRoot(func() error { return checkpoint.CheckDestination(t.Checkpoint) })
}

// writeFiles writes what was asked for besides the result, and keeps the isosurfaces for the page.
func (t *task) writeFiles(pictures ground.Pictures, r *ground.Result) error {
	err := t.files.writeCubes(t.job.Cubes, pictures)
	if t.Folder == "" {
		return err
	}
	var surfaceErr error
	t.surfaces, surfaceErr = web.Surfaces(pictures)
	convergence := report.ConvergenceFigures(r.Name, []*ground.Result{r})[0]
	return cmp.Or(err, surfaceErr, t.files.writeTrace(r), t.files.writeFigures(convergence, report.LevelsFigure(r)))
}

// finish writes the page of a job's one result, and tells the listener.
func (t *task) finish(page web.Page) error {
	page.Job, page.Surfaces = t.job, t.surfaces
	err := t.files.writePage(page)
	page.Files = t.files.written
	return cmp.Or(t.tell(t.Listener.Result, page.Record), err)
}

// writePage writes NAME.html, if there is a folder for it.
func (f *files) writePage(page web.Page) error {
	if f.runner.Folder == "" {
		return nil
	}
	page.Stamp = report.NewStamp(f.runner.Version)
	return f.write(".html", page.Write)
}

// writeCubes writes the pictures that are among some cubes.
func (f *files) writeCubes(cubes []input.Cube, pictures ground.Pictures) (err error) {
	for _, picture := range pictures.Fields {
		if slices.Contains(cubes, picture.Cube) {
			suffix := "." + picture.Name + ".cube"
			written := outfile.WriteOnRoot(f.runner.Team, f.stem+suffix, func(w io.Writer) error { return report.Cube(w, pictures, picture) })
			err = cmp.Or(err, f.record(suffix, written))
		}
	}
	return err
}

func (f *files) writeFigures(figures ...report.Figure) (err error) {
	for _, figure := range figures {
		for _, format := range report.Formats {
			err = cmp.Or(err, f.write("."+figure.Name+"."+format, func(w io.Writer) error { return figure.Write(w, format) }))
		}
	}
	return err
}

func (f *files) writeTrace(r *ground.Result) error {
	return f.write(".trace.csv", func(w io.Writer) error { return report.TraceCSV(w, r) })
}
