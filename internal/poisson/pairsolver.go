package poisson

import "ksdft/internal/block"

// PairSolver is one thread's field on a window, and its scratch memory.
type PairSolver[T block.Float] struct {
	pairs *Pairs[T]
	// parts are the window, and the boxes after the first.
	parts []fieldPart[T]

	transforms transformScratch[T]
	patch      patch[T]
	patches    patchScratch[T]
}

type fieldPart[T block.Float] struct {
	*transform[T]
	lo     [3]int
	values []T
}

// NewSolver returns a solver, whose field is undefined until SetProduct.
func (p *Pairs[T]) NewSolver() *PairSolver[T] {
	s := &PairSolver[T]{pairs: p, parts: make([]fieldPart[T], len(p.boxes))}
	for i, box := range p.boxes {
		s.parts[i] = fieldPart[T]{transform: p.transforms[box.size()], lo: box.lo}
	}
	return s
}

// eachHalfPlane visits the field's lines, with where they lie in an orbital.
func (s *PairSolver[T]) eachHalfPlane(visit func(field, inOrbital block.Lines[T], count, width int)) {
	for i, part := range s.parts {
		box, count := &s.pairs.boxes[i], part.size[1]/2
		width := block.Matrix[T]{Cols: part.size[2]}.Padded().Cols
		for x := range part.size[0] {
			for half := range 2 {
				field := block.Lines[T]{Data: part.values, First: part.place(x, half*count, 0), Step: (2*half - 1) * part.lineStride}
				first := box.place([3]int{part.lo[0] + x, part.lo[1] + half*count, part.lo[2]})
				visit(field, block.Lines[T]{First: first, Step: box.lineStride}, count, width)
			}
		}
	}
}

// SetProduct makes the field the product of two orbitals, on a window that has been prepared.
func (s *PairSolver[T]) SetProduct(w Window, first, second []T) {
	s.parts[0].transform = s.pairs.transforms[w.Size]
	s.parts[0].lo = w.Lo
	for i := range s.parts {
		matrixIn(&s.parts[i].values, 4, s.parts[i].quadrantSize)
	}
	s.eachHalfPlane(func(field, at block.Lines[T], count, width int) {
		block.LineProducts(field, 1, at.In(first), at.In(second), count, width, 0)
	})
}

// AddProduct adds factor times the field times an orbital to another.
func (s *PairSolver[T]) AddProduct(out []T, factor float64, orbital []T) {
	s.eachHalfPlane(func(field, at block.Lines[T], count, width int) {
		block.LineProducts(at.In(out), factor, field, at.In(orbital), count, width, block.Accumulate)
	})
}

// Solve replaces the density in the field by its potential.
func (s *PairSolver[T]) Solve() {
	atNodes := s.farPotentials()
	for _, part := range s.parts {
		part.solve(part.values, &s.transforms)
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
				charges = append(charges, s.pairs.shape.Volume()*float64(sum))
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
