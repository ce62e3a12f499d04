package poisson

import "ksdft/internal/block"

// transform convolves with both bands on a box of one size. The box lies in a field as four
// quadrants, each mirrored so that x and y count from the centre. Lines along z are whole.
type transform[T block.Float] struct {
	size                                  [3]int
	quadrantSize, planeStride, lineStride int
	// alongX[parity] is the planes' waves × the points of half the axis, and fromX its transpose.
	alongX, fromX [2]block.Matrix[T]
	planes        []wavePlane[T]
	// butterfly makes the quadrants' sums and differences. It also undoes that, but for a factor.
	butterfly block.Matrix[T]
}

func (t *transform[T]) tabulate(size [3]int, alpha, highest, spacing float64) {
	t.size = size
	t.lineStride = block.StrideFor[T](size[2])
	t.planeStride = block.StrideFor[T](size[1] / 2 * t.lineStride)
	t.quadrantSize = size[0] / 2 * t.planeStride
	t.butterfly = block.View([]T{1, 1, 1, 1, 1, -1, 1, -1, 1, 1, -1, -1, 1, -1, -1, 1}, 4, 4)
	short, long := shortBand(size, alpha, highest), longBand(size, alpha)
	t.planes = planesOf[T](short, size, spacing)
	first := len(t.planes)
	t.planes = append(t.planes, planesOf[T](long, size, spacing)...)
	for parity := range 2 {
		t.alongX[parity] = tabulate[T](len(t.planes), size[0]/2, func(m, i int) float64 {
			if m < first {
				return wave(short.periods[0], parity, m, float64(i)+0.5)
			}
			return wave(long.periods[0], parity, m-first, float64(i)+0.5)
		})
		t.fromX[parity] = t.alongX[parity].Transposed()
	}
}

// place is the index in a field of a point that counts from the box's corner.
func (t *transform[T]) place(x, y, z int) int {
	x, belowX := mirror(x, t.size[0])
	y, belowY := mirror(y, t.size[1])
	return (belowX+2*belowY)*t.quadrantSize + x*t.planeStride + y*t.lineStride + z
}

// mirror gives a point's distance from the centre of a side, and 1 if it lies below it.
func mirror(point, side int) (distance, below int) {
	if point < side/2 {
		return side/2 - 1 - point, 1
	}
	return point - side/2, 0
}

// transformScratch grows as it is needed.
type transformScratch[T block.Float] struct {
	// spectra are the quadrants' sums and differences transformed along x, and folded is a strip of them before that.
	spectra, folded []T
	// half is a plane transformed along y, and full also along z.
	half, full []T
}

// matrixIn views a buffer with undefined contents, and replaces it if it is too short.
func matrixIn[T block.Float](buffer *[]T, rows, stride int) block.Matrix[T] {
	if len(*buffer) < rows*stride {
		*buffer = block.Aligned[T](rows * stride)
	}
	return block.View(*buffer, rows, stride)
}

// stripWidth is the columns that are folded and transformed along x at a time, in cache.
const stripWidth = 384

// solve replaces the density in a field by its potential.
func (t *transform[T]) solve(field []T, scratch *transformScratch[T]) {
	points, waves := t.size[0]/2, len(t.planes)
	spectra := matrixIn(&scratch.spectra, 4*waves, t.planeStride)
	folded := matrixIn(&scratch.folded, 4*points, block.StrideFor[T](stripWidth))
	// at has the strip from column lo on at one x, with a row for each quadrant.
	at := func(x, lo, width int) (plain, sums block.Matrix[T]) {
		plain = block.Matrix[T]{Rows: 4, Cols: width, Stride: t.quadrantSize, Data: field[x*t.planeStride+lo:]}
		sums = block.Matrix[T]{Rows: 4, Cols: width, Stride: points * folded.Stride, Data: folded.Data[x*folded.Stride:]}
		return plain, sums
	}
	// of has the same strip for one of the sums, and its transform.
	of := func(q, lo, width int) (sum, spectrum block.Matrix[T]) {
		return folded.Slice(q*points, (q+1)*points).Columns(0, width), spectra.Slice(q*waves, (q+1)*waves).Columns(lo, lo+width)
	}
	for lo := 0; lo < t.planeStride; lo += stripWidth {
		width := min(stripWidth, t.planeStride-lo)
		for x := range points {
			plain, sums := at(x, lo, width)
			block.Product(sums, t.butterfly, plain, 0)
		}
		for q := range 4 {
			sum, spectrum := of(q, lo, width)
			block.Product(spectrum, t.alongX[q&1], sum, 0)
		}
	}
	for kx := range t.planes {
		for q := range 4 {
			plane := block.View(spectra.Row(q*waves+kx), t.size[1]/2, t.lineStride)
			t.planes[kx].convolve(plane.Columns(0, t.size[2]), q>>1, scratch)
		}
	}
	for lo := 0; lo < t.planeStride; lo += stripWidth {
		width := min(stripWidth, t.planeStride-lo)
		for q := range 4 {
			sum, spectrum := of(q, lo, width)
			block.Product(sum, t.fromX[q&1], spectrum, 0)
		}
		for x := range points {
			plain, sums := at(x, lo, width)
			block.Product(plain, t.butterfly, sums, 0)
		}
	}
}

// convolve takes a y × z plane of one parity along y to its waves and back.
func (w *wavePlane[T]) convolve(plane block.Matrix[T], parity int, scratch *transformScratch[T]) {
	half := matrixIn(&scratch.half, w.kernel.Rows, plane.Stride).Columns(0, plane.Cols)
	full := matrixIn(&scratch.full, w.kernel.Rows, w.kernel.Stride).Columns(0, w.kernel.Cols)
	block.Product(half.Padded(), w.alongY[parity], plane.Padded(), 0)
	block.Product(full.Padded(), half, w.alongZ.Padded(), 0)
	block.Multiply(full.All(), w.kernel.All())
	block.Product(half.Padded(), full, w.fromZ.Padded(), 0)
	block.Product(plane.Padded(), w.alongY[parity], half.Padded(), block.TransposeA)
}
