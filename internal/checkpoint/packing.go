package checkpoint

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Packing describes blocks of orbitals within a point group. Column k of a spin's block is the sum, over that
// spin's sectors and their d partners a, of √d·ψ_a for the level a·n + k, where n is a d-th of the levels, rounded up.
type Packing struct {
	Group   string   `json:"group"`
	Sectors []Sector `json:"sectors"`
}

// Sector is the orbitals of one spin and irreducible representation.
type Sector struct {
	Spin int `json:"spin"`
	// Size is d, and each of the Levels has d orbitals.
	Size   int `json:"size"`
	Levels int `json:"levels"`
	// Matrices has the representation's for each operation of the group, row by row.
	Matrices []float64 `json:"matrices"`
}

// Matches reports the same filling of the same representations, in the same basis.
func (p *Packing) Matches(other *Packing) bool {
	return p.Group == other.Group && slices.EqualFunc(p.Sectors, other.Sectors, func(a, b Sector) bool {
		return a.Spin == b.Spin && a.Size == b.Size && a.Levels == b.Levels && floats.EqualApprox(a.Matrices, b.Matrices, 1e-9)
	})
}

// orbitalsIn is how many a spin's block of so many columns holds, or 0 if that is the wrong width.
func (p *Packing) orbitalsIn(spin, columns int) (orbitals int) {
	width := 0
	for _, s := range p.Sectors {
		if s.Spin == spin && s.Size > 0 {
			width = max(width, (s.Levels+s.Size-1)/s.Size)
			orbitals += s.Size * s.Levels
		}
	}
	if width != columns {
		return 0
	}
	return orbitals
}
