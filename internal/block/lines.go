package block

// Lines are runs of Data, of which the i-th starts at First + i·Step. Step may be negative.
type Lines[T Float] struct {
	Data        []T
	First, Step int
}

// In is the same lines of other data.
func (l Lines[T]) In(data []T) Lines[T] {
	l.Data = data
	return l
}

func (l Lines[T]) line(i, width int) []T { return l.Data[l.First+i*l.Step:][:width] }

// LineProducts sets count lines of out to a·x∘y, or adds that with Accumulate. It expects y's lines to be far from the cache.
func LineProducts[T Float](out Lines[T], a float64, x, y Lines[T], count, width int, form Form) {
	if k := kernelsFor[T]().streams; k != nil && width%k.lanes == 0 {
		// The assembly checks no bounds.
		_, _, _ = out.line(count-1, width), x.line(count-1, width), y.line(count-1, width)
		const linesAhead = 8
		kernel, size := k.setProducts, SizeOf[T]()
		if form&Accumulate != 0 {
			kernel = k.addProducts
		}
		kernel(pointer(out.line(0, width)), pointer(x.line(0, width)), pointer(y.line(0, width)),
			count, width/k.lanes, out.Step*size, x.Step*size, y.Step*size, linesAhead*y.Step*size, bits[T](a))
		return
	}
	for i := range count {
		sums, left, right := out.line(i, width), x.line(i, width), y.line(i, width)
		if form&Accumulate == 0 {
			clear(sums)
		}
		for j := range sums {
			sums[j] += T(a) * left[j] * right[j]
		}
	}
}
