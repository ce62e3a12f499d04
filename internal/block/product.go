package block

// Form modifies a product. The zero value overwrites C with the whole of A·B.
type Form uint8

const (
	// Accumulate adds to C.
	Accumulate Form = 1 << iota
	// TransposeA uses Aᵀ.
	TransposeA
	// UpperB promises that B is zero below its diagonal.
	UpperB
	// UpperC needs only the upper triangle of C; the rest is left undefined.
	UpperC
)

const (
	depthBlock = 128 // a strip of B stays in L1
	rowBlock   = 128 // a panel of A stays in L2
	tileRows   = 4
	twinStrip  = 32   // columns
	fetchBurst = 1024 // bytes
)

// left is the left factor with free strides: element (i, k) is data[i·row + k·depth].
type left[T Float] struct {
	data       []T
	row, depth int
}

func (a left[T]) from(i, k int) left[T] {
	return left[T]{a.data[i*a.row+k*a.depth:], a.row, a.depth}
}

// Product computes C = A·B on the calling thread. C must not overlap A or B.
func Product[T Float](c, a, b Matrix[T], form Form) { product(c, a, b, form, nil) }

// product lets ahead, unless it is nil, advance with the tiles.
func product[T Float](c, a, b Matrix[T], form Form, ahead *fetcher) {
	factor, rows, depth := left[T]{a.Data, a.Stride, 1}, a.Rows, a.Cols
	if form&TransposeA != 0 {
		factor, rows, depth = left[T]{a.Data, 1, a.Stride}, a.Cols, a.Rows
	}
	if rows != c.Rows || depth != b.Rows || b.Cols != c.Cols || depth == 0 {
		panic("block: shapes of a product do not match")
	}
	if rows == 0 || c.Cols == 0 {
		return
	}
	// The assembly checks no bounds.
	_, _, _ = c.At(rows-1, c.Cols-1), a.At(a.Rows-1, a.Cols-1), b.At(depth-1, b.Cols-1)

	depthStep := evenPart(depth, depthBlock)
	for i := 0; i < rows; i += rowBlock {
		for k := 0; k < depth; k += depthStep {
			panel := productPanel[T]{c: c, a: factor, b: b, form: form, ahead: ahead, i0: i, i1: min(i+rowBlock, rows), k0: k, k1: min(k+depthStep, depth)}
			panel.multiply()
		}
	}
}

// productPanel is rows [i0, i1) of C, from terms [k0, k1) of the sum.
type productPanel[T Float] struct {
	c              Matrix[T]
	a              left[T]
	b              Matrix[T]
	form           Form
	ahead          *fetcher
	i0, i1, k0, k1 int
}

func (p *productPanel[T]) multiply() {
	tiles := tilesFor[T](p.c.Cols)
	for j := 0; j < p.c.Cols; {
		vectors, width := 0, min(twinStrip, p.c.Cols-j)
		if tiles != nil {
			vectors, width = tiles.strip(p.c.Cols-j, tiles.widest(p.form))
		}
		p.strip(j, j+width, tiles, vectors)
		j += width
	}
}

// strip does columns [j0, j1), with the Go twin if it is given no kernels.
func (p *productPanel[T]) strip(j0, j1 int, kernels *tileKernels, vectors int) {
	rows, depth := p.i1-p.i0, p.k1-p.k0
	if p.form&UpperC != 0 {
		rows = min(rows, j1-p.i0)
	}
	if p.form&UpperB != 0 {
		depth = min(depth, j1-p.k0)
	}
	if rows <= 0 || depth <= 0 {
		return
	}
	accumulate := 0
	if p.k0 > 0 || p.form&Accumulate != 0 {
		accumulate = 1
	}
	c, a, b := p.c.Data[p.i0*p.c.Stride+j0:], p.a.from(p.i0, p.k0), p.b.Data[p.k0*p.b.Stride+j0:]
	if kernels == nil {
		productTwin(Matrix[T]{rows, j1 - j0, p.c.Stride, c}, a, Matrix[T]{depth, j1 - j0, p.b.Stride, b}, accumulate == 1)
		return
	}
	size := SizeOf[T]()
	four, one, last := kernels.product4[vectors-1], kernels.product1[vectors-1], (j1-j0-kernels.lanes)*size
	tiles := rows / tileRows
	group := tiles
	if p.ahead != nil {
		group = max(fetchBurst/p.ahead.perTile, 1)
	}
	for done := 0; done < tiles; done += group {
		count, row := min(group, tiles-done), done*tileRows
		if p.ahead != nil {
			p.ahead.advance(count)
		}
		four(pointer(c[row*p.c.Stride:]), pointer(a.data[row*a.row:]), pointer(b), count, depth, p.c.Stride*size, a.row*size, a.depth*size, p.b.Stride*size, last, accumulate)
	}
	if rest := rows % tileRows; rest > 0 {
		done := rows - rest
		one(pointer(c[done*p.c.Stride:]), pointer(a.data[done*a.row:]), pointer(b), rest, depth, p.c.Stride*size, a.row*size, a.depth*size, p.b.Stride*size, last, accumulate)
	}
}

func productTwin[T Float](c Matrix[T], a left[T], b Matrix[T], accumulate bool) {
	for i := range c.Rows {
		out := c.Row(i)
		if !accumulate {
			clear(out)
		}
		for k := range b.Rows {
			factor := a.data[i*a.row+k*a.depth]
			for j, v := range b.Row(k)[:len(out)] {
				out[j] += factor * v
			}
		}
	}
}
