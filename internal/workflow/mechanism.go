package workflow

import (
	"fmt"
	"slices"

	"ksdft/internal/pathway"
	"ksdft/internal/report"
	"ksdft/internal/units"
)

// mechanism is the saddles that a path reports: its steps in order, or else the strays from the lowest up.
type mechanism struct {
	*pathJob
	steps       []pathway.Step
	isConnected bool
	// tops are by step, and intermediates lie between them.
	tops, intermediates []*member
}

// finish gives the saddles their final energies and files, and relaxes the intermediates as the ends were.
func (m *mechanism) finish() error {
	s, err := m.newSurvey(m.relay, relaxing, true)
	if err != nil {
		return err
	}
	for n, step := range m.steps {
		name := "saddle"
		if !m.isConnected {
			name = fmt.Sprint("stray", n+1)
		} else if len(m.steps) > 1 {
			name = fmt.Sprint("saddle", n+1)
		}
		c := m.confirmedAs(step.Saddle)
		top, _ := s.addAlone(c.job, m.job.Name+" "+name, m.files.ofGeometry(name), c.found)
		if m.tops = append(m.tops, top); n == 0 || !m.isConnected {
			continue
		}
		lower := step.Sides[0].End()
		if other := m.steps[n-1].Sides[1].End(); other.Energy < lower.Energy {
			lower = other
		}
		name = fmt.Sprint("intermediate", n)
		between, err := s.addAlone(m.minimumJob(lower.Positions, m.withFrequencies), m.job.Name+" "+name, m.files.ofGeometry(name), nil)
		if m.intermediates = append(m.intermediates, between); err != nil {
			return err
		}
	}
	if err := m.complete(s); err != nil {
		return err
	}
	for _, between := range m.intermediates {
		m.evaluations += relaxationForces(between.found)
	}
	return nil
}

// minimumName is that of the one before a step, or after the last.
func (m *mechanism) minimumName(step int) string {
	switch step {
	case 0:
		return "the reactant"
	case len(m.steps):
		return "the product"
	}
	return fmt.Sprint("intermediate ", step)
}

func (m *mechanism) records() (records []report.Record) {
	levels := []level{m.sides[0].level()}
	for _, between := range m.intermediates {
		levels = append(levels, levelOf(between))
	}
	levels = append(levels, m.sides[1].level())
	for n, step := range m.steps {
		record, top := m.tops[n].Record, levelOf(m.tops[n])
		record.Passage = &report.Passage{
			Height:      top.energy - levels[0].energy,
			Connected:   m.isConnected,
			From:        step.Sides[0].Name(),
			To:          step.Sides[1].Name(),
			Bonds:       report.BondsBetween(m.job.Atoms.At(step.Sides[0].End().Positions), m.job.Atoms.At(step.Sides[1].End().Positions)),
			Evaluations: m.evaluations,
			ToSaddle:    m.confirmedAs(step.Saddle).evaluations,
		}
		if p := record.Passage; m.isConnected {
			p.Step, p.From, p.To = n+1, m.minimumName(n), m.minimumName(n+1)
			p.Barrier, p.GibbsBarrier = top.above(levels[n])
			p.ReverseBarrier, p.ReverseGibbsBarrier = top.above(levels[n+1])
			record.Converged = record.Converged && !slices.ContainsFunc(m.intermediates, func(between *member) bool { return !between.Converged })
		} else {
			record.Warn("this saddle joins %s and %s, and is not on a way from the reactant to the product", p.From, p.To)
			record.Converged = false
		}
		records = append(records, record)
	}
	if m.isConnected {
		m.noteLowerConformer(0, m.steps[0].Sides[0])
		m.noteLowerConformer(1, m.steps[len(m.steps)-1].Sides[1])
	}
	return records
}

func (m *mechanism) noteLowerConformer(side int, d pathway.Descent) {
	const matters = 0.5 // kcal/mol
	if below := (m.sides[side].start().Energy - d.End().Energy) * units.KcalPerHartree; below > matters && m.sides[side].molecules == nil {
		m.note("the saddle leads down to a conformer of the %s that is at least %.1f kcal/mol lower than the given one, from which the barrier counts", sideNames[side], below)
	}
}

// top is the step that a page is about: the highest, or the lowest stray.
func (m *mechanism) top() (highest int) {
	for n := 1; n < len(m.steps) && m.isConnected; n++ {
		if m.tops[n].FinalEnergy() > m.tops[highest].FinalEnergy() {
			highest = n
		}
	}
	return highest
}

// track runs from end to end, or down both sides of the lowest stray. Its lengths count from the top.
func (m *mechanism) track() report.Track {
	track, origin := m.newTrack(), 0
	add := func(name string, points ...pathway.Point) {
		for _, p := range points {
			track.Points = append(track.Points, report.TrackPoint{Energy: p.Energy, Positions: p.Positions, Name: name})
		}
	}
	// The descents' totals may be on another grid's scale than a reported one.
	addSide := func(step pathway.Step, points []pathway.Point) {
		for _, p := range points {
			add("", pathway.Point{Positions: p.Positions, Energy: p.Energy + step.Offset})
		}
	}
	addEnd := func(side int) {
		if e := m.sides[side]; m.isConnected {
			add(sideNames[side], pathway.Point{Positions: e.relaxed().Positions(), Energy: e.whole.Energy.Total})
		}
	}
	addEnd(0)
	for n, step := range m.steps {
		if n > 0 && !m.isConnected {
			break
		}
		if n > 0 {
			add(m.minimumName(n), pointOf(m.intermediates[n-1].Result))
		}
		up := slices.Clone(step.Sides[0].Points)
		slices.Reverse(up)
		if addSide(step, up); n == m.top() {
			origin = len(track.Points)
		}
		add("saddle", pointOf(m.tops[n].Result))
		addSide(step, step.Sides[1].Points)
	}
	addEnd(1)
	track.Measure(origin, m.job.Relax.Fixed == nil)
	return track
}
