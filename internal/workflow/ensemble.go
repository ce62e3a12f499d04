package workflow

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"ksdft/internal/comm"
	"ksdft/internal/fault"
	"ksdft/internal/input"
	"ksdft/internal/report"
	"ksdft/internal/report/web"
)

// RelaxFiles is Relax for one structure. Several files, or all frames of one, are relaxed side by side and compared.
func (r *Runner) RelaxFiles(ctx context.Context, relay Relay, paths, overrides []string, withFrequencies bool) error {
	all, errs := make([]*input.Series, len(paths)), make([]error, len(paths))
	for i, path := range paths {
		all[i], errs[i] = input.LoadSeries(path, overrides)
		errs[i] = fault.Agree(r.Team, errs[i])
	}
	if len(paths) == 1 && errs[0] != nil {
		return errs[0]
	}
	if len(paths) == 1 && !all[0].All() {
		job, err := all[0].Job(0)
		if err := fault.Agree(r.Team, err); err != nil {
			return err
		}
		return r.Relax(ctx, *job, withFrequencies)
	}
	s, err := r.newSurvey(relay, relaxing, withFrequencies)
	if err != nil {
		return err
	}
	for i, series := range all {
		if errs[i] != nil {
			s.addFailure(paths[i], errs[i])
		} else {
			s.add(series)
		}
	}
	return s.compare(ctx, len(paths) == 1 && all[0].Len() > 1)
}

// compare tells of each structure, and then of all. The files are named after the first, whose page they may take if it has none.
func (s *survey) compare(ctx context.Context, takesPage bool) error {
	var entries []*entry
	for _, m := range s.members {
		entries = append(entries, m.entry)
	}
	sets := setsOf(entries)
	ranked, err := s.run(ctx, sets)
	if err != nil {
		return err
	}
	for n, m := range s.members {
		s.show(m, n > 0)
	}
	ensembles := report.Ensembles{Sets: ranked, Notes: s.notes}
	err = comm.Agree(s.Team, s.Listener.Ensembles(ensembles))
	if s.first == nil {
		return err
	}
	suffix := ".ensemble.html"
	if takesPage {
		suffix = ".html"
	}
	files := &files{runner: s.Runner, stem: s.first.stem}
	err = errors.Join(err, files.writeEnsembles(ensembles), s.writePage(files, suffix, ranked))
	for _, path := range files.written {
		s.progress("Wrote %s", path)
	}
	return err
}

func (s *survey) show(m *member, follows bool) {
	if m.Result == nil {
		failure := report.Failure{Stamp: report.NewStamp(s.Version), Name: m.name, Frame: m.frame, Error: m.Err.Error()}
		s.fail(comm.Agree(s.Team, s.Listener.Failure(failure)))
		return
	}
	if follows {
		s.Listener.Next()
	}
	s.fail(s.tell(s.Listener.Result, m.Record))
}

func (f *files) writeEnsembles(ensembles report.Ensembles) error {
	return cmp.Or(f.write(".ensemble.xyz", ensembles.XYZ), f.write(".ensemble.csv", ensembles.CSV))
}

// writePage is about the first ensemble that has a result, and its lowest structure.
func (s *survey) writePage(files *files, suffix string, ranked []report.Ensemble) error {
	n := slices.IndexFunc(ranked, func(e report.Ensemble) bool { return e.Mean != nil })
	if n < 0 {
		return nil
	}
	lead := s.members[ranked[n].Members[0].Ensemble.Number-1]
	page := web.Page{Job: lead.job, Record: lead.Record, Surfaces: lead.found.Surfaces, Path: web.EnsemblePath(ranked[n]), Ranked: &ranked[n]}
	return files.writePage(suffix, page)
}
