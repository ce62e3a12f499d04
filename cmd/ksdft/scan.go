package main

import (
	"bytes"
	"cmp"
	"errors"
	"io"

	"ksdft/internal/comm"
	"ksdft/internal/report"
	"ksdft/internal/report/web"
	"ksdft/internal/structure"
)

// scan prints a JSON line for each point as it comes, or a table at the end. What is finished is written even after an error.
func (a *app) scan(relaxation structure.Relaxation, stem string, flags *solveFlags) error {
	job := relaxation.Calculation.Setup.Job
	profile := report.Profile{Coordinate: job.Relax.Scan.Coordinate}
	var frames bytes.Buffer
	page := web.Page{Job: job, Path: web.Path{Title: "Scan", Axis: profile.Label()}} // it is about the lowest point
	_, unit := profile.Coordinate.Unit()
	err := relaxation.Scan(func(point structure.ScanPoint, best *structure.Relaxed) error {
		profile.Points = append(profile.Points, point)
		a.warn(job.Name, best.Result.Warnings...)
		if !point.Converged {
			a.note(statusNotConverged)
		}
		err := report.XYZ(&frames, best.Result, job.Masses)
		page.Path.Add(point.Value/unit, best.Result)
		if flags.folder != "" && err == nil && (page.Result == nil || point.Energy < page.Energy.Total) {
			page.Result = best.Result
			page.Surfaces, err = web.Surfaces(relaxation.Calculation)
		}
		if a.json {
			err = cmp.Or(err, a.print(report.Record{Result: best.Result, Relaxation: &best.Outcome, Scan: &point}))
		}
		return err
	})
	if profile.Points == nil {
		return err
	}
	err = errors.Join(err,
		flags.write(stem+".scan.xyz", func(w io.Writer) error {
			_, err := frames.WriteTo(w)
			return err
		}),
		flags.write(stem+".scan.csv", profile.CSV),
		flags.figures(stem, profile.Figure(job.Name)))
	if page.Result != nil {
		err = errors.Join(err, flags.writePage(stem, page))
	}
	for _, file := range flags.written {
		a.progress("Wrote %s", file)
	}
	if a.json {
		return err
	}
	return errors.Join(err, comm.Agree(a.ranks, profile.Table(a.out)))
}
