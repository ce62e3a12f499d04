package surface

import (
	"context"
	"errors"
	"math"

	"ksdft/internal/ground"
	"ksdft/internal/input"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/plan"
)

// hopeless is how far above the lowest state, in hartree, a rising series of multiplicities is given up: 50 kcal/mol.
const hopeless = 0.08

// Lowest runs a job at rising multiplicities, and returns the surface of the lowest. prepare plans each, and tried sees its result.
func Lowest(ctx context.Context, team parallel.Team, job *input.Job, prepare func(*input.Job) (*plan.Setup, error), tried func(*ground.Result)) (*Surface, error) {
	var lowest *Surface
	var spent ground.Phases
	search := multiplicities{atoms: job.Atoms, least: math.Inf(1)}
	for multiplicity, more := 0, true; more; {
		trial := *job
		trial.AutoMultiplicity, trial.Multiplicity, trial.Moments = false, multiplicity, nil
		setup, err := prepare(&trial)
		if err != nil {
			return nil, err
		}
		s := New(team, setup)
		point, err := s.MoveTo(ctx, s.Atoms().Positions(), ground.Request{Need: setup.EnergyAlone(), Checks: ground.AllChecks().Unreported(setup)})
		if err != nil {
			return nil, err
		}
		tried(point.Result)
		spent = spent.Plus(s.spent)
		if point.Energy.Total < search.least { // it keeps only what a later solve starts from
			s.workspace, s.start, s.here = ground.NewWorkspace(team), s.start.Compact(team), nil
			lowest = s
		}
		multiplicity, more = search.next(point.Result)
	}
	if lowest == nil {
		return nil, errors.New("no multiplicity gave a finite energy")
	}
	lowest.states, lowest.spent = search.states, spent
	return lowest, nil
}

// multiplicities is a search through rising ones.
type multiplicities struct {
	atoms  molecule.Atoms
	states []ground.State
	least  float64
}

// next takes in a result, and says which to try after it, if any.
//
// Without transition metals it stops at the first that lies higher. With them a low and a
// high spin may both lie below the one between, so it goes on as far as their open shells allow.
func (m *multiplicities) next(r *ground.Result) (multiplicity int, more bool) {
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
	multiplicity = r.Multiplicity + 2
	isOver := multiplicity > r.Electrons+1 || energy > m.least && multiplicity > reach || isRising && energy > m.least+hopeless
	return multiplicity, !isOver
}
