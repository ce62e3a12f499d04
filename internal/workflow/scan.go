package workflow

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"ksdft/internal/comm"
	"ksdft/internal/ground"
	"ksdft/internal/molecule/formats"
	"ksdft/internal/report"
	"ksdft/internal/report/web"
	"ksdft/internal/structure"
)

// scanned collects a scan's points.
type scanned struct {
	*task
	profile report.Profile
	frames  bytes.Buffer
	// page is about the lowest point, and pictures are that one's unless it came from the journal.
	page     web.Page
	pictures ground.Pictures
}

// scan tells of each point as it comes, and of all at the end. What is finished is written even after an error.
func (t *task) scan(ctx context.Context, kept *structure.Kept) error {
	job := t.surface.Setup().Job
	s := &scanned{task: t, profile: report.Profile{Coordinate: job.Relax.Scan.Coordinate}}
	s.page = web.Page{Job: job, Path: web.Path{Title: "Scan", Axis: s.profile.Label()}}
	err := t.relaxation(kept).Scan(ctx, s.add)
	if s.profile.Points == nil {
		return err
	}
	if err == nil && s.page.Result != nil && s.pictures.Fields == nil {
		err = s.solveForPictures(ctx)
	}
	err = errors.Join(err, s.write())
	for _, file := range t.files.written {
		t.progress("Wrote %s", file)
	}
	err = errors.Join(err, comm.Agree(t.Team, t.Listener.Profile(s.profile)))
	for _, top := range s.profile.Tops() {
		t.Listener.Note(t.label, fmt.Sprintf("point %d is a top. For its transition state, give the same method to "+
			"`ksdft relax %s.scan.xyz --set frames=%[1]d --set relax.target=saddle`", top+1, t.files.stem))
	}
	return err
}

func (s *scanned) add(point structure.ScanPoint, best *structure.Relaxed) {
	s.profile.Points = append(s.profile.Points, point)
	if best.WasKept {
		s.progress("%s: point %d/%d: done before", s.job.Name, len(s.profile.Points), len(s.job.Relax.Scan.Values))
	}
	s.warn(s.job.Name, best.Result.Warnings...)
	_, unit := s.profile.Coordinate.Unit()
	s.fail(report.XYZ(&s.frames, best.Result, s.job.Masses, formats.Extra{Key: "scan_value", Value: point.Value / unit}))
	s.page.Path.Add(point.Value/unit, best.Result)
	if s.Folder != "" && web.Outranks(best.Result, s.page.Result) {
		s.page.Result, s.page.Relaxation, s.pictures = best.Result, &best.Outcome, ground.Pictures{}
		if best.Centre != nil {
			s.pictures = best.Centre.Pictures
		}
	}
	s.fail(s.tell(s.Listener.Row, report.Record{Result: best.Result, Relaxation: &best.Outcome, Scan: &point}))
}

// solveForPictures is for a point from the journal, which has no orbitals.
func (s *scanned) solveForPictures(ctx context.Context) error {
	request := ground.Request{
		Checks:     ground.AllChecks(),
		Properties: ground.Properties{Pictures: s.reported().Pictures},
		Progress:   s.Listener.Iterations(s.job.Name, true),
	}
	point, err := s.surface.MoveTo(ctx, s.page.Atoms.Positions(), request)
	if err == nil {
		s.pictures = point.Pictures
	}
	return err
}

func (s *scanned) write() error {
	err := errors.Join(
		s.files.write(".scan.xyz", func(w io.Writer) error {
			_, err := s.frames.WriteTo(w)
			return err
		}),
		s.files.write(".scan.csv", s.profile.CSV),
		s.files.writeFigures(s.profile.Figure(s.job.Name)))
	if s.page.Result == nil {
		return err
	}
	s.page.Path.Refine()
	var surfaceErr error
	s.page.Surfaces, surfaceErr = web.Surfaces(s.pictures)
	return errors.Join(err, surfaceErr, s.files.writePage(".html", s.page))
}
