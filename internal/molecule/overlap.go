package molecule

// closestApproach is the distance in bohr below which two atoms count as overlapping.
const closestApproach = 0.5

// Radii are the covalent radii, in bohr.
func (atoms Atoms) Radii() []float64 {
	radii := make([]float64, len(atoms))
	for i, a := range atoms {
		radii[i] = a.Element.CovalentRadius()
	}
	return radii
}

// Overlap finds a pair of atoms too close for any pseudopotential, with i < j.
func (atoms Atoms) Overlap() (i, j int, found bool) {
	radii := atoms.Radii()
	for j := range atoms {
		for i := range j {
			d, limit := atoms[i].Position.Minus(atoms[j].Position), max(closestApproach, 0.3*(radii[i]+radii[j]))
			if !(d.Dot(d) >= limit*limit) {
				return i, j, true
			}
		}
	}
	return 0, 0, false
}
