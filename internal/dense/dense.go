// Package dense is the orbitals × orbitals algebra. Every rank holds these
// matrices whole. It runs on package block's kernels because gonum's
// factorisations would dominate a large run; BenchmarkFactorisations compares them.
package dense

import (
	"errors"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack/gonum"

	"ksdft/internal/block"
	"ksdft/internal/parallel"
)

// Matrix is a small matrix in double precision.
type Matrix = block.Square

// With less work than this, threads and ranks cost more than they save.
const (
	productsPerThread = 1 << 17
	rowsPerThread     = 48
	distributedOrder  = 1000
)

// ErrSingular reports an overlap matrix of dependent or non-finite vectors.
var ErrSingular = errors.New("the orbitals became linearly dependent")

// Identity is the unit matrix of order n.
func Identity(n int) Matrix {
	m := block.New[float64](n, n)
	for i := range n {
		m.Set(i, i, 1)
	}
	return m
}

// Diagonal returns a copy of the diagonal.
func Diagonal(m Matrix) []float64 {
	d := make([]float64, m.Rows)
	for i := range d {
		d[i] = m.At(i, i)
	}
	return d
}

// Sum is A + t·B.
func Sum(team parallel.Team, a Matrix, t float64, b Matrix) Matrix {
	out := block.NewOn[float64](team, a.Rows, a.Cols)
	block.InPieces(team, a.Rows, a.Cols, func(lo, hi int) { block.Combine(out.Flat(lo, hi), 1, a.Flat(lo, hi), t, b.Flat(lo, hi)) })
	return out
}

// Symmetrise replaces a square matrix by its mean with its transpose.
func Symmetrise(team parallel.Team, m Matrix) {
	block.InPieces(team, m.Rows, m.Cols, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			row := m.Row(i)
			for j := range i {
				row[j] = (row[j] + m.At(j, i)) / 2
				m.Set(j, i, row[j])
			}
		}
	})
}

// Product is A·B, or AᵀB with block.TransposeA. Ranks share the rows of a large one.
func Product(team parallel.Team, a, b Matrix, form block.Form) Matrix {
	if a.Rows == 0 && form&block.TransposeA == 0 { // no projectors
		return block.New[float64](0, b.Cols)
	}
	rows := a.Rows
	if form&block.TransposeA != 0 {
		rows = a.Cols
	}
	out := block.NewOn[float64](team, rows, b.Cols)
	if rows < distributedOrder {
		team = team.Local()
	}
	first, last := parallel.Share(rows, team.Size(), team.Rank())
	const tileRows, tallest = 4, 64
	worthwhile := min((last-first)*b.Rows*b.Cols/productsPerThread+1, 2*team.Threads()-1)
	panel := min(((last-first)/worthwhile/tileRows+1)*tileRows, tallest)
	team.AtMost(worthwhile).Each((last-first+panel-1)/panel, func(_, item int) {
		lo := first + item*panel
		hi := min(lo+panel, last)
		if form&block.TransposeA != 0 {
			block.Product(out.Slice(lo, hi), a.Columns(lo, hi), b, form)
		} else {
			block.Product(out.Slice(lo, hi), a.Slice(lo, hi), b, form)
		}
	})
	team.Sum(out.All())
	return out
}

// InverseCholesky returns the upper triangular W = R⁻¹, where S = RᵀR. Then WᵀSW = I.
func InverseCholesky(team parallel.Team, s Matrix) (Matrix, error) {
	n := s.Rows
	const leaf = 16
	if n <= leaf {
		w := s.Clone()
		var lapack gonum.Implementation
		if !lapack.Dpotrf(blas.Upper, n, w.Data, w.Stride) || !lapack.Dtrtri(blas.Upper, blas.NonUnit, n, w.Data, w.Stride) || !(w.At(n-1, n-1) > 0) {
			return Matrix{}, ErrSingular
		}
		for i := range n {
			clear(w.Row(i)[:i])
		}
		return w, nil
	}

	// R₁₂ = W₁₁ᵀS₁₂, W₂₂ from S₂₂ − R₁₂ᵀR₁₂, W₁₂ = −W₁₁R₁₂W₂₂.
	half, local := (n/2+7)/8*8, team.Local()
	w11, err := InverseCholesky(team, s.Slice(0, half).Columns(0, half))
	if err != nil {
		return Matrix{}, err
	}
	r12 := Product(local, w11, s.Slice(0, half).Columns(half, n), block.TransposeA)
	schur := Product(local, r12, r12, block.TransposeA)
	for i := range schur.Rows {
		block.Combine(schur.Row(i), -1, schur.Row(i), 1, s.Row(half + i)[half:])
	}
	w22, err := InverseCholesky(team, schur)
	if err != nil {
		return Matrix{}, err
	}
	w12 := Product(local, w11, Product(local, r12, w22, block.UpperB), 0)
	w := block.New[float64](n, n)
	for i := range half {
		copy(w.Row(i), w11.Row(i))
		block.Combine(w.Row(i)[half:], -1, w12.Row(i), 0, w12.Row(i))
	}
	for i := range w22.Rows {
		copy(w.Row(half + i)[half:], w22.Row(i))
	}
	return w, nil
}

// GeneralisedEigen solves H·x = λ·S·x, and returns the lowest count vectors as S-orthonormal columns.
func GeneralisedEigen(team parallel.Team, h, s Matrix, count int) (values []float64, vectors Matrix, err error) {
	w, err := InverseCholesky(team, s)
	if err != nil {
		return nil, Matrix{}, err
	}
	values, vectors = Eigen(team, Product(team, w, Product(team, h, w, block.UpperB), block.TransposeA))
	return values, Product(team, w, vectors.Columns(0, count), 0), nil
}

// Function is V·f(Λ)·Vᵀ for the result of Eigen.
func Function(team parallel.Team, values []float64, vectors Matrix, f func(float64) float64) Matrix {
	scaled := vectors.Transposed()
	for i, v := range values {
		block.Combine(scaled.Row(i), f(v), scaled.Row(i), 0, scaled.Row(i))
	}
	return Product(team, vectors, scaled, 0)
}
