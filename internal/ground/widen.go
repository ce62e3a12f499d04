package ground

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"ksdft/internal/optimize"
)

// wallWarning is the share of the preset's promised error that the domain's edge may take unremarked.
const wallWarning = 1.2

// wallExcess is the estimated error from the domain's edge, over what is allowed.
func (s *solve) wallExcess() (energy, ratio float64) {
	system := s.calc.system
	energy = system.WallEnergy(system.TotalDensity())
	return energy, energy / (wallWarning * s.setup.Promise())
}

// widen enlarges a preset's domain that the density reaches the edge of. It does so only at the first
// geometry, so that later energies are comparable, and not for an electron that only the edge holds.
func (s *solve) widen() error {
	const attempts, decayLength = 2, 1.0 // bohr in which the edge's error falls by e
	c := s.calc
	if s.setup.Job.Grid.Radius != 0 || c.solves > 0 || s.options.Need.SameState {
		return nil
	}
	for range attempts {
		_, excess := s.wallExcess()
		if excess <= 1 || s.stop != optimize.Converged || s.highestLevel() > 0 {
			return nil
		}
		radius := c.Grid().Radius + min(math.Ceil(decayLength*math.Log(3*excess)), 4)
		if err := c.layOut(radius); err != nil {
			return nil //nolint:nilerr // no room to widen: the result warns of the edge
		}
		const note = "the density reached the edge of the preset's domain, which was widened to "
		c.notes = slices.DeleteFunc(c.notes, func(earlier string) bool { return strings.HasPrefix(earlier, note) })
		c.notes = append(c.notes, fmt.Sprintf("%s%g bohr", note, radius))
		if err := s.solveAgain(); err != nil {
			return err
		}
	}
	return nil
}
