package nuclei

import (
	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/pseudo"
)

// Layout numbers the ions' projectors, and the entries of a square matrix for each ion.
type Layout struct {
	// Ion a's projectors start at first[a], and its matrix at offset[a]. The last entries are the totals.
	First, offset []int
	team          parallel.Team
}

// NewLayout numbers the ions' projectors in their order.
func NewLayout(team parallel.Team, ions []Ion) Layout {
	l := Layout{team: team, First: []int{0}, offset: []int{0}}
	for a, ion := range ions {
		n := pseudo.Count(ion.Separable)
		l.First = append(l.First, l.First[a]+n)
		l.offset = append(l.offset, l.offset[a]+n*n)
	}
	return l
}

func (l Layout) Ions() int       { return len(l.First) - 1 }
func (l Layout) MatrixSize() int { return l.offset[l.Ions()] }

// Matrix views ion a's part of matrices.
func (l Layout) Matrix(matrices []float64, a int) dense.Matrix {
	n := l.First[a+1] - l.First[a]
	return block.View(matrices[l.offset[a]:], n, n)
}

// Rows views ion a's rows of a matrix of projectors × orbitals.
func (l Layout) Rows(m dense.Matrix, a int) dense.Matrix {
	return m.Slice(l.First[a], l.First[a+1])
}

// eachIon takes the threads that a product of each ion's matrix with so many columns is worth.
func (l Layout) eachIon(columns int, visit func(a int)) {
	block.InPieces(l.team, l.Ions(), columns*l.MatrixSize()/max(l.Ions(), 1), func(lo, hi int) {
		for a := lo; a < hi; a++ {
			visit(a)
		}
	})
}

// Times multiplies each ion's rows of overlaps by its matrix.
func (l Layout) Times(matrices []float64, overlaps dense.Matrix) dense.Matrix {
	out := block.NewOn[float64](l.team, overlaps.Rows, overlaps.Cols)
	l.eachIon(overlaps.Cols, func(a int) {
		if matrix := l.Matrix(matrices, a); matrix.Rows > 0 {
			block.Product(l.Rows(out, a).Padded(), matrix, l.Rows(overlaps, a).Padded(), 0)
		}
	})
	return out
}

// SetPairMatrices sets matrices to the symmetric part of Σ_n weights[n]·left_in·right_jn.
func (l Layout) SetPairMatrices(matrices, weights []float64, left, right dense.Matrix) {
	clear(matrices)
	l.eachIon(len(weights), func(a int) {
		matrix, weighted := l.Matrix(matrices, a), make([]float64, len(weights))
		for i := range matrix.Rows {
			floats.MulTo(weighted, weights, l.Rows(left, a).Row(i))
			for j := range matrix.Rows {
				half := floats.Dot(weighted, l.Rows(right, a).Row(j)) / 2
				matrix.Row(i)[j] += half
				matrix.Row(j)[i] += half
			}
		}
	})
}

// AddForces adds factor·Σ weight·⟨∇p|u⟩ over each ion's projectors and all orbitals. slopes has three rows for a projector.
func (l Layout) AddForces(forces []molecule.Vector, factor float64, weights, slopes dense.Matrix) {
	for a := range forces {
		for i := l.First[a]; i < l.First[a+1]; i++ {
			for axis := range 3 {
				forces[a][axis] += factor * floats.Dot(weights.Row(i), slopes.Row(3*i+axis))
			}
		}
	}
}
