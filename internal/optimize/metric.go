package optimize

import (
	"ksdft/internal/block"
	"ksdft/internal/dense"
)

// Metric is S = 1 + B·O·Bᵀ, for a tall B and a small symmetric O. With it the
// constraint is UᵀSU = 1, and the residual HU − SUΛ.
type Metric[T block.Float] interface {
	// Reduce is BᵀM.
	Reduce(m block.Matrix[T]) dense.Matrix
	// Evaluated is BᵀU for a factor of the point last evaluated.
	Evaluated(factor int) dense.Matrix
	// Weigh is O·C.
	Weigh(c dense.Matrix) dense.Matrix
	// Expand returns a function, safe to call from many threads, that adds the rows of B·C from lo on to out.
	Expand(c dense.Matrix) func(out block.Matrix[T], lo int)
}

// Inner is the algebra of tall matrices in a metric, which may be nil.
type Inner[T block.Float] struct {
	Space  *block.Space
	Metric Metric[T]
}

// addExcess adds Aᵀ(S − 1)B to gram, given BᵀA and BᵀB.
func (in Inner[T]) addExcess(gram, reducedA, reducedB dense.Matrix) {
	excess := dense.Product(in.Space.Team, reducedA, in.Metric.Weigh(reducedB), block.TransposeA)
	block.Combine(gram.All(), 1, gram.Data, 1, excess.Data)
}

// Overlap is AᵀSA.
func (in Inner[T]) Overlap(a block.Matrix[T]) dense.Matrix {
	overlap := block.Overlap(in.Space, a)
	if in.Metric != nil {
		reduced := in.Metric.Reduce(a)
		in.addExcess(overlap, reduced, reduced)
	}
	return overlap
}

// Gram is AᵀSB.
func (in Inner[T]) Gram(a, b block.Matrix[T]) dense.Matrix {
	gram := block.Gram(in.Space, a, b)
	if in.Metric != nil {
		in.addExcess(gram, in.Metric.Reduce(a), in.Metric.Reduce(b))
	}
	return gram
}

// Project removes from d its part in the span of u's orthonormal columns: D −= U·UᵀSD.
func (in Inner[T]) Project(d, u block.Matrix[T]) {
	block.Times(in.Space, d, u, block.Scaled[float64](-1, in.Gram(u, d)), block.Accumulate)
}

// Orthonormalise replaces m by the Q of its QR factorisation.
func (in Inner[T]) Orthonormalise(m block.Matrix[T]) error {
	factor, err := dense.InverseCholesky(in.Space.Team, in.Overlap(m))
	if err == nil {
		block.Times(in.Space, m, m, factor, block.UpperB)
	}
	return err
}
