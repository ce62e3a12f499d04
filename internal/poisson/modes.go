package poisson

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/grid"
	"ksdft/internal/parallel"
)

// modes diagonalise −d²/dx² on the whole line, as far as charges on some cells can tell:
//
// ∫dk/2π·f(k²)·e^(ik(x_i − x_j)) = Σ_m f(squares[m])·values[m][i]·values[m][j],
//
// over the band |k| < π/h, for any f that is a sum of decaying exponentials, as 1/(k² + σ) is.
type modes struct {
	// squares ascend, and are per bohr².
	squares []float64
	values  dense.Matrix
	// exact and kept are those two sides for f = e^(−k²t), averaged over a smooth charge, at each of times.
	exact, kept [times]float64
}

// The times are firstTime·e^n, in bohr².
const (
	times     = 40
	firstTime = 0.05
)

// usualLength, in bohr, is that of the axes up to which a tolerance holds as it is. What the modes leave out spoils the squares of the
// softest ones, which fall as 1/length². Charges at both ends feel those, and as measured their error grows about as the cube of the length.
const usualLength = 35

// waveNumbers is a rule for integrals over 0 < k < π/h, of waves across a length times functions with poles near k = 0.
func waveNumbers(spacing, length, tolerance float64) (nodes, weights []float64) {
	const ratio, digitsPerNode = 3, 2.6
	for top := math.Pi / spacing; top > 0; {
		bottom := top / ratio
		if top*length < tolerance/10 {
			bottom = 0
		}
		phase := (top - bottom) * length
		count := 1 + int(max(math.Log(30*min(top*length, 1)/tolerance), 0)/digitsPerNode+0.27*phase+1.5*math.Cbrt(phase))
		if count == 26 { // gonum 0.17's table is wrong for this rule
			count++
		}
		panel, panelWeights := make([]float64, count), make([]float64, count)
		quad.Legendre{}.FixedLocations(panel, panelWeights, bottom, top)
		nodes, weights = append(nodes, panel...), append(weights, panelWeights...)
		top = bottom
	}
	return nodes, weights
}

// newModes is for the cells at x, with spacings h·j. tolerance is about the share of a net charge's energy that may be lost.
func newModes(team parallel.Team, x, j []float64, spacing, tolerance float64) *modes {
	length, middle := x[len(x)-1]-x[0]+spacing, (x[0]+x[len(x)-1])/2
	share := min(usualLength/length, 1)
	tolerance *= share * share * share
	nodes, weights := waveNumbers(spacing, length, tolerance)
	waves, squares := block.New[float64](len(x), 2*len(nodes)), make([]float64, 2*len(nodes))
	for n, k := range nodes {
		squares[2*n], squares[2*n+1] = k*k, k*k
	}
	team.Each(len(x), func(_, i int) {
		for n, k := range nodes {
			// A wide cell stands for a smooth density, and must not have the short waves of a point charge.
			size := math.Sqrt(weights[n]/math.Pi) * lowPass(k*spacing*j[i])
			sin, cos := math.Sincos(k * (x[i] - middle))
			waves.Set(i, 2*n, size*cos)
			waves.Set(i, 2*n+1, size*sin)
		}
	})
	basis := reachedSubspace(team, waves, j, squares, spacing, tolerance)
	m := &modes{squares: ritz(team, basis, squares)}
	// A second pass gives the tiny squares their own digits.
	ritzed := basis.Slice(0, max(sort.SearchFloat64s(m.squares, 1e-5/(spacing*spacing)), 1))
	copy(m.squares, ritz(team, ritzed, squares))
	m.values = dense.Product(team, basis, waves.Transposed(), 0)
	charge := make([]float64, len(x))
	for i := range x {
		t := 6 * (x[i] - middle) / length
		charge[i] = j[i] * math.Exp(-t*t)
	}
	floats.Scale(1/floats.Sum(charge), charge)
	m.exact, m.kept = decay(squares, dense.Apply(waves.Transposed(), charge)), decay(m.squares, dense.Apply(m.values, charge))
	return m
}

// decay is Σ amplitude²·e^(−k²t).
func decay(squares, amplitudes []float64) (sums [times]float64) {
	for m, square := range squares {
		for n, exponent := 0, square*firstTime; n < times && exponent < 30; n, exponent = n+1, exponent*math.E {
			sums[n] += amplitudes[m] * amplitudes[m] * math.Exp(-exponent)
		}
	}
	return sums
}

// lostConstant is what the modes of three axes lack of 1/r = 4π∫dt·Π(…). It comes from far away, and so is a constant in the box.
func lostConstant(x, y, z *modes) (sum float64) {
	t := firstTime
	for n := range times {
		sum += 4 * math.Pi * t * (x.exact[n]*y.exact[n]*z.exact[n] - x.kept[n]*y.kept[n]*z.kept[n])
		t *= math.E
	}
	return sum
}

// lowPass is 1 up to a phase of π from one cell to the next, and fades before the lattice's own wave at 2π.
func lowPass(phase float64) float64 {
	t := min(max((phase-math.Pi)/(0.8*math.Pi), 0), 1)
	return 1 - t*t*t*(10-t*(15-6*t))
}

// reachedSubspace has orthonormal rows that span what diffusion makes of the cells' charges: the range of the Gramian
// ∫dt/t·e^(−k²t)·waves_kᵀ·waves_l·e^(−l²t), whose trace is like the energy. Cholesky's method with pivots finds it.
func reachedSubspace(team parallel.Team, waves dense.Matrix, j, squares []float64, spacing, tolerance float64) dense.Matrix {
	weighted := waves.Clone()
	for i, wider := range j {
		floats.Scale(1/wider, weighted.Row(i)) // the tails hold little charge
	}
	overTime := func(k, l int) float64 { return math.Log1p(1 / (spacing * spacing * (squares[k] + squares[l]))) }
	byWave, left := weighted.Transposed(), make([]float64, len(squares))
	for k := range left {
		left[k] = floats.Dot(byWave.Row(k), byWave.Row(k)) * overTime(k, k)
	}
	whole := slices.Clone(left)
	var factors [][]float64
	for enough := tolerance * floats.Sum(left); floats.Sum(left) > enough && len(factors) < len(left); {
		pivot := floats.MaxIdx(left)
		column := block.New[float64](1, len(left))
		block.Product(column, byWave.Slice(pivot, pivot+1), weighted, 0)
		next := column.Row(0)
		for k := 0; k < len(next); k += 2 { // a cosine and a sine
			floats.Scale(overTime(k, pivot), next[k:k+2])
		}
		for _, factor := range factors {
			block.Combine(next, 1, next, -factor[pivot], factor)
		}
		floats.Scale(1/math.Sqrt(left[pivot]), next)
		for k, v := range next {
			if left[k] -= v * v; left[k] < 1e-14*whole[k] { // only round-off is left
				left[k] = 0
			}
		}
		factors = append(factors, next)
	}
	rows := block.New[float64](len(factors), len(squares))
	for i, vector := range factors {
		copy(rows.Row(i), vector)
	}
	dense.OrthonormaliseRows(team, rows)
	return rows
}

// ritz turns orthonormal rows into the eigenvectors, among them, of a diagonal matrix. It returns the eigenvalues.
func ritz(team parallel.Team, rows dense.Matrix, diagonal []float64) []float64 {
	scaled := rows.Clone()
	for i := range scaled.Rows {
		floats.Mul(scaled.Row(i), diagonal)
	}
	values, vectors := dense.Eigen(team, dense.Product(team, rows, scaled.Transposed(), 0))
	copy(rows.All(), dense.Product(team, vectors, rows, block.TransposeA).All())
	for i := range values {
		values[i] = floats.Dot(floats.MulTo(scaled.Row(i), rows.Row(i), diagonal), rows.Row(i))
	}
	return values
}

// modesOf is for the cells lo ≤ cell < hi of an axis.
func modesOf(team parallel.Team, shape *grid.Shape, axis, lo, hi int, tolerance float64) *modes {
	return newModes(team, shape.Axes[axis].X[lo:hi], shape.Axes[axis].J[lo:hi], shape.Spacing, tolerance)
}
