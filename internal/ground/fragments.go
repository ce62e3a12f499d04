package ground

import (
	"fmt"
	"math"
	"strings"

	"ksdft/internal/molecule"
)

// strayCharge is how far from a whole number a fragment's charge may be.
const strayCharge = 0.15

// warnAboutFragments looks for the delocalisation error of approximate functionals.
func (s *solve) warnAboutFragments(charges []float64) {
	var fractional []string
	for _, members := range s.problem.Atoms.Fragments(molecule.Apart) {
		var atoms molecule.Atoms
		charge := 0.0
		for _, a := range members {
			atoms = append(atoms, s.problem.Atoms[a])
			charge += charges[a]
		}
		if math.Abs(charge-math.Round(charge)) > strayCharge && len(fractional) < 4 {
			fractional = append(fractional, fmt.Sprintf("%s %+.2f", atoms.Formula(), charge))
		}
	}
	if fractional != nil {
		s.warn("well-separated fragments carry fractional charges (%s). That is the functional's delocalisation error, "+
			"and the energy is too low: run the fragments apart and add their energies", strings.Join(fractional, ", "))
	}
}
