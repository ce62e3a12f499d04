package ground

import (
	"math"
	"sort"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/optimize"
	"ksdft/internal/plan"
	"ksdft/internal/scf"
)

// The order of a transition metal's s and d levels depends on how they are filled, so the free atoms' order is
// often wrong, and a minimisation leaves a wrong filling only slowly. A few cycles with smearing find the order first.
const (
	// fillingTolerance is per √atom.
	fillingTolerance = 0.1

	// shellOrbitals of the occupied ones join the virtual orbitals, as any of them may become the hole.
	shellOrbitals = 5
)

// atomicDoubt is how far apart two levels must be for their order to stand. The few cycles on the grid tell no closer ones apart.
const atomicDoubt = 2 * plan.FillingSmearing

func (s *solve) needsFilling() bool {
	p := s.problem
	return s.frontier() != plan.WideGap && p.HasTransitionMetal() && p.IsQuasiNewton() && p.Job.Smearing == 0 && s.request.Checks.Filling
}

// chooseFilling starts from the lowest orbitals of a smeared state. That is found among the atoms' orbitals, and on the grid only if those leave a doubt.
func (s *solve) chooseFilling() error {
	smeared := s.beside(s.problem.Smeared(fillingTolerance * math.Sqrt(float64(len(s.problem.Atoms)))))
	counts, job := smeared.problem.Orbitals(), s.problem.Job
	settled, err := scf.EquilibrateAtomicLevels(smeared.single.Model, counts, job.Moments, job.Solver.Seed)
	if err != nil {
		return err
	}
	s.aids.Atomic = smeared.aids.Atomic
	u := smeared.single.FirstGuess(counts)
	var levels [][]float64
	for spin, orbitals := range u {
		own := s.aids.Atomic[spin].Levels
		levels = append(levels, own[:min(orbitals.Cols, len(own))])
		settled = settled && isInOrder(own, s.problem.Orbitals()[spin])
	}
	smeared.clock.lap(&smeared.clock.phases.Guess)
	if settled {
		s.guessGap = min(s.single.AtomicGap(), 1)
	} else {
		result, err := descend(smeared, smeared.single, u, optimize.Control[float32]{Tolerance: smeared.tolerance(), Patience: singlePatience})
		if err != nil {
			return err
		}
		u = result.U
		for spin, lambda := range result.Lambda {
			levels[spin] = dense.Diagonal(lambda)
		}
	}
	s.log = smeared.log
	return s.fillLowest(u, levels)
}

// isInOrder reports that all the levels which might change places across the frontier are one degenerate shell.
func isInOrder(levels []float64, full int) bool {
	if full >= len(levels) {
		return false
	}
	first, end := sort.SearchFloat64s(levels, levels[full]-atomicDoubt), sort.SearchFloat64s(levels, levels[full-1]+atomicDoubt)
	return first >= end || levels[end-1]-levels[first] < plan.FillingSmearing/2
}

// fillLowest takes the orbitals of a smeared state, by spin.
func (s *solve) fillLowest(smeared scf.Frame[float32], levels [][]float64) error {
	var lowest, virtuals scf.Frame[float32]
	var shells []scf.Shell[float32]
	for spin, u := range smeared {
		full := s.problem.Orbitals()[spin]
		shells = append(shells, s.openShell(u, levels[spin], full))
		lowest = append(lowest, block.Recast[float32](s.grid.Team, u.Columns(0, full)))
		virtuals = append(virtuals, block.Recast[float32](s.grid.Team, u.Columns(max(full-shellOrbitals, 0), u.Cols)))
	}
	s.restartFrom(lowest)
	s.setVirtuals(virtuals)
	return s.rotateWithin(shells)
}
