// Package poisson finds the free-space Hartree potential by a direct convolution,
// which is linear, symmetric and exact to round-off for a density that the grid resolves.
//
// On an even lattice's box of n points a side, a convolution with an even kernel is diagonal in the
// cosines and sines of the wave numbers (m+½)π/n about the box's centre. Even and odd
// parts do not mix, so the work falls into eight octants, and in each the transforms
// are small dense products. Fragments that lie far apart get a box each.
//
// A stretched lattice has no such waves. There, along each axis, the plane waves of the whole
// line are compressed to some more modes than the box has points, and 4π/k² is diagonal in their products.
//
// Pairs is a quicker, approximate solver for exact exchange.
package poisson

import (
	"math"

	"ksdft/internal/block"
	"ksdft/internal/parallel"
)

// kernel is the spectrum of 1/r on one box.
type kernel struct {
	size [3]int
	// planes[kx] is size[1] × size[2].
	planes []block.Matrix[float64]
}

// leastSide is the points that the kernel's short-range part needs.
const leastSide = 24

// boxFor is the box that the solver uses around a domain: even, and wide enough.
func boxFor(size [3]int) [3]int {
	for axis, n := range size {
		size[axis] = max(n+n%2, leastSide)
	}
	return size
}

// waveNumber is the m-th of the waves that change their sign over a period, in points.
func waveNumber(period, m int) float64 { return (float64(m) + 0.5) * 2 * math.Pi / float64(period) }

// wave is cos or sin (for parity 1) of wave number m times x.
func wave(period, parity, m int, x float64) float64 {
	sin, cos := math.Sincos(waveNumber(period, m) * x)
	if parity == 1 {
		return sin
	}
	return cos
}

func tabulate[T block.Float](rows, cols int, f func(i, j int) float64) block.Matrix[T] {
	m := block.New[T](rows, cols)
	for i := range rows {
		for j := range cols {
			m.Set(i, j, T(f(i, j)))
		}
	}
	return m
}

// sampledAlpha is the largest α for which the points resolve erf(αr)/r: exp(−π²/4α²) = 2e-14.
const sampledAlpha = 0.28

// smoothPart is erf(αr)/r by r², for the separations in a box.
func smoothPart(size [3]int, alpha float64) []float64 {
	smooth := make([]float64, size[0]*size[0]+size[1]*size[1]+size[2]*size[2])
	for r2 := range smooth {
		r := max(math.Sqrt(float64(r2)), 1e-9)
		smooth[r2] = math.Erf(alpha*r) / r
	}
	return smooth
}

// shortSpectrum is the transform of erfc(αr)/r, 4π(1 − exp(−k²/4α²))/k², by the wave numbers' indices.
func shortSpectrum(periods [3]int, alpha float64) func(x, y, z int) float64 {
	var k2, gaussian [3][]float64
	for axis, period := range periods {
		for m := range period / 2 {
			k := waveNumber(period, m)
			k2[axis] = append(k2[axis], k*k)
			gaussian[axis] = append(gaussian[axis], math.Exp(-k*k/(4*alpha*alpha)))
		}
	}
	return func(x, y, z int) float64 {
		return 4 * math.Pi * (1 - gaussian[0][x]*gaussian[1][y]*gaussian[2][z]) / (k2[0][x] + k2[1][y] + k2[2][z])
	}
}

// newKernel splits 1/r into erf(αr)/r, smooth enough to sample, and erfc(αr)/r,
// whose transform is added as it is. Lengths here are in points.
func newKernel(team parallel.Team, size [3]int, spacing float64) *kernel {
	n := boxFor(size)
	smooth := smoothPart(n, sampledAlpha)
	short := shortSpectrum([3]int{2 * n[0], 2 * n[1], 2 * n[2]}, sampledAlpha)
	var cosines [3]block.Matrix[float64]
	for axis, side := range n {
		cosines[axis] = tabulate[float64](side, side, func(m, d int) float64 { return float64(min(d+1, 2)) * wave(2*side, 0, m, float64(d)) })
	}

	stride := block.StrideFor[float64](n[2])
	partial := block.View(block.Aligned[float64](n[0]*n[1]*stride), n[0], n[1]*stride)
	spectrum := block.View(block.Aligned[float64](n[0]*n[1]*stride), n[0], n[1]*stride)
	planeOf := func(m block.Matrix[float64], x int) block.Matrix[float64] {
		return block.View(m.Row(x), n[1], stride).Columns(0, n[2])
	}
	alongZ := cosines[2].Transposed()
	team.Each(n[0], func(_, x int) {
		plane, scratch := planeOf(partial, x), planeOf(spectrum, x)
		for y := range n[1] {
			for z, row := 0, plane.Row(y); z < len(row); z++ {
				row[z] = smooth[x*x+y*y+z*z]
			}
		}
		block.Product(scratch.Padded(), plane, alongZ.Padded(), 0)
		block.Product(plane.Padded(), cosines[1], scratch.Padded(), 0)
	})
	k := &kernel{size: n, planes: make([]block.Matrix[float64], n[0])}
	norm := spacing * spacing / float64(n[0]*n[1]*n[2])
	team.Ranges(n[0], func(lo, hi int) {
		block.Product(spectrum.Slice(lo, hi), cosines[0].Slice(lo, hi), partial, 0)
		for x := lo; x < hi; x++ {
			k.planes[x] = planeOf(spectrum, x)
			for y := range n[1] {
				row := k.planes[x].Row(y)
				for z := range row {
					row[z] = norm * (row[z] + short(x, y, z))
				}
			}
		}
	})
	return k
}
