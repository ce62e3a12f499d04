package optimize

import (
	"math"

	"ksdft/internal/block"
)

// search is the direction D = sign·d.
type search[T block.Float] struct {
	d    Frame[T]
	sign float64
	// oblique says that d has a part in the span of U, which moves nothing to first order.
	oblique bool
	slope   float64 // ⟨HU − SUΛ, D⟩
	norm    float64
	initial float64
}

type direction[T block.Float] interface {
	// next may release the point's gradient, if it has no more use for it.
	next(p *point[T]) search[T]
	// moved reports the step that was taken.
	moved(from, to *point[T], t float64)
}

func (r *run[T]) newDirection() direction[T] {
	switch r.Direction {
	case Conjugate:
		return &conjugate[T]{run: r}
	case QuasiNewton:
		return &quasiNewton[T]{run: r}
	}
	return &gradient[T]{run: r}
}

type gradient[T block.Float] struct {
	*run[T]
	tangent Frame[T]
}

func (g *gradient[T]) next(p *point[T]) search[T] {
	s := search[T]{d: p.g, sign: -1, slope: -p.residual * p.residual, norm: p.residual, initial: g.record.Memory.Initial}
	if g.hasMetric() && (g.Rule == Adaptive || g.Retraction == Geodesic) {
		// These need a tangent, which in a metric the residual is not. It is wanted again, so a copy is projected.
		if g.tangent == nil {
			g.tangent = g.take()
		}
		g.pass(0, func(part piece[T]) { copy(part.of(g.tangent), part.of(p.g)) })
		s.d, s.oblique = g.tangent, true
	}
	return s
}

// moved finds the Barzilai-Borwein step from S = U − U_old and Y = G − G_old.
func (g *gradient[T]) moved(from, to *point[T], _ float64) {
	sums := g.pass(3, func(p piece[T]) {
		s, y := block.Buffer[T](p.Worker, block.ChunkSlot, p.hi-p.lo), block.Buffer[T](p.Worker, block.OverlapSlot, p.hi-p.lo)
		block.Combine(s, -1, p.of(from.u), 1, p.of(to.u))
		block.Combine(y, -1, p.of(from.g), 1, p.of(to.g))
		p.Sums[0] += p.dot(s, s)
		p.Sums[1] += p.dot(s, y)
		p.Sums[2] += p.dot(y, y)
	})
	ss, sy, yy := sums[0], math.Abs(sums[1]), sums[2]
	initial := sy / yy
	if g.InitialStep == BB1 || g.InitialStep == Alternating && g.record.Iteration%2 == 0 {
		initial = ss / sy
	}
	if !(initial > 0) || math.IsInf(initial, 0) { // the point did not move
		initial = g.FirstStep
	}
	g.record.Memory.Initial = initial
}

type conjugate[T block.Float] struct {
	*run[T]
	d    Frame[T]
	beta float64
}

func (c *conjugate[T]) next(at *point[T]) search[T] {
	if c.d == nil {
		c.d = c.take()
	} else {
		c.project(c.d, at.u)
	}
	for {
		sums := c.pass(2, func(p piece[T]) {
			d, g := p.of(c.d), p.of(at.g)
			block.Combine(d, c.beta, d, -1, g)
			p.Sums[0] += p.dot(d, g)
			p.Sums[1] += p.dot(d, d)
		})
		if sums[0] < 0 || c.beta == 0 {
			return search[T]{
				d:       c.d,
				sign:    1,
				oblique: c.hasMetric(),
				slope:   sums[0],
				norm:    math.Sqrt(sums[1]),
				initial: c.FirstStep,
			}
		}
		c.beta = 0
	}
}

// moved finds β = ⟨G − G_old, G⟩/‖G_old‖².
func (c *conjugate[T]) moved(from, to *point[T], _ float64) {
	mixed := c.pass(1, func(p piece[T]) { p.Sums[0] += p.dot(p.of(from.g), p.of(to.g)) })[0]
	c.beta = (to.residual*to.residual - mixed) / (from.residual * from.residual)
}
