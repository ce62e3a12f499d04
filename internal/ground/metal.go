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
	c := s.calc
	if c.frontier() == plan.WideGap || !s.setup.HasTransitionMetal() || !s.setup.IsQuick() || s.setup.Job.Smearing > 0 || s.options.Need.SameState {
		return nil
	}
	c.start = nil
	smeared := c.sibling(s.setup.Smeared(), nil)
	inner := s.on(smeared)
	inner.cycleFromAtoms = true
	inner.target.Residual = fillingTolerance * math.Sqrt(float64(len(c.Atoms)))
	result, err := descend(inner, smeared.single, smeared.single.Smeared(guess, smeared.Setup.Orbitals()), inner.tolerance(), singlePatience)
	if err != nil {
		return err
	}
	var virtuals scf.Frame[float32]
	var shells []scf.Shell[float32]
	for spin, u := range result.U {
		full := s.setup.Orbitals()[spin]
		shells = append(shells, s.openShell(u, dense.Diagonal(result.Lambda[spin]), full))
		c.start = append(c.start, block.Recast[float32](c.Grid().Team, u.Columns(0, full)))
		virtuals = append(virtuals, block.Recast[float32](c.Grid().Team, u.Columns(max(full-shellOrbitals, 0), u.Cols)))
	}
	c.setVirtuals(virtuals)
	c.clock = smeared.clock
	s.trace, s.last, s.began = inner.trace, inner.last, inner.began
	return s.turnWithin(shells)
}
