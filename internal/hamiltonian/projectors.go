package hamiltonian

import (
	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/pseudo"
)

// projectorLayout numbers the ions' projectors, and the entries of a square matrix for each ion.
type projectorLayout struct {
	// Ion a's projectors start at first[a], and its matrix at offset[a]. The last entries are the totals.
	first, offset []int
}

func newProjectorLayout(ions []Ion) projectorLayout {
	l := projectorLayout{first: []int{0}, offset: []int{0}}
	for a, ion := range ions {
		n := pseudo.Count(ion.Separable)
		l.first = append(l.first, l.first[a]+n)
		l.offset = append(l.offset, l.offset[a]+n*n)
	}
	return l
}

func (l projectorLayout) ions() int       { return len(l.first) - 1 }
func (l projectorLayout) matrixSize() int { return l.offset[l.ions()] }

// matrix views ion a's part of matrices.
func (l projectorLayout) matrix(matrices []float64, a int) dense.Matrix {
	n := l.first[a+1] - l.first[a]
	return block.View(matrices[l.offset[a]:], n, n)
}

// rows views ion a's rows of a matrix of projectors × orbitals.
func (l projectorLayout) rows(m dense.Matrix, a int) dense.Matrix {
	return m.Slice(l.first[a], l.first[a+1])
}

// times multiplies each ion's rows of overlaps by its matrix.
func (l projectorLayout) times(matrices []float64, overlaps dense.Matrix) dense.Matrix {
	out := block.New[float64](overlaps.Rows, overlaps.Cols)
	for a := range l.ions() {
		if matrix := l.matrix(matrices, a); matrix.Rows > 0 {
			block.Product(l.rows(out, a).Padded(), matrix, l.rows(overlaps, a).Padded(), 0)
		}
	}
	return out
}

// setPairMatrices sets matrices to the symmetric part of Σ_n weights[n]·left_in·right_jn.
func (l projectorLayout) setPairMatrices(matrices, weights []float64, left, right dense.Matrix) {
	weighted := make([]float64, len(weights))
	clear(matrices)
	for a := range l.ions() {
		matrix := l.matrix(matrices, a)
		for i := range matrix.Rows {
			floats.MulTo(weighted, weights, l.rows(left, a).Row(i))
			for j := range matrix.Rows {
				half := floats.Dot(weighted, l.rows(right, a).Row(j)) / 2
				matrix.Row(i)[j] += half
				matrix.Row(j)[i] += half
			}
		}
	}
}
