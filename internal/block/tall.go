package block

import "ksdft/internal/parallel"

// Gram is AᵀB over all ranks.
func Gram[T Float](s *Space, a, b Matrix[T]) Square {
	if 2*b.Cols < a.Cols { // the kernels want the wider factor on the right
		return Gram(s, b, a).Transposed()
	}
	return gram(s, a.Cols, b.Cols, 0, func(w *Worker, lo, hi int) (_, _ Matrix[T]) {
		Expect(w, hi, a, b)
		return a.Slice(lo, hi), b.Slice(lo, hi)
	})
}

// Factors gives rows [lo, hi) of the two sides of a product. It may compute
// them on the spot, which fuses that step with the product.
type Factors[T Float] func(w *Worker, lo, hi int) (a, b Matrix[T])

// SymmetricGram is AᵀB for factors of n columns whose product is known to be symmetric, at about half the cost.
func SymmetricGram[T Float](s *Space, n int, factors Factors[T]) Square {
	g := gram(s, n, n, UpperC, factors)
	for i := range n {
		for j := range i {
			g.Set(i, j, g.At(j, i))
		}
	}
	return g
}

// Overlap is AᵀA over all ranks.
func Overlap[T Float](s *Space, a Matrix[T]) Square {
	return SymmetricGram(s, a.Cols, func(w *Worker, lo, hi int) (_, _ Matrix[T]) {
		Expect(w, hi, a)
		return a.Slice(lo, hi), a.Slice(lo, hi)
	})
}

func gram[T Float](s *Space, rows, cols int, form Form, factors Factors[T]) Square {
	// Summing in two levels keeps round-off low, and in float64 at the upper one.
	const chunksPerFlush = 32
	g := NewOn[float64](s.Team, rows, cols)
	s.Sum(g.All(), func(w *Worker) {
		partial := Scratch[T](w, gramSlot, roundUp(rows, tileRows), cols)
		clear(partial.Data)
		pending := 0
		for lo, hi := range w.Chunks() {
			a, b := factors(w, lo, hi)
			ChunkProduct(w, partial.Padded(), a.Columns(0, partial.Rows), b.Padded(), form|TransposeA|Accumulate)
			if pending++; pending < chunksPerFlush && hi < w.Hi {
				continue
			}
			for i := range rows {
				sums := w.Sums[i*g.Stride:][:cols]
				for j, v := range partial.Row(i) {
					sums[j] += float64(v)
				}
			}
			clear(partial.Data)
			pending = 0
		}
	})
	return g
}

// Times sets out = A·M, or adds that with Accumulate. out may be A when it does not accumulate.
func Times[T Float](s *Space, out, a Matrix[T], m Square, form Form) {
	right := Scaled[T](1, m).Padded()
	inPlace := &out.Data[0] == &a.Data[0]
	s.For(func(w *Worker) {
		for lo, hi := range w.Chunks() {
			chunk := a.Slice(lo, hi)
			if inPlace {
				chunk = Scratch[T](w, ChunkSlot, hi-lo, a.Cols)
				copy(chunk.Data, a.Flat(lo, hi))
			} else {
				Expect(w, hi, out)
			}
			Expect(w, hi, a)
			ChunkProduct(w, out.Slice(lo, hi).Padded(), chunk, right, form)
		}
	})
}

// Recast returns a copy of a at precision T.
func Recast[T, S Float](team parallel.Team, a Matrix[S]) Matrix[T] {
	out := NewOn[T](team, a.Rows, a.Cols)
	InPieces(team, a.Rows, a.Cols, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			Convert(out.Row(i), a.Row(i))
		}
	})
	return out
}

// SideBySide returns the columns of two matrices in one.
func SideBySide[T Float](space *Space, left, right Matrix[T]) Matrix[T] {
	both := NewOn[T](space.Team, left.Rows, left.Cols+right.Cols)
	space.For(func(w *Worker) {
		for p := w.Lo; p < w.Hi; p++ {
			copy(both.Row(p), left.Row(p))
			copy(both.Row(p)[left.Cols:], right.Row(p))
		}
	})
	return both
}
