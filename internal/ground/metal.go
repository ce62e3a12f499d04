package ground

import (
	"math"

	"ksdft/internal/block"
	"ksdft/internal/dense"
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

// chooseFilling replaces a first guess with a small gap by the lowest orbitals of a smeared state.
func (s *solve) chooseFilling(guess scf.Guess[float32]) error {
	if s.frontier() == plan.WideGap || !s.problem.HasTransitionMetal() || !s.problem.IsQuasiNewton() || s.problem.Job.Smearing > 0 || !s.request.Checks.Filling {
		return nil
	}
	s.u.single = nil
	smeared := s.beside(s.problem.Smeared(fillingTolerance * math.Sqrt(float64(len(s.problem.Atoms)))))
	smeared.cycleFromAtoms = true
	result, err := descend(smeared, smeared.single, smeared.single.Smeared(guess, smeared.problem.Orbitals()), smeared.tolerance(), singlePatience)
	if err != nil {
		return err
	}
	var virtuals scf.Frame[float32]
	var shells []scf.Shell[float32]
	for spin, u := range result.U {
		full := s.problem.Orbitals()[spin]
		shells = append(shells, s.openShell(u, dense.Diagonal(result.Lambda[spin]), full))
		s.u.single = append(s.u.single, block.Recast[float32](s.grid.Team, u.Columns(0, full)))
		virtuals = append(virtuals, block.Recast[float32](s.grid.Team, u.Columns(max(full-shellOrbitals, 0), u.Cols)))
	}
	s.setVirtuals(virtuals)
	s.log = smeared.log
	return s.rotateWithin(shells)
}
