// Package surface is a job's energy as a function of its atoms' positions. It owns the lattice and the warm starts.
package surface

import (
	"context"
	"errors"
	"slices"
	"time"

	"ksdft/internal/grid"
	"ksdft/internal/ground"
	"ksdft/internal/input"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/plan"
)

// ErrNotConverged says that forces were wanted from a state that did not converge.
var ErrNotConverged = errors.New("the ground state did not converge, so its forces cannot be used")

// Surface stands at one geometry, and starts each solve from the orbitals there. Its methods are collective.
type Surface struct {
	team      parallel.Team
	workspace *ground.Workspace
	problem   ground.Problem
	// start is nil at first. here is the solution that it belongs to, if that is of this surface.
	start *ground.Start
	here  *ground.Solution
	// isSettled says that the domain has been checked, and may no longer widen.
	isSettled bool
	// states are the multiplicities that were tried, and spent the time of all solves.
	states []ground.State
	spent  ground.Phases
}

// New has solved nothing yet, and stands at the job's geometry.
func New(team parallel.Team, setup *plan.Setup) *Surface {
	return &Surface{
		team:      team,
		workspace: ground.NewWorkspace(team),
		problem:   ground.NewProblem(team, setup),
		spent:     ground.Phases{Setup: time.Since(setup.Started).Seconds()},
	}
}

// Team is who works on it.
func (s *Surface) Team() parallel.Team { return s.team }

// Setup is the job as it runs.
func (s *Surface) Setup() *plan.Setup { return s.problem.Setup }

// Atoms are where it stands.
func (s *Surface) Atoms() molecule.Atoms { return s.problem.Atoms }

// Stamp gives a result the time of all solves so far.
func (s *Surface) Stamp(r *ground.Result) { r.Phases, r.Seconds = s.spent, s.spent.Total() }

// Book adds the time of solves that an earlier surface did for the same job.
func (s *Surface) Book(spent ground.Phases) { s.spent = s.spent.Plus(spent) }

// Point is a solved geometry. It holds no orbitals.
type Point struct {
	*ground.Result
	// Domain tells lattices apart. Energies on different ones differ by the error of their edges.
	Domain *grid.Shape
	// RoundOff, GridForce and Offsets are the solution's.
	RoundOff  float64
	GridForce molecule.Vector
	Offsets   []molecule.Vector
	// Pictures are those that were asked for.
	Pictures ground.Pictures

	precision plan.Precision
	frontier  plan.Frontier
}

// Err is ErrNotConverged, or nil.
func (p *Point) Err() error {
	if !p.Converged {
		return ErrNotConverged
	}
	return nil
}

// pointOf books a solution's time.
func (s *Surface) pointOf(solution *ground.Solution) *Point {
	s.spent = s.spent.Plus(solution.Phases)
	s.Stamp(solution.Result)
	solution.States = s.states
	point := &Point{
		Result:    solution.Result,
		Domain:    solution.Problem.Domain,
		RoundOff:  solution.RoundOff,
		GridForce: solution.GridForce,
		Offsets:   solution.Offsets,
		precision: solution.Problem.Precision(),
		frontier:  solution.Frontier,
	}
	if solution.Pictures.Fields != nil { // they keep the grid in memory
		point.Pictures = solution.Pictures
	}
	return point
}

// Restore takes a checkpoint's orbitals as the next start. With resumeRelaxation, one from a
// relaxation of this job also moves the surface to where that had got, and gives its step.
func (s *Surface) Restore(path string, resumeRelaxation bool) (step int, err error) {
	began := time.Now()
	restored, err := s.workspace.Restore(s.problem, path, resumeRelaxation)
	if err != nil {
		return 0, err
	}
	s.problem, s.start, s.here = restored.Problem, restored.Start, nil
	s.spent.Guess += time.Since(began).Seconds()
	return restored.Step, nil
}

// MoveTo solves a geometry, and then stands there. Only its first solve may widen the domain, so that later energies are comparable.
func (s *Surface) MoveTo(ctx context.Context, positions []molecule.Vector, request ground.Request) (*Point, error) {
	problem, err := s.problem.MovedTo(s.team, positions)
	if err != nil {
		return nil, err
	}
	request.Checks.Domain = request.Checks.Domain && !s.isSettled
	solution, err := s.workspace.Solve(ctx, problem, s.takeStart(), request)
	if err != nil {
		return nil, err
	}
	s.problem, s.start, s.here, s.isSettled = solution.Problem, solution.Start, solution, true
	return s.pointOf(solution), nil
}

// takeStart lets the orbitals go, so that a solve can free them.
func (s *Surface) takeStart() *ground.Start {
	start := s.start
	s.start, s.here = nil, nil
	return start
}

// Reported lists the properties of a job's result. withHOMO adds that orbital to its pictures.
func Reported(setup *plan.Setup, withHOMO bool) ground.Properties {
	properties := ground.Properties{Charges: true, EmptyLevels: setup.EmptyStates, Pictures: setup.Job.Cubes}
	if withHOMO && !slices.Contains(properties.Pictures, input.HOMO) {
		properties.Pictures = append([]input.Cube{input.HOMO}, properties.Pictures...)
	}
	return properties
}

// Analyse adds properties to the point that the last MoveTo returned, without another minimisation.
func (s *Surface) Analyse(ctx context.Context, properties ground.Properties) (*Point, error) {
	if s.here == nil {
		return nil, errors.New("no geometry has been solved")
	}
	solution, err := s.workspace.Analyse(ctx, s.here, properties)
	if err != nil {
		return nil, err
	}
	s.here = solution
	return s.pointOf(solution), nil
}

// Near finds the forces a little way from where the surface stands, and stays. It keeps the lattice, and follows the same state.
func (s *Surface) Near(ctx context.Context, positions []molecule.Vector, forceError float64) (*Point, error) {
	problem, err := s.problem.DisplacedTo(s.team, positions)
	if err != nil {
		return nil, err
	}
	return s.visit(ctx, problem, forceError)
}

// Shifted is Near for the same atoms, with the lattice moved along its own axes.
func (s *Surface) Shifted(ctx context.Context, shift molecule.Vector, forceError float64) (*Point, error) {
	problem, err := s.problem.ShiftedBy(s.team, shift)
	if err != nil {
		return nil, err
	}
	return s.visit(ctx, problem, forceError)
}

func forcesWithin(forceError float64) ground.Request {
	return ground.Request{Need: plan.Need{Forces: true, ForceError: forceError}}
}

func (s *Surface) visit(ctx context.Context, problem ground.Problem, forceError float64) (*Point, error) {
	solution, err := s.workspace.Solve(ctx, problem, s.start, forcesWithin(forceError))
	if err != nil {
		return nil, err
	}
	if s.start != nil {
		s.start = s.start.Sharing(solution.Start)
	}
	point := s.pointOf(solution)
	return point, point.Err()
}
