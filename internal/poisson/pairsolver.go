package poisson

import (
	"cmp"
	"math"

	"ksdft/internal/block"
)

// PairSolver is one thread's field on a window, and its scratch memory.
type PairSolver[T block.Float] struct {
	pairs *Pairs[T]
	// parts are the window, and the boxes after the first.
	parts []fieldPart[T]

	patch   patch[T]
	patches patchScratch[T]
}

type fieldPart[T block.Float] struct {
	transform[T]
	lo      [3]int
	window  Window
	values  []T
	scratch transformScratch[T]
}

// NewSolver returns a solver, whose field is undefined until SetProduct.
func (p *Pairs[T]) NewSolver() *PairSolver[T] {
	s := &PairSolver[T]{pairs: p, parts: make([]fieldPart[T], len(p.boxes))}
	for i := 1; i < len(p.boxes); i++ {
		s.setWindow(i, Window{Lo: p.boxes[i].lo, Size: p.boxes[i].size(), Charged: true})
	}
	return s
}

func (s *PairSolver[T]) setWindow(i int, w Window) {
	p, part := s.pairs, &s.parts[i]
	switch {
	case part.window == w:
	case p.alpha > 0:
		part.transform = *p.bands[w.Size]
	default:
		var tables [3]*axisTables[T]
		for axis, shared := range p.axesOf(w) {
			tables[axis] = p.tables[shared].within(w.Lo[axis]-shared.lo, w.Size[axis])
		}
		part.useModes(tables, p.kernel, min(p.quality.band, cmp.Or(w.Band, 1))*math.Pi/p.shape.Spacing, &part.scratch)
	}
	part.lo, part.window = w.Lo, w
	matrixIn(&part.values, part.size[0], part.planeStride)
}

// eachPlane visits the field's lines, with where they lie in an orbital.
func (s *PairSolver[T]) eachPlane(visit func(field, inOrbital block.Lines[T], count, width int)) {
	for i := range s.parts {
		part, box := &s.parts[i], &s.pairs.boxes[i]
		width := block.Matrix[T]{Cols: part.size[2]}.Padded().Cols
		for x := range part.size[0] {
			field := block.Lines[T]{Data: part.values, First: part.place(x, 0, 0), Step: part.lineStride}
			first := box.place([3]int{part.lo[0] + x, part.lo[1], part.lo[2]})
			visit(field, block.Lines[T]{First: first, Step: box.lineStride}, part.size[1], width)
		}
	}
}

// SetProduct makes the field the charges of the product of two orbitals, on a window that has been prepared.
func (s *PairSolver[T]) SetProduct(w Window, first, second []T) {
	s.setWindow(0, w)
	s.eachPlane(func(field, at block.Lines[T], count, width int) {
		block.LineProducts(field, 1, at.In(first), at.In(second), count, width, 0)
	})
}

// AddProduct adds factor times the field times an orbital to another.
func (s *PairSolver[T]) AddProduct(out []T, factor float64, orbital []T) {
	s.eachPlane(func(field, at block.Lines[T], count, width int) {
		block.LineProducts(at.In(out), factor, field, at.In(orbital), count, width, block.Accumulate)
	})
}

// Solve replaces the charges in the field by their potential.
func (s *PairSolver[T]) Solve() {
	atNodes := s.farPotentials()
	for i := range s.parts {
		s.parts[i].solve(s.parts[i].values, &s.parts[i].scratch)
	}
	for i, nodes := range s.pairs.nodes {
		s.Spread(atNodes[i], nodes)
	}
}

// farPotentials is, at each box's nodes, the potential of the density in the others.
func (s *PairSolver[T]) farPotentials() (atNodes []block.Matrix[T]) {
	far := s.pairs.far
	var charges []float64
	for _, nodes := range s.pairs.nodes {
		sums := block.New[T](far.order*far.order, far.order)
		s.Gather(sums, nodes)
		for row := range sums.Rows {
			for _, sum := range sums.Row(row) {
				charges = append(charges, (s.pairs.kernel.FullRange+s.pairs.kernel.LongRange)*float64(sum))
			}
		}
	}
	for i := range s.pairs.nodes {
		atNodes = append(atNodes, tabulate[T](far.order*far.order, far.order, func(row, z int) float64 {
			return far.potentialAt((i*far.order*far.order+row)*far.order+z, charges)
		}))
	}
	return atNodes
}
