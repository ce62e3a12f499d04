package surface

import (
	"context"
	"math"
	"slices"

	"ksdft/internal/comm"
	"ksdft/internal/fanout"
	"ksdft/internal/ground"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/plan"
)

// Flock solves sets of geometries that lie far apart, such as a path's images. Each starts from the nearest of the last set.
type Flock struct {
	team    parallel.Team
	problem ground.Problem
	// byRank says that each rank has whole solves of its own, and keeps only their orbitals.
	byRank bool
	last   []perch
}

// perch is a solved geometry, with its orbitals.
type perch struct {
	problem ground.Problem
	start   *ground.Start
}

// Rough is a geometry's energy and forces, from a solve that need not have converged.
type Rough struct {
	Energy float64
	Forces []molecule.Vector
}

// NewFlock is for sets of about a size.
func NewFlock(team parallel.Team, setup *plan.Setup, size int) *Flock {
	fitting, _ := setup.Lanes(team.Threads())
	return &Flock{team: team, problem: ground.NewProblem(team, setup), byRank: team.Size() > 1 && team.Size() < 2*size && !comm.Any(team, fitting == 0)}
}

// Solve runs as many side by side as memory allows. take sees them in order, on every rank, up to the first error.
func (f *Flock) Solve(ctx context.Context, geometries [][]molecule.Vector, forceError float64, take func(k int, found Rough)) (err error) {
	lanes, each := f.problem.Lanes(f.team.Threads())
	lanes = max(min(lanes, len(geometries), f.team.Cores()), 1)
	bytes := float64(lanes-1)*each + float64(len(geometries))*f.problem.Plan(1, 1).BlockBytes // two sets, in single precision
	f.team.Expect(bytes)
	defer f.team.Expect(-bytes)
	solved := make([]perch, len(geometries))
	fanout.Tasks[Rough]{
		Count:  len(geometries),
		Lanes:  lanes,
		ByRank: f.byRank,
		Kinds:  ErrorKinds(),
		Do: func(_ int, team parallel.Team, k int) (found Rough, err error) {
			solved[k], found, err = f.solve(ctx, team, geometries[k], forceError)
			return found, err
		},
		Take: func(k int, found Rough, failure error) bool {
			if err == nil && failure == nil {
				take(k, found)
			} else if err == nil {
				err = failure
			}
			return err == nil
		},
	}.Run(f.team)
	f.last = slices.DeleteFunc(solved, func(p perch) bool { return p.start == nil })
	return err
}

func (f *Flock) solve(ctx context.Context, team parallel.Team, positions []molecule.Vector, forceError float64) (perch, Rough, error) {
	if comm.Any(team, ctx.Err() != nil) {
		return perch{}, Rough{}, ground.ErrInterrupted
	}
	from := f.nearest(positions)
	problem, err := from.problem.MovedTo(team, positions)
	if err != nil {
		return perch{}, Rough{}, err
	}
	request := forcesWithin(forceError)
	request.Checks = ground.AllChecks().Unreported(problem.Setup)
	request.Checks.Domain = false
	solution, err := ground.Solve(ctx, team, problem, from.start, request)
	if err != nil {
		return perch{}, Rough{}, err
	}
	return perch{problem: solution.Problem, start: solution.Start.Compact(team)}, Rough{Energy: solution.Energy.Total, Forces: solution.Forces}, nil
}

// nearest has no orbitals if none are within reach.
func (f *Flock) nearest(positions []molecule.Vector) perch {
	const reach = 1.0 // bohr that any atom moves
	best, least := perch{problem: f.problem}, math.Inf(1)
	for _, p := range f.last {
		moves := p.problem.Atoms.Positions()
		for a := range moves {
			moves[a] = moves[a].Minus(positions[a])
		}
		if far := molecule.Longest(moves); far < min(least, reach) {
			best, least = p, far
		}
	}
	return best
}
