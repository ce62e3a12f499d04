package dense

import (
	"cmp"
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/comm"
	"ksdft/internal/parallel"
)

// Eigen returns the ascending eigenvalues of a symmetric matrix and its eigenvectors as columns.
//
// Householder reflections make it tridiagonal and implicit QR finishes. The
// eigenvectors are built in narrow strips, which stay in cache and are shared
// among threads and ranks.
func Eigen(team parallel.Team, a Matrix) (values []float64, vectors Matrix) {
	// Eigenvectors of equal levels rotate with the last digit, which differs between instruction
	// sets. So the first rank's work counts, up to where the ranks share the rest.
	n := a.Rows
	if n < distributedOrder && team.Size() > 1 {
		values, vectors = Eigen(team.Local(), a)
		comm.ShareRoot(team, values)
		comm.ShareRoot(team, vectors.All())
		return values, vectors
	}
	t := tridiagonalise(team, a)
	comm.ShareRoot(team, t.diagonal)
	comm.ShareRoot(team, t.offDiagonal)
	comm.ShareRoot(team, t.reflectors.All())

	// Strip s holds components [s·stripWidth, (s+1)·stripWidth) of each eigenvector in a row.
	first, last := parallel.Share((n+stripWidth-1)/stripWidth, team.Size(), team.Rank())
	strips := make([]Matrix, last-first)
	team.Each(len(strips), func(_, s int) { strips[s] = t.reflectedUnitVectors((first + s) * stripWidth) })
	t.diagonalise(func(sweeps []sweep) {
		team.Each(len(strips), func(_, s int) {
			for _, sw := range sweeps {
				block.Rotate(strips[s].Data[sw.firstRow*stripWidth:], stripWidth, sw.rotations)
			}
		})
	})

	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(t.diagonal[i], t.diagonal[j]) })
	values, vectors = make([]float64, n), block.New[float64](n, n)
	for j, row := range order {
		values[j] = t.diagonal[row]
	}
	team.Each(len(strips), func(_, s int) {
		lo := (first + s) * stripWidth
		for j, row := range order {
			for i, v := range strips[s].Row(row)[:min(stripWidth, n-lo)] {
				vectors.Set(lo+i, j, v)
			}
		}
	})
	team.Sum(vectors.All())
	return values, vectors
}

const stripWidth = 16

// length is math.Hypot, and far quicker where the squares cannot overflow or vanish.
func length(x, y float64) float64 {
	if square := x*x + y*y; square > 1e-280 && square < 1e280 {
		return math.Sqrt(square)
	}
	return math.Hypot(x, y)
}

type tridiagonal struct {
	diagonal, offDiagonal []float64 // offDiagonal[i] couples i and i+1
	// reflectors.Row(k)[:k] is v of H_k = I − v·vᵀ. The tridiagonal matrix is H₁…H_{n−1}·A·H_{n−1}…H₁.
	reflectors Matrix
}

// tridiagonalise works on the lower triangle from the last row up. The update
// A −= v·wᵀ + w·vᵀ of one step is fused with the product A·v of the next.
func tridiagonalise(team parallel.Team, symmetric Matrix) tridiagonal {
	n, a := symmetric.Rows, symmetric.Clone()
	t := tridiagonal{make([]float64, n), make([]float64, n), a}
	v, w := make([]float64, n), make([]float64, n)
	update := func(i int) []float64 {
		row := a.Row(i)[:i+1]
		block.Combine(row, 1, row, -v[i], w)
		block.Combine(row, 1, row, -w[i], v)
		return row
	}
	products, partials := block.New[float64](team.Threads(), n), block.New[float64](team.Threads(), 32)
	for k := n - 1; k >= 0; k-- {
		row := update(k)
		t.diagonal[k] = row[k]
		if k == 0 {
			break
		}
		next := row[:k]
		t.offDiagonal[k-1] = householder(next)

		workers := min(products.Rows, 1+k/rowsPerThread)
		team.Each(workers, func(_, part int) {
			p := products.Row(part)[:k]
			clear(p)
			for i := part; i < k; i += workers {
				row := update(i)
				p[i] += block.Dot(row, next, partials.Row(part))
				block.Combine(p[:i], 1, p, next[i], row)
			}
		})
		p := products.Row(0)[:k]
		for part := 1; part < workers; part++ {
			block.Combine(p, 1, p, 1, products.Row(part))
		}
		v = next
		block.Combine(w[:k], 1, p, -block.Dot(p, v, partials.Row(0))/2, v)
	}
	return t
}

// householder overwrites x with v such that (I − v·vᵀ)x = α·(0, …, 0, 1), and returns α.
func householder(x []float64) (alpha float64) {
	last := len(x) - 1
	for _, v := range x {
		alpha += v * v
	}
	if alpha < 1e-280 {
		clear(x)
		return 0
	}
	alpha = -math.Copysign(math.Sqrt(alpha), x[last])
	x[last] -= alpha
	block.Combine(x, 1/math.Sqrt(-alpha*x[last]), x, 0, x)
	return alpha
}

// reflectedUnitVectors is columns [lo, lo+stripWidth) of H₁…H_{n−1}.
func (t tridiagonal) reflectedUnitVectors(lo int) Matrix {
	n := len(t.diagonal)
	strip := block.View(block.Aligned[float64](n*stripWidth), n, stripWidth)
	for j := range min(stripWidth, n-lo) {
		strip.Set(lo+j, j, 1)
	}
	dots := block.New[float64](1, stripWidth)
	for k := n - 1; k > 0; k-- {
		v := t.reflectors.Row(k)
		block.Product(dots, block.View(v, 1, k), strip.Slice(0, k), 0)
		block.Combine(dots.Row(0), -1, dots.Data, 0, dots.Data)
		block.Product(strip.Slice(0, k), block.View(v, k, 1), dots, block.Accumulate)
	}
	return strip
}

// sweep is one QR step's rotations, in block.Rotate's form.
type sweep struct {
	firstRow  int
	rotations []float64
}

// diagonalise runs implicit QR with Wilkinson's shift, and hands over the rotations in batches.
func (t tridiagonal) diagonalise(apply func([]sweep)) {
	d, e := t.diagonal, t.offDiagonal
	n, norm := len(d), 0.0
	for i := range d {
		norm = max(norm, math.Abs(d[i])+math.Abs(e[i]))
	}
	negligible := func(i int) bool { return !(math.Abs(e[i]) > 3e-16*norm) }
	var sweeps []sweep
	rotations := make([]float64, 0, 3*n*min(n, 64))
	// Convergence is cubic, so a coupling that outlasts this many sweeps is round-off.
	const patience = 60
	for hi, tries := n-1, 0; hi > 0; tries++ {
		if negligible(hi-1) || tries > patience {
			hi, tries = hi-1, 0
			continue
		}
		lo := hi - 1
		for lo > 0 && !negligible(lo-1) {
			lo--
		}
		if len(rotations)+3*(hi-lo) > cap(rotations) {
			apply(sweeps)
			sweeps, rotations = sweeps[:0], rotations[:0]
		}
		half := (d[hi-1] - d[hi]) / 2
		shift := d[hi] - e[hi-1]*e[hi-1]/(half+math.Copysign(math.Hypot(half, e[hi-1]), half))
		start, x, bulge := len(rotations), d[lo]-shift, e[lo]
		for k := lo; k < hi; k++ {
			r, cos, sin := length(x, bulge), 1.0, 0.0
			if r > 0 {
				cos, sin = x/r, bulge/r
			}
			if k > lo {
				e[k-1] = r
			}
			moved := sin * (sin*(d[k+1]-d[k]) + 2*cos*e[k])
			e[k] = cos*sin*(d[k+1]-d[k]) + (cos-sin)*(cos+sin)*e[k]
			d[k], d[k+1] = d[k]+moved, d[k+1]-moved
			if k+1 < hi {
				x, bulge = e[k], sin*e[k+1]
				e[k+1] *= cos
			}
			rotations = append(rotations, cos, sin, -sin)
		}
		sweeps = append(sweeps, sweep{lo, rotations[start:]})
	}
	apply(sweeps)
}
