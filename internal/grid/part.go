package grid

import (
	"slices"

	"ksdft/internal/block"
)

// Part is some of the local points, for a stencil that acts on those alone.
type Part struct {
	// Points has the part's own, and then the others that the stencil reaches from them.
	Points []int32
	own    int
	// neighbours is block.Stencil's table, with places in Points for rows.
	neighbours []int32
}

// NewPart needs the whole grid on one rank.
func (g *Grid) NewPart(own []int32) *Part {
	arm := g.Order + 1
	part := &Part{Points: slices.Clone(own), own: len(own)}
	reached := make([]bool, g.Rows+1)
	for _, p := range own {
		part.neighbours = append(part.neighbours, g.neighbours[3*arm*int(p):][:3*arm]...)
	}
	for entries := range slices.Chunk(part.neighbours, arm) {
		for _, p := range entries[1:] {
			reached[p] = true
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
	places := make([]int32, g.Rows+1)
	places[g.Rows] = int32(len(part.Points))
	for place, p := range part.Points {
		places[p] = int32(place)
	}
	for entries := range slices.Chunk(part.neighbours, arm) {
		for k, p := range entries[1:] {
			entries[1+k] = places[p]
		}
	}
	return part
}

// OnPart is On for the part's own points. in has a row for each of its Points.
func (s *Schroedinger[T]) OnPart(part *Part, in block.Matrix[T]) func(out block.Matrix[T], lo int) {
	stencil := s.stencil
	stencil.Neighbours = part.neighbours
	diagonal := make([]T, part.own)
	for row := range diagonal {
		diagonal[row] = s.diagonal[part.Points[row]]
	}
	return func(out block.Matrix[T], lo int) {
		stencil.Apply(out, in, in.Slice(lo, in.Rows), diagonal[lo:], lo, 0, 3)
	}
}
