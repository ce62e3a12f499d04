package surface

import (
	"context"
	"errors"
	"math"

	"ksdft/internal/fanout"
	"ksdft/internal/ground"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/plan"
)

// hopeless is how far above the lowest state, in hartree, a rising series of multiplicities is given up: 50 kcal/mol.
const hopeless = 0.08

// threadsPerTrial is how many make it worth starting a multiplicity that may not be needed.
const threadsPerTrial = 8

// Lowest runs a planned job at rising multiplicities, and returns the surface of the lowest. prepare plans each, and tried sees its result.
// Several run side by side, and those beyond the search's end are dropped.
func Lowest(ctx context.Context, team parallel.Team, planned *plan.Setup, prepare func(multiplicity int) (*plan.Setup, error), tried func(*ground.Result)) (*Surface, error) {
	var lowest *Surface
	var failure error
	clock, search := newOverlap(), multiplicities{atoms: planned.Job.Atoms, least: math.Inf(1)}
	lanes, each := planned.Lanes(team.Threads())
	lanes = max(min(lanes, team.Cores()), 1)
	// The first two are always needed.
	for next, wave, more := planned.Multiplicity, min(max(lanes/threadsPerTrial, 2), lanes), true; more; wave = max(lanes/threadsPerTrial, 1) {
		if team.Size() > 1 {
			wave = 1
		}
		var setups []*plan.Setup
		for ; len(setups) < wave && next <= planned.Electrons.Total()+1; next += 2 {
			setup, err := prepare(next)
			if err != nil {
				return nil, err
			}
			setups = append(setups, setup)
		}
		team.Expect(each * float64(len(setups)-1))
		fanout.Tasks[trial]{
			Count: len(setups),
			Lanes: lanes,
			Do:    func(_ int, own parallel.Team, k int) (trial, error) { return try(ctx, own, setups[k]) },
			Take: func(_ int, t trial, err error) bool {
				if more && err != nil {
					more, failure = false, err
				}
				if !more {
					return false
				}
				tried(t.result)
				if clock.spent = clock.spent.Plus(t.surface.spent); t.result.Energy.Total < search.least {
					lowest = t.surface
				}
				more = search.goesOnAfter(t.result)
				return more
			},
		}.Run(team)
		team.Expect(-each * float64(len(setups)-1))
	}
	if failure != nil {
		return nil, failure
	}
	if lowest == nil {
		return nil, errors.New("no multiplicity gave a finite energy")
	}
	lowest.team, lowest.workspace = team, ground.NewWorkspace(team)
	lowest.states, lowest.spent = search.states, clock.wallTime()
	return lowest, nil
}

// trial is one multiplicity. Its surface keeps only what a later solve starts from.
type trial struct {
	surface *Surface
	result  *ground.Result
}

func try(ctx context.Context, team parallel.Team, setup *plan.Setup) (trial, error) {
	s := New(team, setup)
	point, err := s.MoveTo(ctx, s.Atoms().Positions(), ground.Request{Need: setup.EnergyAlone(), Checks: ground.AllChecks().Unreported(setup)})
	if err != nil {
		return trial{}, err
	}
	s.workspace, s.start, s.here = nil, s.start.Compact(team), nil
	return trial{surface: s, result: point.Result}, nil
}

// multiplicities is a search through rising ones.
type multiplicities struct {
	atoms  molecule.Atoms
	states []ground.State
	least  float64
}

// goesOnAfter takes in a result, and says whether to try the next.
//
// Without transition metals it stops at the first that lies higher. With them a low and a
// high spin may both lie below the one between, so it goes on as far as their open shells allow.
func (m *multiplicities) goesOnAfter(r *ground.Result) bool {
	reach := 1
	for _, atom := range m.atoms {
		if atom.Element.IsTransitionMetal() {
			reach += 6
		}
	}
	energy := r.Energy.Total
	isRising := len(m.states) > 0 && energy > m.states[len(m.states)-1].Energy
	m.states = append(m.states, ground.State{Multiplicity: r.Multiplicity, Energy: energy, Converged: r.Converged})
	if energy < m.least {
		m.least = energy
	}
	multiplicity := r.Multiplicity + 2
	isOver := multiplicity > r.Electrons+1 || energy > m.least && multiplicity > reach || isRising && energy > m.least+hopeless
	return !isOver
}
