package poisson

import "ksdft/internal/block"

// patch is some Functions on a field.
type patch[T block.Float] []patchPiece[T]

// patchPiece is a box of the field's values, whose lines along z are contiguous.
type patchPiece[T block.Float] struct {
	values                  []T
	planeStride, lineStride int
	// functions[axis] is functions × points, and lastTransposed is that along z transposed.
	functions      [3]block.Matrix[T]
	lastTransposed block.Matrix[T]
}

// patchScratch holds a piece after its transform along y (planes), and also along x (lines).
type patchScratch[T block.Float] struct{ planes, lines []T }

// stages are views of a patchScratch for one piece.
type stages[T block.Float] struct {
	// planes has a row for each x, and lines one for each function along x; byPair is lines with a row for each (a, b).
	planes, lines, byPair block.Matrix[T]
}

func (s *patchScratch[T]) stagesFor(p *patchPiece[T]) stages[T] {
	x, y, z := p.functions[0], p.functions[1], p.functions[2]
	stride := block.StrideFor[T](z.Cols)
	lines := matrixIn(&s.lines, x.Rows, y.Rows*stride)
	return stages[T]{
		planes: matrixIn(&s.planes, x.Cols, y.Rows*stride),
		lines:  lines,
		byPair: block.View(lines.Data, x.Rows*y.Rows, stride).Columns(0, z.Cols),
	}
}

// plane views the piece's y × z values at one x, and their place in the stages.
func (p *patchPiece[T]) plane(s stages[T], x int) (values, transformed block.Matrix[T]) {
	y, length := p.functions[1], p.functions[2].Cols
	values = block.Matrix[T]{Rows: y.Cols, Cols: length, Stride: p.lineStride, Data: p.values[x*p.planeStride:]}
	transformed = block.Matrix[T]{Rows: y.Rows, Cols: length, Stride: s.byPair.Stride, Data: s.planes.Row(x)}
	return values, transformed
}

// gather sets each coefficient to the sum over the points of the field times its function.
func (pieces patch[T]) gather(coefficients block.Matrix[T], scratch *patchScratch[T]) {
	clear(coefficients.All())
	for i := range pieces {
		p := &pieces[i]
		s := scratch.stagesFor(p)
		for x := range s.planes.Rows {
			values, transformed := p.plane(s, x)
			block.Product(transformed, p.functions[1], values, 0)
		}
		block.Product(s.lines, p.functions[0], s.planes, 0)
		block.Product(coefficients.Padded(), s.byPair, p.lastTransposed.Padded(), block.Accumulate)
	}
}

// spread adds the functions times their coefficients to the field.
func (pieces patch[T]) spread(coefficients block.Matrix[T], scratch *patchScratch[T]) {
	for i := range pieces {
		p := &pieces[i]
		s := scratch.stagesFor(p)
		block.Product(s.byPair.Padded(), coefficients, p.functions[2].Padded(), 0)
		block.Product(s.planes, p.functions[0], s.lines, block.TransposeA)
		for x := range s.planes.Rows {
			values, transformed := p.plane(s, x)
			block.Product(values, p.functions[1], transformed, block.TransposeA|block.Accumulate)
		}
	}
}
