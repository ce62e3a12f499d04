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
	system := s.system
	energy = system.WallEnergy(system.TotalDensity())
	return energy, energy / (wallWarning * s.problem.Promise())
}

// widen enlarges a preset's domain that the density reaches the edge of. It does not for an electron that only the edge holds.
func (s *solve) widen() error {
	const attempts, decayLength = 2, 1.0 // bohr in which the edge's error falls by e
	if s.problem.Job.Grid.Radius != 0 || !s.request.Checks.Domain {
		return nil
	}
	for range attempts {
		_, excess := s.wallExcess()
		if excess <= 1 || s.stop != optimize.Converged || s.highestLevel() > 0 {
			return nil
		}
		radius := s.grid.Radius + min(math.Ceil(decayLength*math.Log(3*excess)), 4)
		wider, err := s.problem.withRadius(s.grid.Team, radius)
		if err != nil {
			return nil //nolint:nilerr // no room to widen: the result warns of the edge
		}
		const note = "the density reached the edge of the preset's domain, which was widened to "
		notes := slices.DeleteFunc(slices.Clone(wider.Notes), func(earlier string) bool { return strings.HasPrefix(earlier, note) })
		wider = wider.withNotes(append(notes, fmt.Sprintf("%s%g bohr", note, radius)))
		if err := s.solveAgain(wider, s.asStart()); err != nil {
			return err
		}
	}
	return nil
}
