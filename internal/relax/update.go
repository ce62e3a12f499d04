package relax

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
)

// secant is a move of the primitives, and the change of the gradient in them.
type secant struct{ move, change []float64 }

// hessian is K + Σ weight·(a·bᵀ + b·aᵀ)/2 in the primitives: the model, and what the secants have added.
type hessian struct {
	coordinates
	terms []outer
}

type outer struct {
	weight float64
	a, b   []float64
}

func (h *hessian) add(weight float64, a, b []float64) {
	h.terms = append(h.terms, outer{weight: weight, a: a, b: b})
}

func (h *hessian) apply(move []float64) []float64 {
	change := h.weighted(move)
	for _, term := range h.terms {
		floats.AddScaled(change, term.weight*floats.Dot(term.b, move)/2, term.a)
		floats.AddScaled(change, term.weight*floats.Dot(term.a, move)/2, term.b)
	}
	return change
}

// cartesian is BᵀHB.
func (h *hessian) cartesian(t *tangent) dense.Matrix {
	m := t.modelHessian()
	for _, term := range h.terms {
		a, b := t.cartesian(term.a), t.cartesian(term.b)
		dense.AddOuter(m, term.weight/2, a, b)
		dense.AddOuter(m, term.weight/2, b, a)
	}
	return m
}

// updateBFGS makes H·s = y, by H += y·yᵀ/(s·y) − Hs·(Hs)ᵀ/(s·Hs). Powell's damping of y keeps H positive definite.
func (h *hessian) updateBFGS(s secant) {
	const least = 0.2 // of the expected curvature
	predicted, change := h.apply(s.move), slices.Clone(s.change)
	expected, seen := floats.Dot(s.move, predicted), floats.Dot(s.move, change)
	if !(expected > 0) {
		return
	}
	if seen < least*expected {
		share := (1 - least) * expected / (expected - seen)
		block.Combine(change, share, change, 1-share, predicted)
		seen = least * expected
	}
	h.add(1/seen, change, change)
	h.add(-1/expected, predicted, predicted)
}

// updateBofill lets H have negative curvature. With the misfit j = y − Hs, it mixes the rank-one update j·jᵀ/(j·s), with the
// weight φ = (j·s)²/(j²s²), and Powell's symmetric one (Bofill, J. Comput. Chem. 15, 1). Lengths are in the model's metric K.
func (h *hessian) updateBofill(s secant) {
	misfit, pull := difference(s.change, h.apply(s.move)), h.weighted(s.move)
	js, ss, jj := floats.Dot(misfit, s.move), floats.Dot(pull, s.move), 0.0
	for n, p := range h.primitives {
		jj += misfit[n] * misfit[n] / p.constant
	}
	if !(ss*jj > 0) {
		return
	}
	powell := 1 - js*js/(ss*jj)
	h.add(js/(ss*jj), misfit, misfit)
	h.add(2*powell/ss, misfit, pull)
	h.add(-powell*js/(ss*ss), pull, pull)
}

// independent takes from each secant what the later ones already measure, so that its update does not undo theirs.
// One with little left is dropped.
func (c coordinates) independent(secants []secant) (kept []secant) {
	const leastShare = 0.1 // of the squared length
	for _, s := range slices.Backward(secants) {
		whole := floats.Dot(s.move, c.weighted(s.move))
		for _, later := range kept {
			pull := c.weighted(later.move)
			overlap := floats.Dot(pull, s.move) / floats.Dot(pull, later.move)
			floats.AddScaled(s.move, -overlap, later.move)
			floats.AddScaled(s.change, -overlap, later.change)
		}
		if floats.Dot(s.move, c.weighted(s.move)) > leastShare*whole {
			kept = append(kept, s)
		}
	}
	slices.Reverse(kept)
	return kept
}
