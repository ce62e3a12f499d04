package exchange

import (
	"math"
	"sort"

	"ksdft/internal/block"
	"ksdft/internal/dense"
)

// leastGainInLevel is the least that a further vector must lower a level by, in hartree. Below that it may be the windows' error.
const leastGainInLevel = 2e-5

// Extend makes a spin's operator, which must have no well, exact for some empty orbitals too. It takes only their pairs with the
// occupied ones u, and compresses what the operator still lacks: K − ξ·ξᵀ is positive too. It returns how far each level falls at first order.
func (m *Problem[T]) Extend(operator *Operator, u, empty block.Matrix[T], occupations []float64, residual float64) (falls []float64) {
	space, share, vectors := m.Grid.Space, m.Exact.FullRange, Vectors[T](m.Grid.Space, operator)
	local, _ := m.localised(u, Need{Residual: residual})
	b := m.newBuilder(block.SideBySide(space, local, empty), occupations)
	b.done, b.isCompact = u.Cols, m.IntegerOccupations
	b.sumPairs(m.pairs(Need{}), residual)
	b.addShortRange(nil)

	lacking := block.Recast[T](space.Team, b.w.Columns(u.Cols, b.w.Cols))
	addProjectors := m.Projectors.Adder(b.weights.Columns(u.Cols, b.w.Cols))
	space.For(func(w *block.Worker) { addProjectors(lacking.Slice(w.Lo, w.Hi), w.Lo) })
	block.Times(space, lacking, vectors, block.Scaled[float64](-1/share, block.Gram(space, vectors, empty)), block.Accumulate)
	matrix := block.Scaled[float64](share, block.Gram(space, empty, lacking))
	dense.Symmetrise(space.Team, matrix)

	gains, mixtures := dense.Eigen(space.Team, matrix)
	if first := sort.SearchFloat64s(gains, leastGainInLevel); first < len(gains) {
		for i := range mixtures.Rows {
			for j := first; j < len(gains); j++ {
				mixtures.Row(i)[j] *= share / math.Sqrt(gains[j])
			}
		}
		further := block.New[T](u.Rows, len(gains)-first)
		block.Times(space, further, lacking, mixtures.Columns(first, len(gains)), 0)
		setVectors(operator, block.SideBySide(space, vectors, further))
	}
	return dense.Diagonal(matrix)
}
