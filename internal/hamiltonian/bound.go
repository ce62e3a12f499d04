package hamiltonian

import (
	"math"
	"slices"

	"ksdft/internal/comm"
	"ksdft/internal/dense"
)

// bounded is a term that can bound its Curvature from above, as a multiple of Scale·‖D‖², for the state last added.
type bounded interface {
	curvatureBound() float64
}

func (linear) curvatureBound() float64 { return 0 }

// By Cauchy and Schwarz, δρ = 2f·Σu·d has (δρ|δρ) ≤ 4f·∫Σd²·v_H.
func (h *hartree) curvatureBound() float64 {
	return 2 * comm.Max(h.system.Grid.Team, slices.Max(h.smooth))
}

// LDA is concave in the density. A gradient correction has no bound.
func (x *exchangeCorrelation) curvatureBound() float64 {
	if x.system.Functional.UsesGradient() {
		return math.Inf(1)
	}
	return 0
}

// CurvatureBound is a B with Curvature ≤ B·Scale·‖D‖² for every D, at the orbitals last evaluated. It may be +∞.
func (m *Model[T]) CurvatureBound() (bound float64) {
	for _, term := range m.terms {
		known, ok := term.(bounded)
		if !ok || m.hasPAW() {
			return math.Inf(1)
		}
		bound += known.curvatureBound()
	}
	if math.IsInf(bound, 1) {
		return bound
	}
	if m.boundAt != m.placements {
		m.nonlocalBound = m.boundNonlocal()
		m.boundAt = m.placements
	}
	top := math.Inf(-1)
	for _, potential := range m.Operator.Potential {
		top = max(top, slices.Max(potential))
	}
	return bound + m.Grid.HighestKinetic(m.Grid.Order) + comm.Max(m.Grid.Team, top) + m.nonlocalBound
}

// boundNonlocal bounds Σ|p_i⟩·c_ij·⟨p_j| by a potential's maximum: the couplings by
// Gershgorin's theorem, and each projector by ⟨p|d⟩² ≤ Σ|p|·Σ|p|·d².
func (m *Model[T]) boundNonlocal() float64 {
	beta, g := m.Projectors(), m.Grid
	each := func(visit func(projector, point int, size float64)) {
		for _, piece := range slices.Concat(beta.Pieces...) {
			for row, point := range piece.Points {
				for i, v := range piece.Values.Row(row) {
					visit(piece.First+i, int(point), math.Abs(float64(v)))
				}
			}
		}
	}
	weights := make([]float64, beta.Count)
	each(func(projector, _ int, size float64) { weights[projector] += size })
	g.Team.Sum(weights)
	for a := range m.Layout.Ions() {
		couplings := m.Layout.Matrix(m.Operator.Couplings[0], a)
		for i := range couplings.Rows {
			weights[m.Layout.First[a]+i] *= max(dense.DiscTop(couplings, i, 1), 0)
		}
	}
	potential := g.NewField()
	each(func(projector, point int, size float64) { potential[point] += weights[projector] * size })
	return comm.Max(g.Team, slices.Max(potential))
}
