package poisson

import "ksdft/internal/block"

// PairSolver is one thread's field, and its scratch memory.
type PairSolver[T block.Float] struct {
	// Field is laid out as Pairs.Place says.
	Field []T
	pairs *Pairs[T]
	// spectra are the quadrants' sums and differences transformed along x, and folded is a strip of them before that.
	spectra, folded []T
	// half is a plane transformed along y, and full also along z.
	half, full []T
	patches    patchScratch[T]
	// butterfly makes the quadrants' sums and differences. It also undoes that, but for a factor.
	butterfly block.Matrix[T]
}

// pairStrip is the columns that are folded and transformed along x at a time, in cache.
const pairStrip = 384

// NewSolver returns a solver with a field of zeros.
func (p *Pairs[T]) NewSolver() *PairSolver[T] {
	var spectra, folded, plane int
	for _, box := range p.boxes {
		spectra = max(spectra, 4*len(box.planes)*box.planeStride)
		folded = max(folded, 4*box.alongX[0].Cols*block.StrideFor[T](pairStrip))
		for _, waves := range box.planes {
			plane = max(plane, waves.kernel.Rows*max(waves.kernel.Stride, box.lineStride))
		}
	}
	signs := []T{1, 1, 1, 1, 1, -1, 1, -1, 1, 1, -1, -1, 1, -1, -1, 1}
	return &PairSolver[T]{
		Field:     block.Aligned[T](p.Size),
		pairs:     p,
		spectra:   block.Aligned[T](spectra),
		folded:    block.Aligned[T](folded),
		half:      block.Aligned[T](plane),
		full:      block.Aligned[T](plane),
		butterfly: block.View(signs, 4, 4),
	}
}

// Gather sets each coefficient to the sum over the points of the field times its function.
func (s *PairSolver[T]) Gather(coefficients block.Matrix[T], patch Patch[T]) {
	patch.gather(coefficients, s.Field, &s.patches)
}

// Spread adds the functions times their coefficients to the field.
func (s *PairSolver[T]) Spread(coefficients block.Matrix[T], patch Patch[T]) {
	patch.spread(s.Field, coefficients, &s.patches)
}

// Solve replaces the density in the field by its potential.
func (s *PairSolver[T]) Solve() {
	atNodes := s.farPotentials()
	for _, box := range s.pairs.boxes {
		s.solveIn(box)
	}
	for i, nodes := range s.pairs.nodes {
		s.Spread(atNodes[i], nodes)
	}
}

// farPotentials is, at each box's nodes, the potential of the density in the others.
func (s *PairSolver[T]) farPotentials() (atNodes []block.Matrix[T]) {
	far := s.pairs.far
	var charges []float64
	for _, nodes := range s.pairs.nodes {
		sums := block.New[T](far.order*far.order, far.order)
		s.Gather(sums, nodes)
		for row := range sums.Rows {
			for _, sum := range sums.Row(row) {
				charges = append(charges, s.pairs.shape.Volume()*float64(sum))
			}
		}
	}
	for i := range s.pairs.nodes {
		atNodes = append(atNodes, tabulate[T](far.order*far.order, far.order, func(row, z int) float64 {
			return far.potentialAt((i*far.order*far.order+row)*far.order+z, charges)
		}))
	}
	return atNodes
}

func (s *PairSolver[T]) solveIn(box *pairBox[T]) {
	var spectra [4]block.Matrix[T]
	for q := range spectra {
		spectra[q] = block.View(s.spectra[q*len(box.planes)*box.planeStride:], len(box.planes), box.planeStride)
	}
	for lo := 0; lo < box.planeStride; lo += pairStrip {
		strip := s.stripOf(box, lo)
		for x := range strip.points {
			block.Product(strip.foldedAt(x), s.butterfly, strip.quadrantsAt(x), 0)
		}
		for q, spectrum := range spectra {
			block.Product(spectrum.Columns(lo, lo+strip.width), box.alongX[q&1], strip.foldedFor(q), 0)
		}
	}
	for kx := range box.planes {
		for q, spectrum := range spectra {
			plane := block.View(spectrum.Row(kx), box.size()[1]/2, box.lineStride)
			s.convolve(plane.Columns(0, box.size()[2]), &box.planes[kx], q>>1)
		}
	}
	for lo := 0; lo < box.planeStride; lo += pairStrip {
		strip := s.stripOf(box, lo)
		for q, spectrum := range spectra {
			block.Product(strip.foldedFor(q), box.fromX[q&1], spectrum.Columns(lo, lo+strip.width), 0)
		}
		for x := range strip.points {
			block.Product(strip.quadrantsAt(x), s.butterfly, strip.foldedAt(x), 0)
		}
	}
}

// convolve takes a y × z plane of one parity along y to its waves and back.
func (s *PairSolver[T]) convolve(plane block.Matrix[T], waves *wavePlane[T], parity int) {
	half := block.View(s.half, waves.kernel.Rows, plane.Stride).Columns(0, plane.Cols)
	full := block.View(s.full, waves.kernel.Rows, waves.kernel.Stride).Columns(0, waves.kernel.Cols)
	block.Product(half.Padded(), waves.alongY[parity], plane.Padded(), 0)
	block.Product(full.Padded(), half, waves.alongZ.Padded(), 0)
	block.Multiply(full.All(), waves.kernel.All())
	block.Product(half.Padded(), full, waves.fromZ.Padded(), 0)
	block.Product(plane.Padded(), waves.alongY[parity], half.Padded(), block.TransposeA)
}

// strip is some columns of the quadrants' planes, at so many points along x, in the field and folded.
type strip[T block.Float] struct {
	box           *pairBox[T]
	field, folded []T
	points, width int
}

func (s *PairSolver[T]) stripOf(box *pairBox[T], lo int) strip[T] {
	return strip[T]{box: box, field: s.Field[box.start+lo:], folded: s.folded, points: box.alongX[0].Cols, width: min(pairStrip, box.planeStride-lo)}
}

func (s *strip[T]) quadrantsAt(x int) block.Matrix[T] {
	return block.Matrix[T]{Rows: 4, Cols: s.width, Stride: s.box.quadrantSize, Data: s.field[x*s.box.planeStride:]}
}

func (s *strip[T]) foldedAt(x int) block.Matrix[T] {
	stride := block.StrideFor[T](pairStrip)
	return block.Matrix[T]{Rows: 4, Cols: s.width, Stride: s.points * stride, Data: s.folded[x*stride:]}
}

func (s *strip[T]) foldedFor(quadrant int) block.Matrix[T] {
	stride := block.StrideFor[T](pairStrip)
	return block.Matrix[T]{Rows: s.points, Cols: s.width, Stride: stride, Data: s.folded[quadrant*s.points*stride:]}
}
