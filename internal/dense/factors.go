package dense

import (
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/parallel"
)

// Factors is a block LU factorisation without pivoting, for a matrix whose symmetric part is positive definite.
// It is A = L·(1 − W): L lies in the lower blocks, with those on the diagonal inverted, and W in the upper ones.
// A symmetric matrix has L = (1 − W)ᵀ times L's diagonal, and takes half the work.
type Factors struct {
	m         Matrix
	symmetric bool
}

// panelWidth is the order of a block.
const panelWidth = 96

// Factorise takes over the matrix.
func Factorise(team parallel.Team, m Matrix) *Factors { return (&Factors{m: m}).eliminate(team) }

// FactoriseSymmetric takes over the matrix.
func FactoriseSymmetric(team parallel.Team, m Matrix) *Factors {
	return (&Factors{m: m, symmetric: true}).eliminate(team)
}

func (f *Factors) eliminate(team parallel.Team) *Factors {
	m, n := f.m, f.m.Rows
	left, tiles := block.New[float64](n, panelWidth), make([]Matrix, team.Threads())
	for i := range tiles {
		tiles[i] = block.New[float64](panelWidth, panelWidth)
	}
	for lo := 0; lo < n; lo += panelWidth {
		hi := min(lo+panelWidth, n)
		pivot := m.Slice(lo, hi).Columns(lo, hi)
		invert(pivot)
		f.copyColumns(team, left, lo, hi)
		minusInverse := block.Scaled[float64](-1, pivot)
		count := (n - hi + panelWidth - 1) / panelWidth
		team.Each(count, func(worker, item int) {
			first := hi + (count-1-item)*panelWidth // the tallest comes first
			end, bottom := min(first+panelWidth, n), n
			if f.symmetric {
				bottom = end
			}
			w, own := tiles[worker].Columns(0, end-first), m.Slice(lo, hi).Columns(first, end)
			block.Product(w, minusInverse, own, 0)
			for i := range w.Rows {
				copy(own.Row(i), w.Row(i))
			}
			block.Product(m.Slice(hi, bottom).Columns(first, end), left.Slice(hi, bottom), w, block.Accumulate)
		})
	}
	return f
}

// copyColumns packs the columns [lo, hi), from row hi on. A symmetric matrix is kept up to date only above its diagonal.
func (f *Factors) copyColumns(team parallel.Team, out Matrix, lo, hi int) {
	team.Ranges(f.m.Rows-hi, func(from, to int) {
		for i := hi + from; i < hi+to; i++ {
			if !f.symmetric {
				copy(out.Row(i), f.m.Row(i)[lo:hi])
				continue
			}
			for k, row := 0, out.Row(i); k < hi-lo; k++ {
				row[k] = f.m.At(lo+k, i)
			}
		}
	})
}

// invert is Gauss and Jordan's method, in place.
func invert(m Matrix) {
	for k := range m.Rows {
		pivot := m.Row(k)
		factor := 1 / pivot[k]
		pivot[k] = 1
		block.Combine(pivot, factor, pivot, 0, pivot)
		for i := range m.Rows {
			if row := m.Row(i); i != k {
				factor, row[k] = row[k], 0
				block.Combine(row, 1, row, -factor, pivot)
			}
		}
	}
}

// Solve returns A⁻¹b.
func (f *Factors) Solve(b []float64) []float64 {
	x, partial := slices.Clone(b), make([]float64, 128)
	if f.symmetric {
		f.solveUpperTransposed(x)
	}
	for lo := 0; lo < len(x); lo += panelWidth {
		hi := min(lo+panelWidth, len(x))
		own := slices.Clone(x[lo:hi])
		for i := lo; i < hi && !f.symmetric; i++ {
			own[i-lo] -= block.Dot(f.m.Row(i)[:lo], x, partial)
		}
		copy(x[lo:hi], Apply(f.m.Slice(lo, hi).Columns(lo, hi), own))
	}
	for i := len(x) - 1; i >= 0; i-- {
		hi := min((i/panelWidth+1)*panelWidth, len(x))
		x[i] += block.Dot(f.m.Row(i)[hi:], x[hi:], partial)
	}
	return x
}

// solveUpperTransposed applies (1 − W)⁻ᵀ.
func (f *Factors) solveUpperTransposed(x []float64) {
	for i := range x {
		hi := min((i/panelWidth+1)*panelWidth, len(x))
		block.Combine(x[hi:], 1, x[hi:], x[i], f.m.Row(i)[hi:])
	}
}

// SolveTransposed returns A⁻ᵀb.
func (f *Factors) SolveTransposed(b []float64) []float64 {
	if f.symmetric {
		return f.Solve(b)
	}
	x := slices.Clone(b)
	f.solveUpperTransposed(x)
	for lo := (len(x) - 1) / panelWidth * panelWidth; lo >= 0; lo -= panelWidth {
		hi := min(lo+panelWidth, len(x))
		own := make([]float64, hi-lo)
		for i := lo; i < hi; i++ {
			block.Combine(own, 1, own, x[i], f.m.Row(i)[lo:])
		}
		copy(x[lo:], own)
		for i := lo; i < hi; i++ {
			block.Combine(x[:lo], 1, x, -x[i], f.m.Row(i))
		}
	}
	return x
}
