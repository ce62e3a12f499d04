package molecule

import (
	"fmt"
	"slices"
)

// Lengths in bohr.
const (
	// BondedWithin is the most room between the covalent spheres of bonded atoms: 0.45 Å, as is usual.
	BondedWithin = 0.85
	// A distance that changes by less than leastChange is the same bond or contact, on whichever side of that it ends.
	leastChange = 0.6
	// Apart is the room between covalent spheres from which fragments share no electrons.
	Apart = 4.5
)

// Bonds lists the pairs of atoms whose covalent spheres nearly touch, each with the lower number first.
func (atoms Atoms) Bonds() (bonds []Coordinate) {
	radii := atoms.Radii()
	for j := range atoms {
		for i := range j {
			if atoms[i].Position.Minus(atoms[j].Position).Norm() < radii[i]+radii[j]+BondedWithin {
				bonds = append(bonds, Coordinate{i, j})
			}
		}
	}
	return bonds
}

// BondsLostIn lists the bonds that the same atoms lack in another geometry.
func (atoms Atoms) BondsLostIn(other Atoms) []Coordinate {
	here, there, radii := atoms.Positions(), other.Positions(), atoms.Radii()
	return slices.DeleteFunc(atoms.Bonds(), func(bond Coordinate) bool {
		return bond.Value(there) < max(radii[bond[0]]+radii[bond[1]]+BondedWithin, bond.Value(here)+leastChange)
	})
}

// Label names a coordinate's atoms as chemists do, such as O1–H2.
func (atoms Atoms) Label(c Coordinate) (label string) {
	for k, atom := range c {
		if k > 0 {
			label += "–"
		}
		label += fmt.Sprintf("%v%d", atoms[atom].Element, atom+1)
	}
	return label
}
