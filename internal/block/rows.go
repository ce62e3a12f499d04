package block

// The kernels here go through listed rows, whose numbers are not checked. All
// matrices have the same stride, and the factors have one entry for each padded column.

// MixRows sets out[t] = a∘x[t] + b∘y[s] for each pair of rows (t, s) of targets and sources.
func MixRows[T Float](out Matrix[T], a []T, x Matrix[T], b []T, y Matrix[T], targets, sources []int32) {
	if len(targets) == 0 {
		return
	}
	cols := commonWidth(out, x, y)
	a, b, sources = a[:cols], b[:cols], sources[:len(targets)]
	if k := kernelsFor[T]().streams; k != nil {
		k.mixRows(pointer(out.Data), pointer(x.Data), pointer(y.Data), pointer(a), pointer(b),
			pointer(targets), pointer(sources), len(targets), cols/k.lanes, out.Stride*SizeOf[T]())
		return
	}
	for n, t := range targets {
		row, own, other := out.Padded().Row(int(t)), x.Padded().Row(int(t)), y.Padded().Row(int(sources[n]))
		for j := range row {
			row[j] = a[j]*own[j] + b[j]*other[j]
		}
	}
}

// FilterRows is the rows of Filter's coefficients for each cell: a, b and the pole.
const FilterRows = 3

// Filter runs y_n = a_n∘x_n + b_{n−1}∘x_{n−1} + pole_{n−1}∘y_{n−1} along many lines at once, through the points in order, or
// backward as the transpose of that. Row lines[i] of states carries the terms in n−1 for the line of points[i],
// and cells[i] picks its coefficients. out may be in.
func Filter[T Float](out, in, states, coefficients Matrix[T], points, lines, cells []int32, backward bool) {
	if len(points) == 0 {
		return
	}
	cols := min(commonWidth(out, in, states), commonWidth(out, in, coefficients))
	lines, cells = lines[:len(points)], cells[:len(points)]
	first, step := 0, 1
	if backward {
		first, step = len(points)-1, -1
	}
	if k := kernelsFor[T]().streams; k != nil {
		kernel := k.filter
		if backward {
			kernel = k.transposedFilter
		}
		run := func(done, count, ahead int) {
			if start := first + done*step; count > 0 {
				kernel(pointer(out.Data), pointer(in.Data), pointer(states.Data), pointer(coefficients.Data),
					pointer(points[start:]), pointer(lines[start:]), pointer(cells[start:]), count, 4*step, cols/k.lanes, out.Stride*SizeOf[T](), 4*step*ahead)
			}
		}
		// The rows lie scattered, so each is fetched well before its turn.
		const prefetchBytes = 8 << 10
		ahead := min(prefetchBytes/(out.Stride*SizeOf[T]())+1, len(points))
		run(0, len(points)-ahead, ahead)
		run(len(points)-ahead, ahead, 0)
		return
	}
	for n := range points {
		i := first + n*step
		y, x, state := out.Padded().Row(int(points[i])), in.Padded().Row(int(points[i])), states.Padded().Row(int(lines[i]))
		own := coefficients.Slice(FilterRows*int(cells[i]), coefficients.Rows)
		for j, v := range x {
			a, b, pole := own.At(0, j), own.At(1, j), own.At(2, j)
			if backward {
				carried := v + pole*state[j]
				y[j], state[j] = a*carried+b*state[j], carried
			} else {
				y[j] = a*v + state[j]
				state[j] = b*v + pole*y[j]
			}
		}
	}
}

func commonWidth[T Float](a, b, c Matrix[T]) int {
	if a.Stride != b.Stride || a.Stride != c.Stride {
		panic("block: strides do not match")
	}
	return a.Padded().Cols
}
