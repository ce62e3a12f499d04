package molecule

import (
	"math"
	"slices"
)

// Likeness says when two geometries are the same, however they are numbered and wherever they lie.
type Likeness struct {
	// Heavy and Hydrogen are how far such an atom may be from its partner, in bohr.
	Heavy, Hydrogen float64
	// Mirrored looks for a mirror image instead.
	Mirrored bool
	// Alike, unless nil, must also allow that an atom of the first stands for one of the second.
	Alike func(first, second int) bool
}

// Match takes each atom a of one geometry to atom Partner[a] of another.
type Match struct {
	Motion
	Partner []int
}

// Find tries each pair of atoms in second as the partners of two in first that fix its orientation.
func (l Likeness) Find(first, second Atoms) (match Match, found bool) {
	if len(first) != len(second) {
		return match, false
	}
	m := matcher{Likeness: l, first: first, second: second, determinant: 1}
	if l.Mirrored {
		m.determinant = -1
	}
	here, there := Centred(first.Positions()), Centred(second.Positions())
	p, q := anchors(first, here)
	slack := 2 * max(l.Heavy, l.Hydrogen)
	fits := func(a, b int) bool { return m.isAlike(a, b) && math.Abs(here[a].Norm()-there[b].Norm()) < slack }
	own := frameOf(here[p], here[q]).Components(here)
	for i := range second {
		for j := 0; j < len(second) && fits(p, i); j++ {
			if !fits(q, j) || math.Abs(here[p].Minus(here[q]).Norm()-there[i].Minus(there[j]).Norm()) > slack {
				continue
			}
			frame := frameOf(there[i], there[j])
			frame[2] = frame[2].Times(m.determinant)
			if match, found = m.refine(Motion{Images: frame, To: Mean(second.Positions())}.Apply(own)); found {
				return match, true
			}
		}
	}
	return match, false
}

// anchors are the atom furthest from the centre, and that furthest from its line. Hydrogens may swing, so they count for less.
func anchors(atoms Atoms, centred []Vector) (p, q int) {
	furthest := func(distance func(Vector) float64) (best int) {
		most := -1.0
		for a, r := range centred {
			d := distance(r)
			if atoms[a].Element == Hydrogen {
				d /= 3
			}
			if d > most {
				best, most = a, d
			}
		}
		return best
	}
	p = furthest(Vector.Norm)
	return p, furthest(func(r Vector) float64 { return r.Cross(centred[p]).Norm() })
}

// frameOf has its first axis along p, and q in the plane of the first two.
func frameOf(p, q Vector) Axes {
	const tiny = 1e-6
	if p.Norm() < tiny {
		return PlainAxes
	}
	x := p.Unit()
	z := x.Cross(q)
	if z.Norm() < tiny {
		z = Perpendicular(x)
	}
	z = z.Unit()
	return Axes{x, z.Cross(x), z}
}

type matcher struct {
	Likeness
	first, second Atoms
	determinant   float64
}

func (m matcher) isAlike(a, b int) bool {
	return m.first[a].Element == m.second[b].Element && (m.Alike == nil || m.Alike(a, b))
}

// refine pairs atoms from a rough placement of the first, superposes them, and does both again.
func (m matcher) refine(placed []Vector) (match Match, found bool) {
	targets := make([]Vector, len(placed))
	for range 2 {
		if match.Partner = m.nearest(placed); match.Partner == nil {
			return match, false
		}
		for a, b := range match.Partner {
			targets[a] = m.second[b].Position
		}
		match.Motion = superpose(m.first.Positions(), targets, m.determinant)
		placed = match.Apply(m.first.Positions())
	}
	for a, p := range placed {
		most := m.Heavy
		if m.first[a].Element == Hydrogen {
			most = m.Hydrogen
		}
		if p.Minus(targets[a]).Norm() > most {
			return match, false
		}
	}
	return match, true
}

// nearest gives each atom the nearest like one that is still free. It is nil if one has none within reach.
func (m matcher) nearest(placed []Vector) (partners []int) {
	for a, p := range placed {
		best, least := -1, 4*max(m.Heavy, m.Hydrogen)
		for b, atom := range m.second {
			if d := p.Minus(atom.Position).Norm(); d < least && m.isAlike(a, b) && !slices.Contains(partners, b) {
				best, least = b, d
			}
		}
		if best < 0 {
			return nil
		}
		partners = append(partners, best)
	}
	return partners
}

// Carry takes a vector at each atom of the first geometry to its partner.
func (m Match) Carry(vectors []Vector) []Vector {
	carried := make([]Vector, len(vectors))
	for a, v := range vectors {
		carried[m.Partner[a]] = m.Images.Compose(v)
	}
	return carried
}
