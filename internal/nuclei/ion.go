// Package nuclei puts the ions' functions on a grid: projectors, spherical tables, and
// PAW's compensation charges with their Coulomb interaction. The terms of the energy and exact exchange share them.
package nuclei

import (
	"ksdft/internal/molecule"
	"ksdft/internal/pseudo"
	"ksdft/internal/pseudo/paw"
)

// Ion is an atom with its pseudopotential.
type Ion struct {
	*pseudo.Species
	// PAW is nil for a norm-conserving potential.
	PAW      *paw.Species
	Position molecule.Vector
}
