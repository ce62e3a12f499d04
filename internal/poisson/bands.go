package poisson

import (
	"math"
	"slices"

	"ksdft/internal/block"
)

// On an even lattice, exact exchange with the plain 1/r takes two bands of periodic waves in place of modes.
// They are wrong between points near opposite faces of a box, where the density matrix is negligible.

// band is a part of 1/r that is diagonal in the waves of some periods. Lengths here are in points.
type band struct {
	periods [3]int
	// highest is the length of the last wave vector that is kept.
	highest float64
	// spectrum is the part's transform, by the wave numbers' indices.
	spectrum func(x, y, z int) float64
}

// waveNumber is that of index m along an axis.
func (b band) waveNumber(axis, m int) float64 {
	return waveNumber(b.periods[axis], m)
}

// count is how many wave numbers along an axis are kept beside one of size across.
func (b band) count(axis int, across float64) int {
	highest := math.Sqrt(max(b.highest*b.highest-across*across, 0))
	return min(int(highest/b.waveNumber(axis, 0)+1)/2, b.periods[axis]/2)
}

// weight is what multiplies the sums over a box of a density times those waves.
func (b band) weight(x, y, z int) float64 {
	kx, ky, kz := b.waveNumber(0, x), b.waveNumber(1, y), b.waveNumber(2, z)
	if kx*kx+ky*ky+kz*kz > b.highest*b.highest {
		return 0
	}
	return 8 / float64(b.periods[0]*b.periods[1]*b.periods[2]) * b.spectrum(x, y, z)
}

// shortBand is erfc(αr)/r, up to a wave number. It needs no room around the box, at the price that opposite faces feel each other.
func shortBand(size [3]int, alpha, highest float64) band {
	return band{periods: size, highest: highest, spectrum: shortSpectrum(size, alpha)}
}

// longBand is erf(αr)/r. It needs twice the box, but only long waves. To keep it that smooth,
// it fades where a separation nears the box's side, which again concerns only opposite faces.
func longBand(size [3]int, alpha float64) band {
	b := band{periods: [3]int{2 * size[0], 2 * size[1], 2 * size[2]}, highest: 7 * alpha} // exp(−k²/4α²) = 5e-6
	var piece patchPiece[float64]
	var reach [3]int
	for axis, side := range size {
		reach[axis] = side + int(3/alpha)
		piece.functions[axis] = tabulate[float64](b.count(axis, 0), reach[axis], func(m, d int) float64 {
			return float64(min(d+1, 2)) * math.Cos(b.waveNumber(axis, m)*float64(d)) * math.Erfc(alpha*float64(d-side)) / 2
		})
	}
	piece.lastTransposed = piece.functions[2].Transposed()
	piece.lineStride = reach[2]
	piece.planeStride = reach[1] * reach[2]

	smooth := smoothPart(reach, alpha)
	piece.values = make([]float64, 0, reach[0]*piece.planeStride)
	for x := range reach[0] {
		for y := range reach[1] {
			for z := range reach[2] {
				piece.values = append(piece.values, smooth[x*x+y*y+z*z])
			}
		}
	}
	countY := b.count(1, 0)
	spectrum := block.New[float64](b.count(0, 0)*countY, b.count(2, 0))
	patch[float64]{piece}.gather(spectrum, &patchScratch[float64]{})
	b.spectrum = func(x, y, z int) float64 { return spectrum.At(x*countY+y, z) }
	return b
}

// bandsFor tabulates both bands for a box.
func bandsFor[T block.Float](size [3]int, alpha, highest, spacing float64) *transform[T] {
	t := &transform[T]{}
	t.layOut(size)
	var alongX []block.Matrix[T]
	for _, b := range []band{shortBand(size, alpha, highest), longBand(size, alpha)} {
		var waves [3]block.Matrix[T] // a cosine and a sine in turn
		for axis, side := range size {
			waves[axis] = tabulate[T](2*b.count(axis, 0), side, func(m, i int) float64 {
				return wave(b.periods[axis], m%2, m/2, float64(i-side/2)+0.5)
			})
		}
		alongX = append(alongX, waves[0])
		alongZ := waves[2].Transposed()
		for x := range b.count(0, 0) {
			rows, cols := 2*max(b.count(1, b.waveNumber(0, x)), 1), 2*max(b.count(2, b.waveNumber(0, x)), 1)
			plane := wavePlane[T]{
				alongY: waves[1].Slice(0, rows),
				alongZ: alongZ.Columns(0, cols),
				fromZ:  waves[2].Slice(0, cols),
				table:  tabulate[T](rows, alongZ.Cols, func(y, z int) float64 { return b.weight(x, y/2, z/2) / spacing }),
			}
			t.planes = append(t.planes, plane, plane)
		}
	}
	t.alongX = block.New[T](len(t.planes), size[0])
	copy(t.alongX.Data, slices.Concat(alongX[0].All(), alongX[1].All()))
	return t
}
