package poisson

import "ksdft/internal/block"

// Patch is a set of functions f_a(x)·g_b(y)·h_c(z) on a part of a field.
// Their coefficients form a matrix with rows (a, b) and columns c.
type Patch[T block.Float] []patchPart[T]

// patchPart is a box within the field, whose lines along z are contiguous.
type patchPart[T block.Float] struct {
	start, planeStride, lineStride int
	// functions[axis] is functions × points, and lastTransposed is that along z transposed.
	functions      [3]block.Matrix[T]
	lastTransposed block.Matrix[T]
}

// patchScratch holds a part after its transform along y (planes), and also along x (lines).
type patchScratch[T block.Float] struct{ planes, lines []T }

// stages are views of a patchScratch for one part.
type stages[T block.Float] struct {
	// planes has a row for each x, and lines one for each function along x; byPair is lines with a row for each (a, b).
	planes, lines, byPair block.Matrix[T]
}

func (s *patchScratch[T]) stagesFor(p *patchPart[T]) stages[T] {
	x, y, z := p.functions[0], p.functions[1], p.functions[2]
	stride := block.StrideFor[T](z.Cols)
	width := y.Rows * stride
	if len(s.planes) < x.Cols*width {
		s.planes = block.Aligned[T](x.Cols * width)
	}
	if len(s.lines) < x.Rows*width {
		s.lines = block.Aligned[T](x.Rows * width)
	}
	return stages[T]{
		planes: block.View(s.planes, x.Cols, width),
		lines:  block.View(s.lines, x.Rows, width),
		byPair: block.View(s.lines, x.Rows*y.Rows, stride).Columns(0, z.Cols),
	}
}

// plane views the part's y × z values in a field at one x, and their place in the stages.
func (p *patchPart[T]) plane(field []T, s stages[T], x int) (values, transformed block.Matrix[T]) {
	y, length := p.functions[1], p.functions[2].Cols
	values = block.Matrix[T]{Rows: y.Cols, Cols: length, Stride: p.lineStride, Data: field[p.start+x*p.planeStride:]}
	transformed = block.Matrix[T]{Rows: y.Rows, Cols: length, Stride: s.byPair.Stride, Data: s.planes.Row(x)}
	return values, transformed
}

// gather sets each coefficient to the sum over the points of the field times its function.
func (patch Patch[T]) gather(coefficients block.Matrix[T], field []T, scratch *patchScratch[T]) {
	clear(coefficients.All())
	for i := range patch {
		p := &patch[i]
		s := scratch.stagesFor(p)
		for x := range s.planes.Rows {
			values, transformed := p.plane(field, s, x)
			block.Product(transformed, p.functions[1], values, 0)
		}
		block.Product(s.lines, p.functions[0], s.planes, 0)
		block.Product(coefficients.Padded(), s.byPair, p.lastTransposed.Padded(), block.Accumulate)
	}
}

// spread adds the functions times their coefficients to the field.
func (patch Patch[T]) spread(field []T, coefficients block.Matrix[T], scratch *patchScratch[T]) {
	for i := range patch {
		p := &patch[i]
		s := scratch.stagesFor(p)
		block.Product(s.byPair.Padded(), coefficients, p.functions[2].Padded(), 0)
		block.Product(s.planes, p.functions[0], s.lines, block.TransposeA)
		for x := range s.planes.Rows {
			values, transformed := p.plane(field, s, x)
			block.Product(values, p.functions[1], transformed, block.TransposeA|block.Accumulate)
		}
	}
}
