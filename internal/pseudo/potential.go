// Package pseudo holds norm-conserving pseudopotentials in Kleinman-Bylander form, and fits them to a grid.
// Sub-packages generate them (tm) and read and write files (psfile).
package pseudo

import (
	"math"

	"ksdft/internal/molecule"
	"ksdft/internal/pseudo/radial"
)

// MaxL is the highest angular momentum of a projector.
const MaxL = 3

// Potential is a pseudopotential on a radial mesh.
type Potential struct {
	// CoreTau is the kinetic energy density of the core correction, or nil if it is unknown.
	CoreTau []float64
	radial.Ion
	Element molecule.Element
	// Foreign names the functional that the potential was made for, if that is neither PZ81 nor PBE.
	// Ion.Functional is then the nearer of the two.
	Foreign string
	// Doubt is a warning about the file that the potential came from, or empty.
	Doubt string
	// Atom is the neutral pseudo-atom.
	Atom radial.Atom
}

// Valence is the number of electrons of the neutral pseudo-atom.
func (p *Potential) Valence() int { return int(math.Round(p.Charge)) }

// FunctionalName names the functional that the potential was made for.
func (p *Potential) FunctionalName() string {
	if p.Foreign != "" {
		return p.Foreign
	}
	return p.Functional.String()
}

// Extent is the radius beyond which f stays under fraction of its largest magnitude.
func (p *Potential) Extent(f []float64, fraction float64) float64 {
	peak := 0.0
	for _, v := range f {
		peak = max(peak, math.Abs(v))
	}
	last := len(f) - 1
	for last > 0 && math.Abs(f[last]) <= fraction*peak {
		last--
	}
	return p.Mesh.R[last]
}
