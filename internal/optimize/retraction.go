package optimize

import (
	"math"

	"ksdft/internal/block"
	"ksdft/internal/dense"
)

// retract sets out to factor k of ortho(U, D, t): (U + tD)·R⁻¹ for QR, or (U + tD)·M^(−½) for the polar form,
// where M = RᵀR is the overlap of U + tD. That is measured, not taken to be 1 + t²DᵀSD, so
// that round-off does not build up and D need not be tangent.
func (c *curve[T]) retract(out block.Matrix[T], k int, t float64) error {
	u, d, inner := c.from.u[k], c.d[k], c.factors[k].Inner
	if c.Retraction == Geodesic {
		return inner.followGeodesic(out, u, d, t)
	}
	moved := func(w *block.Worker, lo, hi int) (_, _ block.Matrix[T]) {
		x := block.Scratch[T](w, block.ChunkSlot, hi-lo, u.Cols)
		block.Combine(x.Data, 1, u.Flat(lo, hi), t, d.Flat(lo, hi))
		block.Expect(w, hi, u, d)
		return x, x
	}
	overlap := block.SymmetricGram(inner.Space, u.Cols, moved)
	if metric := inner.Metric; metric != nil {
		if k == len(c.reduced) {
			c.reduced = append(c.reduced, metric.Reduce(d))
		}
		reduced := dense.Sum(inner.Space.Team, c.from.reduced[k], t, c.reduced[k])
		inner.addExcess(overlap, reduced, reduced)
	}
	factor, err := dense.InverseCholesky(inner.Space.Team, overlap)
	if err != nil {
		return err
	}
	form := block.UpperB
	if c.Retraction == Polar {
		values, vectors := dense.Eigen(inner.Space.Team, overlap)
		factor = dense.Function(inner.Space.Team, values, vectors, func(v float64) float64 { return 1 / math.Sqrt(v) })
		form = 0
	}
	right := block.Scaled[T](1, factor).Padded()
	inner.Space.For(func(w *block.Worker) {
		for lo, hi := range w.Chunks() {
			x, _ := moved(w, lo, hi)
			block.Expect(w, hi, out)
			block.ChunkProduct(w, out.Slice(lo, hi).Padded(), x, right, form)
		}
	})
	if c.Retraction == Polar { // eigenvectors are less exactly orthogonal than a residual of 1e-12 needs
		return inner.Orthonormalise(out)
	}
	return nil
}

// followGeodesic sets out to U·V·cos(Σt)·Vᵀ + D·V·sin(Σt)/Σ·Vᵀ, where DᵀSD = V·Σ²·Vᵀ.
func (in Inner[T]) followGeodesic(out, u, d block.Matrix[T], t float64) error {
	squares, vectors := dense.Eigen(in.Space.Team, in.Overlap(d))
	of := func(f func(sigma float64) float64) dense.Matrix {
		return dense.Function(in.Space.Team, squares, vectors, func(s float64) float64 { return f(math.Sqrt(max(s, 1e-200))) })
	}
	cos := of(func(sigma float64) float64 { return math.Cos(sigma * t) })
	sin := of(func(sigma float64) float64 { return math.Sin(sigma*t) / sigma })
	block.Times(in.Space, out, u, cos, 0)
	block.Times(in.Space, out, d, sin, block.Accumulate)
	return in.Orthonormalise(out) // removes only round-off
}
