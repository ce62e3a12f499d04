package plan

import (
	"fmt"
	"strings"

	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/solvent"
)

// checkCavity makes sure that the potential can be interpolated on the solvent's surface.
func (s *Setup) checkCavity(spacing, radius float64) error {
	const room = 5.5 // spacings, to the corner of an interpolation's cells
	job := s.Job
	if job.Solvent.IsGas() {
		return nil
	}
	var unfitted []string
	for _, e := range job.Atoms.Elements() {
		if least := job.Solvent.Radius(e) + room*spacing; radius < least {
			return s.Place().Errorf("the solvent's cavity around %v needs a grid.radius of at least %.1f bohr, not %.3g", e, least+0.05, radius)
		}
		if !solvent.IsFitted(e) {
			unfitted = append(unfitted, e.String())
		}
	}
	for _, members := range job.Atoms.Fragments(molecule.Apart) {
		if len(members) == 1 && job.Atoms[members[0]].Element == molecule.Hydrogen && job.Charge > 0 {
			s.warn("a bare proton binds to the solvent's molecules, which a continuum lacks, so its solvation is off by over 100 kcal/mol. " +
				"Use a measured value (−265.9 kcal/mol in water), or a protonated molecule such as H3O+")
			break
		}
	}
	if unfitted != nil {
		s.Notes = append(s.Notes, fmt.Sprintf("SMD was not fitted for %s, whose sphere has a van der Waals radius; "+
			"the solvation is rough unless other atoms cover it", strings.Join(unfitted, ", ")))
	}
	return nil
}

// InGas is the set-up that `run` makes for the energy alone, without the solvent.
func (s *Setup) InGas(team parallel.Team) (*Setup, error) {
	job, gas := *s.Job, *s
	job.Solvent = solvent.Solvent{}
	gas.Job = &job
	return gas.Plain(team, job.Atoms)
}
