package surface

import (
	"context"

	"ksdft/internal/comm"
	"ksdft/internal/fanout"
	"ksdft/internal/ground"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
)

// Neighbour is what a solve a little way off gives.
type Neighbour struct {
	Forces            []molecule.Vector
	Dipole, GridForce molecule.Vector
	Spent             ground.Phases
}

// ErrorKinds are those that a solve's caller tells apart.
func ErrorKinds() []error { return []error{ground.ErrInterrupted, ErrNotConverged} }

// Around is Near for many geometries, side by side as far as memory allows. take sees those that succeed in order, on every rank.
// After an error no further one is begun.
func (s *Surface) Around(ctx context.Context, geometries [][]molecule.Vector, forceError float64, take func(k int, found Neighbour)) error {
	first := 0
	if len(geometries) > 0 && !s.start.HasAids() { // the others share those that the first one finds
		point, err := s.Near(ctx, geometries[0], forceError)
		if err != nil {
			return err
		}
		take(0, Neighbour{Forces: point.Forces, Dipole: point.Dipole, GridForce: point.GridForce})
		first++
	}
	if first == len(geometries) {
		return nil
	}
	lanes, err := s.openLanes(len(geometries) - first)
	if err != nil {
		return err
	}
	defer lanes.close()
	fanout.Tasks[Neighbour]{
		Count:  len(geometries) - first,
		Lanes:  len(lanes.workspaces),
		ByRank: lanes.byRank,
		Kinds:  ErrorKinds(),
		Do: func(lane int, team parallel.Team, k int) (Neighbour, error) {
			return lanes.solve(ctx, lane, team, geometries[first+k], forceError)
		},
		Take: func(k int, found Neighbour, failure error) bool {
			if failure == nil {
				lanes.spent = lanes.spent.Plus(found.Spent)
				take(first+k, found)
			} else if err == nil {
				err = failure
			}
			return err == nil
		},
	}.Run(s.team)
	return err
}

// lanes are the workspaces of solves side by side, which all have one start.
type lanes struct {
	surface *Surface
	start   *ground.Start
	// workspaces are nil until they are needed.
	workspaces []*ground.Workspace
	// byRank says that each rank has whole solves of its own.
	byRank bool
	// bytes are those that the job's plan lacks.
	bytes float64
	overlap
}

// openLanes is for so many solves. Ranks share them out if one fits in each, and if most ranks then have work.
func (s *Surface) openLanes(solves int) (l *lanes, err error) {
	count, each := s.Setup().Lanes(s.team.Threads())
	l = &lanes{surface: s, start: s.start, overlap: newOverlap()}
	l.byRank = s.team.Size() > 1 && 2*solves > s.team.Size() && !comm.Any(s.team, count == 0 || s.start == nil)
	count = max(min(count, solves, s.team.Cores()), 1)
	if !l.byRank && (count == 1 || s.team.Size() > 1) {
		l.workspaces = []*ground.Workspace{s.workspace}
		return l, nil
	}
	s.workspace.Vacate()
	l.workspaces, l.bytes = make([]*ground.Workspace, count), float64(count-1)*each
	if l.byRank {
		l.bytes += each * (1 - 1/float64(s.team.Size()))
		if l.start, err = s.start.OnEachRank(s.team); err != nil {
			return nil, err
		}
	}
	s.team.Expect(l.bytes)
	return l, nil
}

func (l *lanes) close() {
	l.surface.team.Expect(-l.bytes)
	l.surface.spent = l.surface.spent.Plus(l.wallTime())
}

func (l *lanes) solve(ctx context.Context, lane int, team parallel.Team, positions []molecule.Vector, forceError float64) (Neighbour, error) {
	if comm.Any(team, ctx.Err() != nil) {
		return Neighbour{}, ground.ErrInterrupted
	}
	if l.workspaces[lane] == nil {
		l.workspaces[lane] = l.surface.workspace.Fork(team)
	}
	problem, err := l.surface.problem.DisplacedTo(team, positions)
	if err != nil {
		return Neighbour{}, err
	}
	solution, err := l.workspaces[lane].Solve(ctx, problem, l.start, forcesWithin(forceError))
	if err != nil {
		return Neighbour{}, err
	}
	if !solution.Converged {
		return Neighbour{}, ErrNotConverged
	}
	return Neighbour{Forces: solution.Forces, Dipole: solution.Dipole, GridForce: solution.GridForce, Spent: solution.Phases}, nil
}
