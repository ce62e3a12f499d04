package nuclei

import (
	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/grid"
	"ksdft/internal/pseudo"
)

// Sparse is a tall matrix B of functions centred on the ions, which overlap so much that each chunk keeps those that reach it side by side.
type Sparse struct {
	Count  int
	Chunks []SparseChunk
	// costs are those of a product with a block, and squareCosts with another such matrix.
	costs, squareCosts block.Costs
}

// SparseChunk has a column of Values for each of its Functions. It may have none.
type SparseChunk struct {
	Functions []int32
	Values    block.Matrix[float32]
}

// NewSparse samples some functions of each ion.
func NewSparse(g *grid.Grid, ions []Ion, harmonicsOf func(Ion) []pseudo.Harmonic) *Sparse {
	s := &Sparse{Chunks: make([]SparseChunk, g.Chunks())}
	for _, ion := range ions {
		s.Count += pseudo.Count(harmonicsOf(ion))
	}
	g.For(func(w *block.Worker) {
		EachPatch(g, w, func(p *Patch) {
			chunk := &s.Chunks[p.Lo/block.ChunkRows]
			p.eachShell(ions, harmonicsOf, func(_ Ion, h pseudo.Harmonic, first int) {
				for m := range 2*h.L + 1 {
					chunk.Functions = append(chunk.Functions, int32(first+m))
				}
			})
		})
	})
	s.allocate(g)
	s.costs = g.NewCosts(func(chunk int) int { return passCost + len(s.Chunks[chunk].Functions) })
	s.squareCosts = g.NewCosts(func(chunk int) int {
		const sampling = 100 // a value takes as long as so many products
		count := len(s.Chunks[chunk].Functions)
		return sampling*passCost + count*(sampling+count)
	})
	g.ForUneven(s.costs, func(w *block.Worker) {
		EachPatch(g, w, func(p *Patch) { p.Sample(s.Chunks[p.Lo/block.ChunkRows].Values, ions, harmonicsOf) })
	})
	return s
}

// allocate puts all the values in one block, which is quicker to map and to collect than thousands.
func (s *Sparse) allocate(g *grid.Grid) {
	size := 0
	for k := range s.Chunks {
		if count := len(s.Chunks[k].Functions); count > 0 {
			values := block.Matrix[float32]{Rows: min(block.ChunkRows, g.Rows-k*block.ChunkRows), Cols: count, Stride: block.StrideFor[float32](count)}
			s.Chunks[k].Values, size = values, size+values.Rows*values.Stride
		}
	}
	memory := block.Zeros[float32](g.Team, size)
	for k := range s.Chunks {
		values := &s.Chunks[k].Values
		values.Data, memory = memory[:values.Rows*values.Stride], memory[values.Rows*values.Stride:]
	}
}

// eachShell visits the harmonics that reach the patch, with the number of their first function.
func (p *Patch) eachShell(ions []Ion, harmonicsOf func(Ion) []pseudo.Harmonic, visit func(ion Ion, h pseudo.Harmonic, first int)) {
	first := 0
	for _, ion := range ions {
		gap := p.gapTo(ion.Position)
		for _, h := range harmonicsOf(ion) {
			if gap < h.Radial.Radius() {
				visit(ion, h, first)
			}
			first += 2*h.L + 1
		}
	}
}

// Sample writes the functions that reach the patch to the columns of out, which must be zero. They carry the volumes' roots, as orbitals do.
func (p *Patch) Sample(out block.Matrix[float32], ions []Ion, harmonicsOf func(Ion) []pseudo.Harmonic) {
	var roots [block.ChunkRows]float64
	copy(roots[:], p.grid.Volumes[p.Lo:][:p.Count])
	block.Sqrt(roots[:])
	var values [2*pseudo.MaxHarmonic + 1]float64
	column := 0
	p.eachShell(ions, harmonicsOf, func(ion Ion, h pseudo.Harmonic, _ int) {
		radius, own := h.Radial.Radius(), values[:2*h.L+1]
		for i, r := range p.Measure(ion.Position, radius) {
			if r < radius {
				pseudo.SolidHarmonics(own, h.L, roots[i]*h.Radial.At(r), p.From(ion.Position, i))
				block.Convert(out.Data[i*out.Stride+column:], own)
			}
		}
		column += len(own)
	})
}

// eachChunk visits a worker's chunks that have functions.
func (s *Sparse) eachChunk(w *block.Worker, visit func(lo, hi int, chunk SparseChunk)) {
	for lo, hi := range w.Chunks() {
		if chunk := s.Chunks[lo/block.ChunkRows]; len(chunk.Functions) > 0 {
			visit(lo, hi, chunk)
		}
	}
}

// valuesAs is the chunk's at precision T.
func valuesAs[T block.Float](w *block.Worker, chunk SparseChunk) block.Matrix[T] {
	if values, same := any(chunk.Values).(block.Matrix[T]); same {
		return values
	}
	values := block.Matrix[T]{Rows: chunk.Values.Rows, Cols: chunk.Values.Cols, Stride: chunk.Values.Stride}
	values.Data = block.Buffer[T](w, block.ChunkSlot, len(chunk.Values.Data))
	block.Convert(values.Data, chunk.Values.Data)
	return values
}

// Gather is BᵀM.
func Gather[T block.Float](space *block.Space, s *Sparse, m block.Matrix[T]) dense.Matrix {
	total := block.NewOn[float64](space.Team, s.Count, m.Cols)
	space.SumUneven(s.costs, total.All(), func(w *block.Worker) {
		partial := block.Scratch[T](w, block.OverlapSlot, s.Count, m.Cols)
		clear(partial.Data)
		s.eachChunk(w, func(lo, hi int, chunk SparseChunk) {
			values := valuesAs[T](w, chunk)
			values.Cols = (values.Cols + 3) / 4 * 4 // whole tiles
			own := block.Scratch[T](w, block.SumSlot, values.Cols, m.Cols).Padded()
			block.Expect(w, hi, m)
			block.ChunkProduct(w, own, values, m.Slice(lo, hi).Padded(), block.TransposeA)
			for k, function := range chunk.Functions {
				sums := partial.Padded().Row(int(function))
				block.Combine(sums, 1, sums, 1, own.Row(k))
			}
		})
		for i := range total.Rows {
			block.Convert(w.Sums[i*total.Stride:], partial.Row(i))
		}
	})
	return total
}

// Scatter adds B·C to out.
func Scatter[T block.Float](space *block.Space, s *Sparse, out block.Matrix[T], c dense.Matrix) {
	all := block.Recast[T](space.Team, c).Padded()
	space.ForUneven(s.costs, func(w *block.Worker) {
		s.eachChunk(w, func(lo, hi int, chunk SparseChunk) {
			own := block.Scratch[T](w, block.SumSlot, len(chunk.Functions), c.Cols).Padded()
			for k, function := range chunk.Functions {
				copy(own.Row(k), all.Row(int(function)))
			}
			block.Expect(w, hi, out)
			block.ChunkProduct(w, out.Slice(lo, hi).Padded(), valuesAs[T](w, chunk), own, block.Accumulate)
		})
	})
}

// MatrixWith is BᵀA, for an A with B's pattern that makes it nearly symmetric. other writes A's chunk to zeros.
func (s *Sparse) MatrixWith(g *grid.Grid, other func(out, values block.Matrix[float32], p *Patch)) dense.Matrix {
	total := block.NewOn[float64](g.Team, s.Count, s.Count)
	g.SumUneven(s.squareCosts, total.All(), func(w *block.Worker) {
		EachPatch(g, w, func(p *Patch) {
			chunk := s.Chunks[p.Lo/block.ChunkRows]
			count := len(chunk.Functions)
			if count == 0 {
				return
			}
			right, own := block.Scratch[float32](w, block.ChunkSlot, p.Count, count), block.Scratch[float32](w, block.SumSlot, count, count)
			clear(right.Data)
			other(right, chunk.Values, p)
			block.Product(own.Padded(), chunk.Values, right.Padded(), block.TransposeA)
			for k, function := range chunk.Functions {
				addTo(w.Sums[int(function)*total.Stride:], chunk.Functions, own.Row(k))
			}
		})
	})
	dense.Symmetrise(g.Team, total)
	return total
}

func addTo(sums []float64, places []int32, terms []float32) {
	for i, place := range places {
		sums[place] += float64(terms[i])
	}
}

// OverlapsWith is PᵀB, for other functions P.
func (s *Sparse) OverlapsWith(space *block.Space, others *Centred[float32]) dense.Matrix {
	total := block.NewOn[float64](space.Team, others.Count, s.Count)
	space.SumUneven(others.Costs, total.All(), func(w *block.Worker) {
		s.eachChunk(w, func(start, end int, chunk SparseChunk) {
			others.Within(start, end, func(piece Piece[float32]) {
				own := block.Scratch[float32](w, block.SumSlot, piece.Values.Cols, chunk.Values.Cols).Padded()
				clear(own.Data)
				piece.Runs(func(lo int, values block.Matrix[float32]) {
					block.Product(own, values, chunk.Values.Slice(lo-start, lo-start+values.Rows).Padded(), block.TransposeA|block.Accumulate)
				})
				for i := range own.Rows {
					addTo(w.Sums[(piece.First+i)*total.Stride:], chunk.Functions, own.Row(i))
				}
			})
		})
	})
	return total
}
