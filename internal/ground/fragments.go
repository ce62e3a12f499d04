package ground

import (
	"fmt"
	"math"
	"strings"

	"ksdft/internal/molecule"
)

const (
	// apart is the room between covalent spheres, in bohr, from which fragments share no electrons.
	apart = 4.5
	// strayCharge is how far from a whole number a fragment's charge may be.
	strayCharge = 0.15
)

// warnAboutFragments looks for the delocalisation error of approximate functionals.
func (s *solve) warnAboutFragments(charges []float64) {
	var fractional []string
	for _, members := range s.calc.Atoms.Fragments(apart) {
		var atoms molecule.Atoms
		charge := 0.0
		for _, a := range members {
			atoms = append(atoms, s.calc.Atoms[a])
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
