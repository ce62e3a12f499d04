package optimize

import (
	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
)

// workspace recycles frames, so that iterations allocate none, and does the passes over them.
type workspace[T block.Float] struct {
	factors []Factor[T]
	columns []int
	spare   []Frame[T]
}

func newWorkspace[T block.Float](problem Problem[T], like Frame[T]) (w workspace[T]) {
	for k, m := range like {
		w.factors = append(w.factors, FactorOf(problem, k))
		w.columns = append(w.columns, m.Cols)
	}
	return w
}

func (w *workspace[T]) hasMetric() bool { return len(w.factors) > 0 && w.factors[0].Metric != nil }

// take returns a frame with undefined contents.
func (w *workspace[T]) take() (f Frame[T]) {
	if last := len(w.spare) - 1; last >= 0 {
		f, w.spare = w.spare[last], w.spare[:last]
		return f
	}
	for k, cols := range w.columns {
		f = append(f, block.NewOn[T](w.factors[k].Space.Team, w.factors[k].Space.Rows, cols))
	}
	return f
}

// release takes frames back and sets them to nil.
func (w *workspace[T]) release(frames ...*Frame[T]) {
	for _, f := range frames {
		if *f != nil {
			w.spare, *f = append(w.spare, *f), nil
		}
	}
}

// piece is a part of a frame that is small enough to stay in the first-level cache through a fused pass.
type piece[T block.Float] struct {
	*block.Worker
	factor, lo, hi int
}

func (p piece[T]) of(f Frame[T]) []T { return f[p.factor].Data[p.lo:p.hi] }

func (p piece[T]) dot(x, y []T) float64 { return block.ChunkDot(p.Worker, x, y) }

// pass runs body on every piece, and returns the n sums that it accumulates in p.Sums.
func (w *workspace[T]) pass(n int, body func(p piece[T])) []float64 {
	const length = 1024
	sums, own := make([]float64, n), make([]float64, n)
	for k, factor := range w.factors {
		stride := block.StrideFor[T](w.columns[k])
		factor.Space.Sum(own, func(worker *block.Worker) {
			for lo := worker.Lo * stride; lo < worker.Hi*stride; lo += length {
				body(piece[T]{Worker: worker, factor: k, lo: lo, hi: min(lo+length, worker.Hi*stride)})
			}
		})
		floats.AddScaled(sums, factor.Weight, own)
	}
	return sums
}
