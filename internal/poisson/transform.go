package poisson

import (
	"math"
	"slices"
	"sort"

	"ksdft/internal/block"
)

// Kernel is the interaction FullRange/r + LongRange·erf(Omega·r)/r.
type Kernel struct{ FullRange, LongRange, Omega float64 }

// Coulomb is 1/r.
var Coulomb = Kernel{FullRange: 1}

// transform convolves on a box that lies in memory as x × y × z. It turns charges into potentials.
type transform[T block.Float] struct {
	size                    [3]int
	planeStride, lineStride int
	// alongX is the planes' modes × the points.
	alongX block.Matrix[T]
	planes []wavePlane[T]
}

// wavePlane is all that a transform does at one mode along x.
type wavePlane[T block.Float] struct {
	// alongY is modes × points. alongZ is points × modes, and fromZ its transpose.
	alongY, alongZ, fromZ block.Matrix[T]
	// The kernel is table, if there is one. Else it is (whole + far·e^(−(k_y² + k_z²)/4ω²))/(k_y² + k_z² + square).
	table              block.Matrix[T]
	square, whole, far float64
	// lost is added to the kernel of the plane's first mode.
	lost float64
}

// axisTables are an axis's modes at precision T.
type axisTables[T block.Float] struct {
	*modes
	// forward is modes × points, and backward its transpose.
	forward, backward block.Matrix[T]
}

func tablesOf[T block.Float](m *modes) *axisTables[T] {
	forward := block.Scaled[T](1, m.values)
	return &axisTables[T]{modes: m, forward: forward, backward: forward.Transposed()}
}

// within views so many of the cells.
func (t *axisTables[T]) within(first, count int) *axisTables[T] {
	return &axisTables[T]{modes: t.modes, forward: t.forward.Columns(first, first+count), backward: t.backward.Slice(first, first+count)}
}

func (t *transform[T]) layOut(size [3]int) {
	t.size = size
	t.lineStride = block.StrideFor[T](size[2])
	t.planeStride = block.StrideFor[T](size[1] * t.lineStride)
}

func (t *transform[T]) place(x, y, z int) int { return x*t.planeStride + y*t.lineStride + z }

// useModes keeps the wave vectors up to a length. It reuses the transform's memory.
func (t *transform[T]) useModes(axes [3]*axisTables[T], kernel Kernel, highest float64, scratch *transformScratch[T]) {
	x, y, z := axes[0], axes[1], axes[2]
	t.layOut([3]int{x.forward.Cols, y.forward.Cols, z.forward.Cols})
	within := func(axis *axisTables[T], across float64) int {
		return max(sort.SearchFloat64s(axis.squares, highest*highest-across), 1)
	}
	fading := func(square float64) float64 {
		if kernel.LongRange == 0 || square > 120*kernel.Omega*kernel.Omega { // 1e-13
			return 0
		}
		return math.Exp(-square / (4 * kernel.Omega * kernel.Omega))
	}
	t.alongX, t.planes = x.forward.Slice(0, within(x, 0)), t.planes[:0]
	for _, square := range x.squares[:t.alongX.Rows] {
		cols := within(z, square)
		t.planes = append(t.planes, wavePlane[T]{
			alongY: y.forward.Slice(0, within(y, square)),
			alongZ: z.backward.Columns(0, cols),
			fromZ:  z.forward.Slice(0, cols),
			square: square / (4 * math.Pi),
			whole:  kernel.FullRange,
			far:    kernel.LongRange * fading(square),
		})
	}
	softest := x.values.At(0, 0) * y.values.At(0, 0) * z.values.At(0, 0) // it is a constant in the box
	t.planes[0].lost = (kernel.FullRange + kernel.LongRange) * lostConstant(x.modes, y.modes, z.modes) / (softest * softest)
	stride := z.backward.Stride
	squares, fadings := matrixIn(&scratch.squares, len(y.squares), stride), matrixIn(&scratch.fadings, len(y.squares), stride)
	ones := slices.Repeat([]T{1}, stride)
	alongZ, fadingZ := slices.Clone(ones), slices.Clone(ones)
	for k, square := range z.squares {
		alongZ[k], fadingZ[k] = T(square/(4*math.Pi)), T(fading(square))
	}
	for k, square := range y.squares {
		block.Combine(squares.Row(k), 1, alongZ, square/(4*math.Pi), ones)
		block.Combine(fadings.Row(k), fading(square), fadingZ, 0, ones)
	}
}

// transformScratch grows as it is needed.
type transformScratch[T block.Float] struct {
	// spectra is the box transformed along x. half is one of its planes transformed along y, and full also along z.
	spectra, half, full, spare []T
	// squares is (k_y² + k_z²)/4π, and fadings e^(−(k_y² + k_z²)/4ω²), laid out as full is.
	squares, fadings []T
}

// matrixIn views a buffer with undefined contents, and replaces it if it is too short.
func matrixIn[T block.Float](buffer *[]T, rows, stride int) block.Matrix[T] {
	if len(*buffer) < rows*stride {
		*buffer = block.Aligned[T](rows * stride)
	}
	return block.View(*buffer, rows, stride)
}

// solve replaces the charges in a field by their potential.
func (t *transform[T]) solve(field []T, scratch *transformScratch[T]) {
	box, spectra := block.View(field, t.size[0], t.planeStride), matrixIn(&scratch.spectra, len(t.planes), t.planeStride)
	block.Product(spectra, t.alongX, box, 0)
	for kx := range t.planes {
		t.convolve(kx, spectra.Row(kx), scratch)
	}
	block.Product(box, t.alongX, spectra, block.TransposeA)
}

// convolve takes the y × z plane of one mode along x to its modes and back.
func (t *transform[T]) convolve(kx int, values []T, scratch *transformScratch[T]) {
	w := &t.planes[kx]
	plane := block.View(values, t.size[1], t.lineStride).Columns(0, t.size[2])
	half := matrixIn(&scratch.half, w.alongY.Rows, t.lineStride).Columns(0, plane.Cols)
	full := matrixIn(&scratch.full, w.alongY.Rows, w.alongZ.Stride).Columns(0, w.alongZ.Cols)
	block.Product(half.Padded(), w.alongY, plane.Padded(), 0)
	block.Product(full.Padded(), half, w.alongZ.Padded(), 0)
	w.applyKernel(full.All(), scratch)
	block.Product(half.Padded(), full, w.fromZ.Padded(), 0)
	block.Product(plane.Padded(), w.alongY, half.Padded(), block.TransposeA)
}

func (w *wavePlane[T]) applyKernel(spectrum []T, scratch *transformScratch[T]) {
	if w.table.Rows > 0 {
		block.Multiply(spectrum, w.table.Data)
		return
	}
	lost := T(w.lost) * spectrum[0]
	block.DivideShifted(spectrum, scratch.squares, w.square)
	if w.far != 0 {
		faded := matrixIn(&scratch.spare, 1, len(spectrum)).Data
		copy(faded, spectrum)
		block.Multiply(faded, scratch.fadings)
		block.Combine(spectrum, w.whole, spectrum, w.far, faded)
	} else if w.whole != 1 {
		block.Combine(spectrum, w.whole, spectrum, 0, spectrum)
	}
	spectrum[0] += lost
}
