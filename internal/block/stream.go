package block

import "math"

// Combine sets out = a·x + b·y. out may be x or y.
func Combine[T Float](out []T, a float64, x []T, b float64, y []T) {
	x, y = x[:len(out)], y[:len(out)]
	done := 0
	if k := kernelsFor[T]().streams; k != nil && len(out) >= k.lanes {
		vectors := len(out) / k.lanes
		k.combine(pointer(out), pointer(x), pointer(y), vectors, bits[T](a), bits[T](b))
		done = vectors * k.lanes
	}
	for i := done; i < len(out); i++ {
		out[i] = T(a)*x[i] + T(b)*y[i]
	}
}

// Multiply multiplies x by y, element by element.
func Multiply[T Float](x, y []T) {
	y = y[:len(x)]
	done := 0
	if k := kernelsFor[T]().streams; k != nil && len(x) >= k.lanes {
		k.multiply(pointer(x), pointer(y), len(x)/k.lanes)
		done = len(x) / k.lanes * k.lanes
	}
	for i := done; i < len(x); i++ {
		x[i] *= y[i]
	}
}

func bits[T Float](v float64) int {
	if SizeOf[T]() == 4 {
		return int(math.Float32bits(float32(v)))
	}
	return int(math.Float64bits(v))
}

// RowDots sets out[i] to the dot product of row i of x and y, which are width long.
func RowDots[T Float](out, x, y []T, width int) {
	x, y = x[:len(out)*width], y[:len(out)*width]
	if k := kernelsFor[T]().streams; k != nil && len(x) > 0 && width%k.lanes == 0 {
		k.rowDots(pointer(out), pointer(x), pointer(y), len(out), width/k.lanes)
		return
	}
	for i := range out {
		var sum T
		right := y[i*width : (i+1)*width]
		for j, v := range x[i*width : (i+1)*width] {
			sum += v * right[j]
		}
		out[i] = sum
	}
}

// BlendRows sets row i of out to a[i]·x + b[i]·y, with its padding. out may be x or y.
func BlendRows[T Float](out Matrix[T], a []T, x Matrix[T], b []T, y Matrix[T]) {
	commonWidth(out, x, y)
	a, b = a[:out.Rows], b[:out.Rows]
	if k := kernelsFor[T]().streams; k != nil && out.Stride%k.lanes == 0 {
		k.blendRows(pointer(out.All()), pointer(a), pointer(x.Flat(0, out.Rows)), pointer(b), pointer(y.Flat(0, out.Rows)), out.Rows, out.Stride/k.lanes)
		return
	}
	for i := range out.Rows {
		Combine(out.Flat(i, i+1), float64(a[i]), x.Flat(i, i+1), float64(b[i]), y.Flat(i, i+1))
	}
}

// ScaleRows sets row i of out to a[i]·x, with its padding. out may be x.
func ScaleRows[T Float](out Matrix[T], a []T, x Matrix[T]) {
	var zeros [ChunkRows]T
	for lo := 0; lo < out.Rows; lo += ChunkRows {
		hi := min(lo+ChunkRows, out.Rows)
		BlendRows(out.Slice(lo, hi), a[lo:], x.Slice(lo, hi), zeros[:], x.Slice(lo, hi))
	}
}

// Dot is x·y. Short runs are summed at precision T, and those sums in float64.
// It overwrites partial, whose length is free.
func Dot[T Float](x, y, partial []T) float64 {
	const width = 64
	sum := 0.0
	for len(x) >= width {
		rows := min(len(x)/width, len(partial))
		RowDots(partial[:rows], x, y, width)
		for _, v := range partial[:rows] {
			sum += float64(v)
		}
		x, y = x[rows*width:], y[rows*width:]
	}
	for i, v := range x {
		sum += float64(v) * float64(y[i])
	}
	return sum
}

// Rotate applies Givens rotation i, stored as (cos, sin, −sin) at rotations[3i:], to rows
// i and i+1 in turn: (x, y) becomes (cos·x + sin·y, cos·y − sin·x). The rows are width long.
func Rotate[T Float](rows []T, width int, rotations []T) {
	count := len(rotations) / 3
	if count == 0 {
		return
	}
	rows = rows[:(count+1)*width]
	if k := kernelsFor[T]().streams; k != nil && width%k.lanes == 0 {
		k.rotate(pointer(rows), pointer(rotations), count, width/k.lanes)
		return
	}
	for i := range count {
		cos, sin := rotations[3*i], rotations[3*i+1]
		upper, lower := rows[i*width:(i+1)*width], rows[(i+1)*width:(i+2)*width]
		for j, x := range upper {
			upper[j], lower[j] = cos*x+sin*lower[j], cos*lower[j]-sin*x
		}
	}
}

// DivideShifted divides x by y + a, element by element.
func DivideShifted[T Float](x, y []T, a float64) {
	y = y[:len(x)]
	done := 0
	if k := kernelsFor[T]().streams; k != nil && len(x) >= k.lanes {
		k.divide(pointer(x), pointer(y), len(x)/k.lanes, bits[T](a))
		done = len(x) / k.lanes * k.lanes
	}
	for i := done; i < len(x); i++ {
		x[i] /= y[i] + T(a)
	}
}
