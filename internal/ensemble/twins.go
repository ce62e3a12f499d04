// Package ensemble compares structures of one molecule: which are the same, and what share each has.
package ensemble

import (
	"math"

	"ksdft/internal/molecule"
	"ksdft/internal/units"
)

// Structure is what tells one from another.
type Structure struct {
	Atoms        molecule.Atoms
	Masses       []float64
	Multiplicity int
	Energy       float64
}

// Tolerance is how far the same structure's heavy atoms and hydrogens may differ, in bohr, and its energy in hartree.
type Tolerance struct{ Heavy, Hydrogen, Energy float64 }

var (
	// Relaxed allows for a soft torsion's few degrees, and a methyl's 35°. Other minima lie 60° away, or more.
	Relaxed = Tolerance{Heavy: 0.3 / units.AngstromPerBohr, Hydrogen: 0.6 / units.AngstromPerBohr, Energy: 0.1 / units.KcalPerHartree}
	// Given allows for rounding alone.
	Given = Tolerance{Heavy: 0.01, Hydrogen: 0.01, Energy: Relaxed.Energy}
)

// Twin says that a structure is an earlier one, or its mirror image. The match takes that Original to it.
type Twin struct {
	molecule.Match
	Original int
}

// Twins is nil for each structure that is the first of its kind.
func (t Tolerance) Twins(structures []Structure) []*Twin {
	twins := make([]*Twin, len(structures))
	for n, s := range structures {
		for original := 0; original < n && twins[n] == nil; original++ {
			if twins[original] != nil {
				continue
			}
			if match, found := t.Same(structures[original], s); found {
				twins[n] = &Twin{Match: match, Original: original}
			}
		}
	}
	return twins
}

// Same takes a mirror image for the same.
func (t Tolerance) Same(a, b Structure) (match molecule.Match, found bool) {
	if a.Multiplicity != b.Multiplicity || math.Abs(a.Energy-b.Energy) > t.Energy {
		return match, false
	}
	if match, found = t.match(a, b, false); found {
		return match, true
	}
	return t.match(a, b, true)
}

// IsChiral reports a structure that no rotation takes to its mirror image.
func (t Tolerance) IsChiral(s Structure) bool {
	_, found := t.match(s, s, true)
	return !found
}

func (t Tolerance) match(a, b Structure, mirrored bool) (molecule.Match, bool) {
	const sameMass = 1e-3 // daltons
	match, found := molecule.Likeness{
		Heavy:    t.Heavy,
		Hydrogen: t.Hydrogen,
		Mirrored: mirrored,
		Alike:    func(i, j int) bool { return math.Abs(a.Masses[i]-b.Masses[j]) < sameMass },
	}.Find(a.Atoms, b.Atoms)
	if !found {
		return match, false
	}
	// A proton may cross a short hydrogen bond within the tolerance.
	var renumbered molecule.Atoms
	for _, partner := range match.Partner {
		renumbered = append(renumbered, b.Atoms[partner])
	}
	return match, len(a.Atoms.BondsLostIn(renumbered))+len(renumbered.BondsLostIn(a.Atoms)) == 0
}
