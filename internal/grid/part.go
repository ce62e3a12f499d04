package grid

import (
	"slices"

	"ksdft/internal/block"
)

// Part is some of the local points, for a stencil that acts on those alone.
type Part struct {
	// Points has the part's own, and then the others that the stencil reaches from them.
	Points []int32
	// tiles have places in Points for rows.
	tiles *tiling
}

// NewPart needs the whole grid on one rank.
func (g *Grid) NewPart(own []int32) *Part {
	part := &Part{Points: slices.Clone(own)}
	reached, cells := make([]bool, g.Rows+1), make([]Cell, len(own))
	for i, p := range own {
		cells[i] = g.Cells[p]
		centre := g.offsetOf(int(p))
		for _, stride := range g.strides {
			for step := -g.Order / 2; step <= g.Order/2; step++ {
				reached[g.numbers[centre+step*stride]] = true
			}
		}
	}
	for _, p := range own {
		reached[p] = false
	}
	for p := range g.Rows {
		if reached[p] {
			part.Points = append(part.Points, int32(p))
		}
	}
	places := slices.Repeat([]int32{int32(len(part.Points))}, g.Rows+1)
	for place, p := range part.Points {
		places[p] = int32(place)
	}
	part.tiles = g.newTiling(cells, func(number int32) int32 { return places[number] })
	return part
}

// OnPart is On for the part's own points. in has a row for each of its Points.
func (s *Schroedinger[T]) OnPart(part *Part, in block.Matrix[T]) func(out block.Matrix[T], lo int) {
	diagonal := make([]T, part.tiles.points)
	for row := range diagonal {
		diagonal[row] = s.diagonal[part.Points[row]]
	}
	return s.alongAll(func(out, centre block.Matrix[T], diagonal []T, lo, axis int) {
		s.stencil.Apply(part.tiles.of(lo, out.Rows, axis), out, in, centre, diagonal)
	}, in, diagonal)
}
