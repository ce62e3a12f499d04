package ground

import (
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/molecule"
	"ksdft/internal/optimize"
)

// The order of a transition metal's s and d levels depends on how they are filled, so the free atoms' order is
// often wrong, and a minimisation leaves a wrong filling only slowly. A few cycles with smearing find the order first.
const (
	fillingSmearing = 0.01 // hartree
	// fillingTolerance is per √atom.
	fillingTolerance = 0.1
	fillingCycles    = 10
	// shellOrbitals of the occupied ones join the virtual orbitals, as any of them may become the hole.
	shellOrbitals = 5
)

func (s *Setup) hasTransitionMetal() bool {
	return slices.ContainsFunc(s.Job.Atoms, func(a molecule.Atom) bool { return a.Element.IsTransitionMetal() })
}

// method is the job's. A metal's stiff core and soft d shell need a longer memory than the default, as far
// as there is room, and a preconditioner that follows the shell as it turns.
func (s *Setup) method() optimize.Method {
	const mostPairs, room, renewal = 8, 100e6, 20 // room in bytes
	method := s.Job.Solver.Method
	if !s.hasTransitionMetal() {
		return method
	}
	method.Renewal = renewal
	if method.Pairs == optimize.Defaults().Pairs {
		pair := 2 * 4 * float64(s.Shape.Points) * float64(max(total(s.Orbitals()), 1))
		method.Pairs = min(method.Pairs+int(room/pair), mostPairs)
	}
	return method
}

// smeared is the same set-up for the cycles that choose a filling.
func (s *Setup) smeared() *Setup {
	job, smeared := *s.Job, *s
	job.Smearing = fillingSmearing
	job.Solver.MaxIterations = min(fillingCycles, job.Solver.MaxIterations)
	smeared.Job, smeared.EmptyStates = &job, 0
	return &smeared
}

// chooseFilling replaces a first guess with a small gap by the lowest orbitals of a smeared state.
func (s *solve) chooseFilling() error {
	c := s.calc
	if !s.guessed || !s.smallGap || !s.setup.hasTransitionMetal() || !s.setup.isQuick() || s.setup.Job.Smearing > 0 || s.options.KeepState {
		return nil
	}
	c.start = nil
	smeared := c.sibling(s.setup.smeared(), nil)
	inner := &solve{calc: smeared, setup: smeared.Setup, options: s.options, ctx: s.ctx}
	if err := inner.guess(); err != nil {
		return s.abandon(err)
	}
	result, err := descend(inner, smeared.single, smeared.takeSingle(), fillingTolerance*math.Sqrt(float64(len(c.Atoms))), singlePatience)
	if err != nil {
		return s.abandon(err)
	}
	var virtuals hamiltonian.Frame[float32]
	var shells []hamiltonian.Shell[float32]
	for spin, u := range result.U {
		full := s.setup.Orbitals()[spin]
		shells = append(shells, s.openShell(u, dense.Diagonal(result.Lambda[spin]), full))
		c.start = append(c.start, block.Recast[float32](c.Grid().Space, u.Columns(0, full)))
		virtuals = append(virtuals, block.Recast[float32](c.Grid().Space, u.Columns(max(full-shellOrbitals, 0), u.Cols)))
	}
	c.setVirtuals(virtuals)
	c.clock = smeared.clock
	s.trace, s.last, s.began = inner.trace, inner.last, inner.began
	if err := s.turnWithin(shells); err != nil {
		return s.abandon(err)
	}
	s.polariseGuess()
	return nil
}
