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

// Lowest runs a planned job at rising multiplicities, and returns the surface of the lowest. prepare plans each, with 0 for the
// default, and tried sees its result. Several run side by side, and those beyond the search's end are dropped.
func Lowest(ctx context.Context, team parallel.Team, planned *plan.Setup, prepare func(multiplicity int) (*plan.Setup, error), tried func(*ground.Result)) (*Surface, error) {
	search := &lowestSearch{multiplicities: multiplicities{atoms: planned.Job.Atoms, least: math.Inf(1)}, overlap: newOverlap(), tried: tried}
	lanes, each := planned.Lanes(team.Threads())
	if lanes = max(min(lanes, team.Cores()), 1); team.Size() > 1 {
		lanes = 1
	}
	waiting := []int{0}
	for multiplicity := 3 + planned.Electrons.Total()%2; multiplicity <= planned.Electrons.Total()+1; multiplicity += 2 {
		waiting = append(waiting, multiplicity)
	}
	later := max(lanes/threadsPerTrial, 1)
	for wave := max(later, min(lanes, 2)); !search.isOver; wave = later { // the first two are always needed
		var setups []*plan.Setup
		for ; len(setups) < wave && len(waiting) > 0; waiting = waiting[1:] {
			setup, err := prepare(waiting[0])
			if err != nil {
				return nil, err
			}
			setups = append(setups, setup)
		}
		further := each * float64(len(setups)-1)
		team.Expect(further)
		fanout.Tasks[trial]{
			Count: len(setups),
			Lanes: lanes,
			Do:    func(_ int, own parallel.Team, k int) (trial, error) { return try(ctx, own, setups[k]) },
			Take:  search.take,
		}.Run(team)
		team.Expect(-further)
	}
	return search.result(team)
}

// lowestSearch keeps the best trial so far.
type lowestSearch struct {
	multiplicities
	overlap
	tried   func(*ground.Result)
	lowest  *Surface
	isOver  bool
	failure error
}

func (s *lowestSearch) take(_ int, t trial, err error) (more bool) {
	switch {
	case s.isOver:
	case err != nil:
		s.isOver, s.failure = true, err
	default:
		s.tried(t.result)
		if s.spent = s.spent.Plus(t.surface.spent); t.result.Energy.Total < s.least {
			s.lowest = t.surface
		}
		s.isOver = !s.goesOnAfter(t.result)
	}
	return !s.isOver
}

// result gives the lowest surface to a team.
func (s *lowestSearch) result(team parallel.Team) (*Surface, error) {
	if s.failure != nil {
		return nil, s.failure
	}
	if s.lowest == nil {
		return nil, errors.New("no multiplicity gave a finite energy")
	}
	s.lowest.team, s.lowest.workspace = team, ground.NewWorkspace(team)
	s.lowest.states, s.lowest.spent = s.states, s.wallTime()
	return s.lowest, nil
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
