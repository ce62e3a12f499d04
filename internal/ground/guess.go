package ground

import (
	"encoding/json"
	"math"
	"time"

	"ksdft/internal/molecule"
	"ksdft/internal/plan"
	"ksdft/internal/scf"
)

// parentError is the energy, in hartree an atom, to which a parent functional is solved: well below what the change of functional adds.
const parentError = 9e-6

// begin gives the solve its problem and its first orbitals. Unless a start is known to be near, a costly
// functional takes the solution of its parent, with which the state is cheap to find.
func (s *solve) begin(problem Problem, start *Start) (err error) {
	if start != nil && start.isStored {
		s.origin = fromCheckpoint
		if err := s.adoptHistory(start.history); err != nil {
			return err
		}
	}
	if start != nil && start.isForeign {
		s.origin, s.standing.Cold = fromParent, true
	}
	if problem.HasLagged() && (!start.serves(problem) || (start.isStored || start.isForeign) && math.IsInf(start.residual, 1)) {
		if problem, start, err = s.solveParent(problem, start); err != nil {
			return err
		}
	}
	if err := s.place(problem, start); err != nil {
		return err
	}
	if !s.u.exist() {
		err = s.representation.guess(s)
	}
	s.aimAt(s.frontier())
	return err
}

// aimAt sets the tolerance for a kind of gap.
func (s *solve) aimAt(frontier plan.Frontier) {
	s.standing.Frontier, s.standing.FellBack = frontier, false
	s.aids.Narrow = frontier != plan.WideGap || s.problem.HasTransitionMetal()
}

func (s *solve) frontier() plan.Frontier {
	switch {
	case s.guessGap < degenerateGap && molecule.IsLinear(s.problem.Atoms.Positions()) && !s.problem.HasTransitionMetal():
		return plan.FreeShell
	case s.guessGap < suspectGap:
		return plan.SmallGap
	}
	return plan.WideGap
}

func (s *solve) findAtomicLevels() error {
	s.atomicAt = s.problem.Atoms.Positions()
	return scf.FindAtomicLevels(s.single.Model, s.problem.Job.Moments, s.problem.Job.Solver.Seed)
}

func (s *solve) guessFromAtoms() error {
	for spin, count := range s.problem.Orbitals() {
		s.system.Occupations[spin] = s.integerOccupations(spin, count)
	}
	if err := s.findAtomicLevels(); err != nil {
		return err
	}
	s.setVirtuals(nil)
	s.guessGap = min(s.single.AtomicGap(), 1)
	s.origin, s.cycleFromAtoms = fromAtoms, true
	if !s.needsFilling() {
		s.restartFrom(s.single.FirstGuess(s.problem.Orbitals()))
		s.clock.lap(&s.clock.phases.Guess)
	} else if err := s.chooseFilling(); err != nil {
		return err
	}
	s.aimAt(s.frontier())
	s.polariseGuess()
	s.standing.Cold = s.last.Iteration == 0
	return nil
}

// integerOccupations fills the lowest of count orbitals with a spin's electrons.
func (s *solve) integerOccupations(spin, count int) []float64 {
	electrons, occupations := s.problem.Electrons, make([]float64, count)
	for n := range electrons.Orbitals()[spin] {
		occupations[n] = electrons.Capacity()
	}
	return occupations
}

// solveParent returns the problem on the domain that the parent functional ended on, and that one's solution.
func (s *solve) solveParent(problem Problem, start *Start) (Problem, *Start, error) {
	request := s.request
	request.Need = plan.Need{EnergyError: parentError * float64(len(problem.Atoms)), IsStart: true}
	request.Checks, request.Properties = request.Checks.Unreported(problem.Setup), Properties{}
	parent := s.workspace.newSolve(s.ctx, request)
	if err := parent.run(problem.withSetup(problem.Parent()), start); err != nil {
		return problem, nil, err
	}
	s.log, s.warnings = parent.log, nil
	s.origin, s.standing.Cold = fromParent, true
	problem.Domain = parent.problem.Domain
	return problem.withNotes(parent.problem.Notes), parent.asStart(), nil
}

// adoptHistory makes the next minimisation go on from a checkpoint's last iterate.
func (s *solve) adoptHistory(history []byte) error {
	if !s.request.Resumable || history == nil {
		return nil
	}
	if err := json.Unmarshal(history, &s.trace); err != nil || len(s.trace) == 0 {
		return err
	}
	s.last = s.trace[len(s.trace)-1]
	s.resume = new(s.last.Record)
	s.began = s.clock.last.Add(-time.Duration(s.last.Seconds * float64(time.Second)))
	s.clock.phases.Minimise += s.last.Seconds
	return nil
}
