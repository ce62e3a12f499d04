package optimize

import (
	"math"
	"slices"

	"ksdft/internal/block"
)

// quasiNewton is L-BFGS with the preconditioner K as its initial inverse Hessian.
//
// With s_i = U_{i+1} − U_i, y_i = g_{i+1} − g_i and ρ_i = 1/(s_i·y_i), the inverse Hessian is
//
//	H_{i+1} = (1 − ρ_i·s_i·y_iᵀ)·H_i·(1 − ρ_i·y_i·s_iᵀ) + ρ_i·s_i·s_iᵀ,  H_0 = γK,  γ = s·y/(y·Ky),
//
// and the direction is −H·g (Nocedal and Wright, Numerical Optimization, algorithm 7.4).
//
// It keeps the steps s_i and z_i = K·g_i, and no gradients. Since K is symmetric, the
// two-loop recursion needs only the products s_i·g_j and z_i·g_j, which are noted as
// each gradient goes by. A direction then costs one pass for products and one for a
// linear combination. Nothing is projected or transported: both change the result
// only at second order, and the retraction accepts an oblique direction.
type quasiNewton[T block.Float] struct {
	*run[T]
	precondition func(out, in Frame[T])
	history      []*memory[T] // oldest first
	gamma        float64      // the scale of K
}

const (
	// firstScale is γ before any curvature is known. K leaves out the change of H, so 1 overshoots.
	firstScale = 0.82
	// largestScale keeps a step along a soft mode from making the next one overshoot in all the stiff ones.
	largestScale = 1.15
)

// memory is what is kept of iterate i. Its products are indexed by j − i, for each later gradient j.
type memory[T block.Float] struct {
	z, d   Frame[T]
	length float64 // s = length·d
	zg, dg []float64
}

func (q *quasiNewton[T]) next(at *point[T]) search[T] {
	if q.precondition == nil || q.Renewal > 0 && q.record.Iteration%q.Renewal == 0 {
		q.forget(len(q.history))
		q.precondition = q.problem.Preconditioner(at.u, at.lambda)
		q.gamma = firstScale
	}
	newest := &memory[T]{z: q.take()}
	q.precondition(newest.z, at.g)
	q.history = append(q.history, newest)
	q.noteProducts(at.g)
	q.release(&at.g)

	zWeights, dWeights, slope := q.recursion()
	if !(slope < 0) { // round-off has spoilt the history
		q.forget(len(q.history) - 1)
		zWeights, dWeights, slope = q.recursion()
	}
	frames, weights := []Frame[T]{}, slices.Concat(dWeights, zWeights)
	for _, m := range q.history[:len(dWeights)] {
		frames = append(frames, m.d)
	}
	for _, m := range q.history {
		frames = append(frames, m.z)
	}
	// With a full history, the new direction overwrites the oldest.
	full := len(q.history) > q.Pairs
	if full {
		newest.d, q.history[0].d = q.history[0].d, nil
	} else {
		newest.d = q.take()
	}
	square := q.pass(1, func(p piece[T]) {
		d, sum, weight := p.of(newest.d), p.of(frames[0]), weights[0]
		if len(frames) == 1 {
			block.Combine(d, weight, sum, 0, sum)
		}
		for i := 1; i < len(frames); i++ {
			block.Combine(d, weight, sum, weights[i], p.of(frames[i]))
			sum, weight = d, 1
		}
		p.Sums[0] += p.dot(d, d)
	})[0]
	if full {
		q.forget(1)
	}
	newest.dg = []float64{slope}
	// The bound θ applies to the mean column: a full step is routinely longer than θ in all.
	columns := 0.0
	for k, n := range q.columns {
		columns += q.factors[k].Weight * float64(n)
	}
	norm := math.Sqrt(square / columns)
	return search[T]{d: newest.d, sign: 1, oblique: true, slope: slope, norm: norm, initial: 1}
}

func (q *quasiNewton[T]) moved(_, _ *point[T], t float64) { q.history[len(q.history)-1].length = t }

func (q *quasiNewton[T]) forget(oldest int) {
	for _, m := range q.history[:oldest] {
		q.release(&m.z, &m.d)
	}
	q.history = q.history[oldest:]
}

func (q *quasiNewton[T]) noteProducts(g Frame[T]) {
	sums := q.pass(2*len(q.history), func(p piece[T]) {
		for i, m := range q.history {
			p.Sums[2*i] += p.dot(p.of(m.z), p.of(g))
			if m.d != nil {
				p.Sums[2*i+1] += p.dot(p.of(m.d), p.of(g))
			}
		}
	})
	for i, m := range q.history {
		m.zg = append(m.zg, sums[2*i])
		m.dg = append(m.dg, sums[2*i+1])
	}
}

// recursion is the two-loop recursion on coefficients. It returns the direction as weights of each z and d, and its slope.
func (q *quasiNewton[T]) recursion() (zWeights, dWeights []float64, slope float64) {
	last := len(q.history) - 1
	zg := func(i, j int) float64 { return q.history[min(i, j)].zg[max(i, j)-min(i, j)] }
	sg := func(i, j int) float64 { return q.history[i].length * q.history[i].dg[j-i] }
	sy := func(i, j int) float64 { return sg(i, j+1) - sg(i, j) }
	// Where the curvature is negative or tiny, a positive stand-in keeps the model convex, and the next step long.
	rho := func(i int) float64 { return 1 / max(math.Abs(sy(i, i)), 0.05*math.Abs(sg(i, i))) }

	// q = g − Σ α_i·y_i, as weights of the gradients.
	zWeights, dWeights = make([]float64, last+1), make([]float64, last)
	zWeights[last] = 1
	alpha := make([]float64, last)
	for i := last - 1; i >= 0; i-- {
		for j := i + 1; j <= last; j++ {
			alpha[i] += rho(i) * zWeights[j] * sg(i, j)
		}
		zWeights[i+1] -= alpha[i]
		zWeights[i] += alpha[i]
	}
	if last > 0 {
		yKy := zg(last, last) - 2*zg(last, last-1) + zg(last-1, last-1)
		if gamma := sy(last-1, last-1) / yKy; gamma > 0 {
			q.gamma = min(gamma, largestScale)
		}
	}
	// r = γ·K·q + Σ (α_i − β_i)·s_i, and the direction is −r.
	rg := func(j, steps int) (sum float64) {
		for i, w := range zWeights {
			sum += q.gamma * w * zg(i, j)
		}
		for i, w := range dWeights[:steps] {
			sum += w * sg(i, j)
		}
		return sum
	}
	for i := range last {
		dWeights[i] = alpha[i] - rho(i)*(rg(i+1, i)-rg(i, i))
	}
	slope = -rg(last, last)
	for i := range zWeights {
		zWeights[i] *= -q.gamma
	}
	for i := range dWeights {
		dWeights[i] *= -q.history[i].length
	}
	return zWeights, dWeights, slope
}
