package packed

import (
	"ksdft/internal/block"
	"ksdft/internal/checkpoint"
	"ksdft/internal/optimize"
)

// Stored has a frame's orbitals on the whole grid: packed, or with a column each.
func (m *Model[T]) Stored(x optimize.Frame[T], packed bool) ([]block.Matrix[T], *checkpoint.Packing) {
	if packed {
		return m.Packed(x), m.Packing(x)
	}
	return Expand(m.Grid.Team, m.FrameLayout(), x), nil
}

// Packing says what the packed columns of a frame mean.
func (m *Model[T]) Packing(x optimize.Frame[T]) *checkpoint.Packing {
	p := &checkpoint.Packing{Group: m.group.Name()}
	for k, s := range m.Sectors {
		sector := checkpoint.Sector{Spin: s.Spin, Size: m.size(s), Levels: x[k].Cols}
		for _, matrix := range m.irreps[s.Irrep] {
			for a := range matrix.Rows {
				sector.Matrices = append(sector.Matrices, matrix.Row(a)...)
			}
		}
		p.Sectors = append(p.Sectors, sector)
	}
	return p
}

// Packed has the packed columns of each spin with electrons.
func (m *Model[T]) Packed(x optimize.Frame[T]) (blocks []block.Matrix[T]) {
	for spin := range m.Spins() {
		p := packing[T]{Wedge: m.Wedge, sectors: m.Sectors, spin: spin}
		if columns := p.columns(x); columns > 0 {
			blocks = append(blocks, block.New[T](m.Grid.Rows, columns))
			p.pack(blocks[spin], x)
		}
	}
	return blocks
}

// Unpacked is the inverse of Packed.
func (m *Model[T]) Unpacked(blocks []block.Matrix[T], stored *checkpoint.Packing) (x optimize.Frame[T]) {
	for k, s := range m.Sectors {
		x = append(x, block.New[T](m.spaces[s.Irrep].Rows, stored.Sectors[k].Levels))
	}
	for spin, columns := range blocks {
		packing[T]{Wedge: m.Wedge, sectors: m.Sectors, spin: spin}.unpack(x, columns)
	}
	return x
}
