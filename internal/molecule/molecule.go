// Package molecule holds atoms, elements and internal coordinates. Lengths are in bohr.
package molecule

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// Vector is a position, displacement or force.
type Vector [3]float64

// Plus is v + w.
func (v Vector) Plus(w Vector) Vector { return Vector{v[0] + w[0], v[1] + w[1], v[2] + w[2]} }

// Minus is v − w.
func (v Vector) Minus(w Vector) Vector { return Vector{v[0] - w[0], v[1] - w[1], v[2] - w[2]} }

// Times is f·v.
func (v Vector) Times(f float64) Vector { return Vector{f * v[0], f * v[1], f * v[2]} }

// Dot is v·w.
func (v Vector) Dot(w Vector) float64 { return v[0]*w[0] + v[1]*w[1] + v[2]*w[2] }

// Cross is v × w.
func (v Vector) Cross(w Vector) Vector {
	return Vector{v[1]*w[2] - v[2]*w[1], v[2]*w[0] - v[0]*w[2], v[0]*w[1] - v[1]*w[0]}
}

// Norm is |v|.
func (v Vector) Norm() float64 { return math.Sqrt(v.Dot(v)) }

// Unit is v/|v|.
func (v Vector) Unit() Vector { return v.Times(1 / v.Norm()) }

// Flatten lists the components of all the vectors.
func Flatten(vectors []Vector) (flat []float64) {
	for _, v := range vectors {
		flat = append(flat, v[:]...)
	}
	return flat
}

// Vectors undoes Flatten.
func Vectors(flat []float64) (vectors []Vector) {
	for v := range slices.Chunk(flat, 3) {
		vectors = append(vectors, Vector(v))
	}
	return vectors
}

// Atom is a nucleus.
type Atom struct {
	Element  Element `json:"element"`
	Position Vector  `json:"position"`
}

// Atoms is a molecule, in the user's order.
type Atoms []Atom

// Positions returns a copy of the positions.
func (atoms Atoms) Positions() []Vector {
	positions := make([]Vector, len(atoms))
	for i, a := range atoms {
		positions[i] = a.Position
	}
	return positions
}

// At returns the same atoms at other positions.
func (atoms Atoms) At(positions []Vector) Atoms {
	moved := slices.Clone(atoms)
	for i := range moved {
		moved[i].Position = positions[i]
	}
	return moved
}

// Mean is the average of the vectors.
func Mean(vectors []Vector) (mean Vector) {
	for _, v := range vectors {
		mean = mean.Plus(v)
	}
	return mean.Times(1 / float64(len(vectors)))
}

// Centred returns the vectors less their mean.
func Centred(vectors []Vector) []Vector {
	mean, centred := Mean(vectors), make([]Vector, len(vectors))
	for i, v := range vectors {
		centred[i] = v.Minus(mean)
	}
	return centred
}

// Elements lists the distinct elements by atomic number.
func (atoms Atoms) Elements() []Element {
	elements := make([]Element, len(atoms))
	for i, a := range atoms {
		elements[i] = a.Element
	}
	slices.Sort(elements)
	return slices.Compact(elements)
}

// Count is the number of atoms of an element.
func (atoms Atoms) Count(e Element) (n int) {
	for _, a := range atoms {
		if a.Element == e {
			n++
		}
	}
	return n
}

// NuclearCharge is the sum of the atomic numbers.
func (atoms Atoms) NuclearCharge() (sum int) {
	for _, a := range atoms {
		sum += int(a.Element)
	}
	return sum
}

// Formula is in Hill's order: with carbon, C and H first; the rest alphabetically.
func (atoms Atoms) Formula() string {
	elements, organic := atoms.Elements(), atoms.Count(Carbon) > 0
	key := func(e Element) string {
		if organic && (e == Carbon || e == Hydrogen) {
			return " " + e.String()
		}
		return e.String()
	}
	slices.SortFunc(elements, func(a, b Element) int { return strings.Compare(key(a), key(b)) })
	var formula strings.Builder
	for _, e := range elements {
		formula.WriteString(e.String())
		if n := atoms.Count(e); n > 1 {
			formula.WriteString(strconv.Itoa(n))
		}
	}
	return formula.String()
}

// Longest is the greatest length among the vectors.
func Longest(vectors []Vector) (length float64) {
	for _, v := range vectors {
		length = max(length, v.Norm())
	}
	return length
}

// Fragments groups the atoms that are linked by gaps of less than room between their covalent spheres, in bohr.
func (atoms Atoms) Fragments(room float64) (fragments [][]int) {
	radii, taken := atoms.Radii(), make([]bool, len(atoms))
	for first := range atoms {
		if taken[first] {
			continue
		}
		members := []int{first}
		taken[first] = true
		for k := 0; k < len(members); k++ {
			i := members[k]
			for j := range atoms {
				if !taken[j] && atoms[i].Position.Minus(atoms[j].Position).Norm() < radii[i]+radii[j]+room {
					members = append(members, j)
					taken[j] = true
				}
			}
		}
		fragments = append(fragments, members)
	}
	return fragments
}

// HasOrderOf reports the same elements in the same order.
func (atoms Atoms) HasOrderOf(other Atoms) bool {
	return slices.EqualFunc(atoms, other, func(a, b Atom) bool { return a.Element == b.Element })
}

// AddVectors adds each term to its sum.
func AddVectors(sums, terms []Vector) {
	for a, v := range terms {
		sums[a] = sums[a].Plus(v)
	}
}
