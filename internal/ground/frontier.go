package ground

import (
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/molecule"
	"ksdft/internal/optimize"
	"ksdft/internal/plan"
	"ksdft/internal/scf"
	"ksdft/internal/units"
)

// Gaps in hartree.
const (
	// clearGap: with more among the virtual orbitals, which err by less, the state needs no further look.
	clearGap = 0.09
	// minimalClearGap is the like without polarising functions.
	minimalClearGap = 0.13
	// suspectGap: with less, the empty levels are found unasked, and the tolerance is tightened.
	suspectGap = 0.05
	// degenerateGap: with less in the first guess, symmetry makes the frontier degenerate, though occupying it splits it.
	degenerateGap = 3e-3
	// smallGap: with less in the result, the user is warned.
	smallGap = 0.04
	// partnerGap is how far LDA may put the empty one of two degenerate orbitals below the full one.
	partnerGap = 1e-3
	// inversion is how far an empty level must lie below an occupied one to count.
	inversion = 1e-4
)

const maxSwaps = 4

// snapshot is a converged solution that can be returned to.
type snapshot struct {
	energy, residual float64
	orbitals         scf.Frame[float64]
	levels           []spinLevels
	dragForces       []molecule.Vector
}

// settleFrontier finds the levels. While an empty level lies below an occupied one of its
// spin, it moves the electrons there and minimises again, as long as that lowers the energy.
func (s *solve) settleFrontier() error {
	if err := s.findLevels(); err != nil {
		return err
	}
	least := inversion
	if s.frontier() == plan.FreeShell { // moving an electron to its partner would only rotate it
		least = partnerGap
	}
	for swaps := 0; ; swaps++ {
		spin := slices.IndexFunc(s.levels, func(levels spinLevels) bool { return levels.gap() < -least })
		if spin < 0 {
			return nil
		}
		const lead = "an empty level lies %.2g eV below an occupied one; "
		depth := -s.levels[spin].gap() * units.EVPerHartree
		if !s.request.Checks.Filling || s.stop != optimize.Converged || swaps == maxSwaps {
			s.warn(lead+"the electrons stay, because the run compares strategies, is not converged, or has moved them %d times", depth, maxSwaps)
			return nil
		}
		before := snapshot{energy: s.last.Value, residual: s.last.Residual, orbitals: s.inDouble(), levels: s.levels, dragForces: s.dragForces}
		s.swapFrontier(spin)
		if err := s.minimise(); err != nil {
			return err
		}
		// Less than the tolerance's worth of energy is the same state again, or its mirror image.
		if s.stop != optimize.Converged || s.last.Value > before.energy-max(1e-6, 10*s.tolerance()*s.tolerance()) {
			s.returnTo(before)
			s.warn(lead+"moving the electrons there gives no lower energy, because a level rises as it fills. "+
				"The lowest state needs fractional occupations: set `smearing`, such as 0.05 eV", depth)
			return nil
		}
		s.note("an empty level lay %.2g eV below an occupied one; moving the electrons lowered the energy by %.2g Ha",
			depth, before.energy-s.last.Value)
		if err := s.findLevels(); err != nil {
			return err
		}
	}
}

// swapFrontier makes new orbitals with the spin's LUMO in its HOMO's place.
func (s *solve) swapFrontier(spin int) {
	space, levels := s.grid.Space, s.levels[spin]
	s.u.double = recast[float64](s.grid.Team, s.u.double)
	s.standing.Residual = math.Inf(1)
	s.setVirtuals(nil)
	s.aids.Narrow = true
	u := s.u.double[spin]
	block.Times(space, u, u, levels.rotation, 0)
	for p := range u.Rows {
		u.Set(p, u.Cols-1, levels.emptyOrbitals.At(p, 0))
	}
}

func (s *solve) returnTo(old snapshot) {
	s.u, s.dragForces, s.roundOff = orbitals{double: old.orbitals}, old.dragForces, 0
	s.levels = old.levels
	s.low = nil
	s.setVirtuals(nil)
	s.last.Value, s.lambda = s.double.Evaluate(s.u.double, nil)
	s.last.Residual, s.standing.Residual = old.residual, old.residual
	s.last.Evaluations++
	s.stop = optimize.Converged
}

// isDegenerate reports integer occupations that had to choose among levels that are equal, or nearly so.
func (s *solve) isDegenerate() bool {
	gap := math.Inf(1)
	for _, levels := range s.levels {
		gap = min(gap, levels.gap())
	}
	return s.problem.Job.Smearing == 0 && (s.guessGap < degenerateGap || gap < smallGap)
}

// warnAboutLevels takes the highest occupied level over both spins, and the lowest empty one if known.
func (s *solve) warnAboutLevels(homo float64, lumo *float64) {
	if homo > 0 {
		s.warn("the HOMO is unbound (%+.2f eV): only the edge of the domain holds its electrons, so the result depends on grid.radius. "+
			"LDA and PBE do this to most small anions", homo*units.EVPerHartree)
	}
	if s.isDegenerate() {
		s.warn("the frontier is degenerate or nearly so: the state found may be one of several, " +
			"or break the molecule's symmetry, and another multiplicity may lie lower")
	} else if s.problem.Job.Smearing == 0 && lumo != nil && *lumo < homo-inversion {
		s.warn("an empty level lies below an occupied one of the other spin; " +
			"the electrons stay because the multiplicity is fixed, and another one may lie lower")
	}
}
