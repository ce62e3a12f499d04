package workflow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"ksdft/internal/fault"
	"ksdft/internal/input"
	"ksdft/internal/pathway"
	"ksdft/internal/report"
	"ksdft/internal/report/web"
	"ksdft/internal/units"
)

// IRC converges a job's saddle, follows the intrinsic reaction coordinate down both sides, and relaxes its ends.
func (r *Runner) IRC(ctx context.Context, relay Relay, job input.Job) error {
	if job.AutoMultiplicity || job.Relax.Holds != nil || job.Relax.Scan.Values != nil {
		return fault.At(job.File, 0).Errorf("a reaction coordinate is free and keeps one spin, so it takes no `multiplicity: auto`, relax.hold or relax.scan")
	}
	e, err := r.newExplorer(ctx, relay, &job, "irc")
	if err != nil {
		return err
	}
	top, err := e.completeAlone([]*input.Job{e.saddleJob(job.Atoms.Positions())}, "saddle")
	if err != nil {
		return err
	}
	record, saddle := top[0].Record, e.saddleOf(top[0].job, top[0].found)
	if saddle == nil {
		record.Converged = false
		return errors.Join(r.tell(r.Listener.Result, record), fmt.Errorf("%w: %s is not near a transition state", ErrNoPath, job.File))
	}
	var sides [2][]pathway.Station
	var jobs []*input.Job
	for side, sign := range []float64{-1, 1} {
		if sides[side], err = e.search().Follow(saddle, sign); err == nil && sides[side] == nil {
			err = fmt.Errorf("%w: the energy does not fall along the imaginary mode", ErrNoPath)
		}
		if err := e.ended(err); err != nil {
			return err
		}
		jobs = append(jobs, e.minimumJob(sides[side][len(sides[side])-1].Positions, false))
	}
	ends, err := e.completeAlone(jobs, "end1", "end2")
	if err != nil {
		return err
	}
	track := e.ircTrack(saddle, sides, ends)
	e.stamp(record.Result)
	record.IRC = ircOf(track, ends)
	record.Converged = record.Converged && ends[0].Converged && ends[1].Converged
	page := web.Page{Job: top[0].job, Record: record, Path: web.TrackPath("Reaction coordinate", track)}
	written := cmp.Or(e.writeTrack(track, "irc"), e.files.writePage(".html", page))
	record.Files = e.files.written
	return errors.Join(r.tell(r.Listener.Result, record), written)
}

// completeAlone relaxes jobs side by side, each with a name for its files.
func (e *explorer) completeAlone(jobs []*input.Job, names ...string) ([]*member, error) {
	s, err := e.newSurvey(e.relay, relaxing, false)
	for n := 0; n < len(jobs) && err == nil; n++ {
		_, err = s.addAlone(jobs[n], e.job.Name+" "+names[n], e.files.ofGeometry(names[n]), nil)
	}
	if err != nil {
		return nil, err
	}
	return s.members, e.complete(s)
}

// ircTrack takes an end's last stretch as straight, and leaves out an end that the coordinate has already reached.
func (e *explorer) ircTrack(saddle *pathway.Saddle, sides [2][]pathway.Station, ends []*member) report.Track {
	track := e.newTrack()
	var halves [2][]report.TrackPoint
	for side, stations := range sides {
		for _, s := range stations {
			halves[side] = append(halves[side], report.TrackPoint{Length: s.Length, Energy: s.Energy + saddle.Offset, Positions: s.Positions})
		}
		last, end := halves[side][len(stations)-1], pointOf(ends[side].Result)
		if rest := track.Distance(end.Positions, last.Positions); end.Energy < last.Energy && rest > 0 {
			halves[side] = append(halves[side], report.TrackPoint{Length: last.Length + math.Copysign(rest, last.Length), Energy: end.Energy, Positions: end.Positions})
		}
		halves[side][len(halves[side])-1].Name = fmt.Sprint("end ", side+1)
	}
	slices.Reverse(halves[0])
	track.Points = slices.Concat(halves[0], []report.TrackPoint{{Energy: saddle.Energy + saddle.Offset, Positions: saddle.Positions, Name: "saddle"}}, halves[1])
	return track
}

func ircOf(track report.Track, ends []*member) *report.IRC {
	irc := &report.IRC{Bonds: report.BondsBetween(ends[0].Atoms, ends[1].Atoms)}
	for _, p := range track.Points {
		irc.Points = append(irc.Points, report.IRCPoint{Length: p.Length * math.Sqrt(units.ElectronMassesPerDalton), Energy: p.Energy})
	}
	for side, end := range ends {
		irc.Ends[side] = report.IRCEnd{Energy: end.Energy.Total, Atoms: end.Atoms, Converged: end.Converged}
		if end.Refined != nil {
			irc.Ends[side].Refined = &end.Refined.Total
		}
	}
	return irc
}
