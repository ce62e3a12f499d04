package hamiltonian

import (
	"math"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/pseudo"
)

// centred is a set of functions centred on the ions, at the local points: a sparse tall matrix B.
// Its values carry a factor h^(3/2), as the orbitals do.
type centred[T block.Float] struct {
	count int
	// pieces are grouped by chunk: their first point divided by block.ChunkRows.
	pieces [][]centredPiece[T]
}

// centredPiece is one ion's functions on the points of one chunk, as points × functions.
type centredPiece[T block.Float] struct {
	first  int
	points []int32
	values block.Matrix[T]
}

// sampler evaluates some functions of each harmonic at a displacement from the ion.
type sampler struct {
	components int
	evaluate   func(values []float64, harmonics []pseudo.Harmonic, d molecule.Vector)
}

var (
	valueSampler    = sampler{components: 1, evaluate: pseudo.Evaluate}
	gradientSampler = sampler{components: 3, evaluate: pseudo.EvaluateGradients}
)

func projectorsOf(ion Ion) []pseudo.Harmonic { return ion.Separable }

func newCentred[T block.Float](s *System, harmonicsOf func(Ion) []pseudo.Harmonic, sample sampler) *centred[T] {
	c := &centred[T]{pieces: make([][]centredPiece[T], s.Grid.Rows/block.ChunkRows+1)}
	first := make([]int, len(s.Ions))
	for a, ion := range s.Ions {
		first[a] = c.count
		c.count += sample.components * pseudo.Count(harmonicsOf(ion))
	}
	perIon := make([][]centredPiece[T], len(s.Ions))
	parallel.Each(len(s.Ions), func(_, a int) {
		points, values := sampleAround[T](s.Grid, s.Ions[a].Position, harmonicsOf(s.Ions[a]), sample)
		for lo, hi := 0, 0; lo < len(points); lo = hi {
			for hi < len(points) && points[hi]/block.ChunkRows == points[lo]/block.ChunkRows {
				hi++
			}
			perIon[a] = append(perIon[a], centredPiece[T]{first: first[a], points: points[lo:hi], values: values.Slice(lo, hi)})
		}
	})
	for _, pieces := range perIon {
		for _, piece := range pieces {
			chunk := piece.points[0] / block.ChunkRows
			c.pieces[chunk] = append(c.pieces[chunk], piece)
		}
	}
	return c
}

// sampleAround evaluates the functions at the local points within their reach, in ascending order.
func sampleAround[T block.Float](g *grid.Grid, centre molecule.Vector, harmonics []pseudo.Harmonic, sample sampler) ([]int32, block.Matrix[T]) {
	if len(harmonics) == 0 {
		return nil, block.Matrix[T]{}
	}
	points := g.Near(centre, pseudo.Reach(harmonics))
	row := make([]float64, sample.components*pseudo.Count(harmonics))
	values := block.View(make([]T, len(points)*len(row)), len(points), len(row))
	norm := math.Sqrt(g.Volume())
	for i, p := range points {
		sample.evaluate(row, harmonics, g.Position(int(p)).Minus(centre))
		out := values.Row(i)
		for j, v := range row {
			out[j] = T(norm * v)
		}
	}
	return points, values
}

// within visits the parts of pieces on points [lo, hi).
func (c *centred[T]) within(lo, hi int, visit func(piece centredPiece[T])) {
	for _, group := range c.pieces[lo/block.ChunkRows : (hi-1)/block.ChunkRows+1] {
		for _, piece := range group {
			from, to := 0, len(piece.points)
			for from < to && int(piece.points[from]) < lo {
				from++
			}
			for from < to && int(piece.points[to-1]) >= hi {
				to--
			}
			if from < to {
				visit(centredPiece[T]{first: piece.first, points: piece.points[from:to], values: piece.values.Slice(from, to)})
			}
		}
	}
}

// runs visits the piece's runs of consecutive points.
func (p centredPiece[T]) runs(visit func(lo int, values block.Matrix[T])) {
	for from, to := 0, 0; from < len(p.points); from = to {
		to++
		for to < len(p.points) && p.points[to] == p.points[to-1]+1 {
			to++
		}
		visit(int(p.points[from]), p.values.Slice(from, to))
	}
}

// overlaps is BᵀU, as functions × orbitals. alongside, unless nil, is run on each chunk in the same pass.
func (c *centred[T]) overlaps(space *block.Space, u block.Matrix[T], alongside func(w *block.Worker, lo, hi int)) dense.Matrix {
	total := block.New[float64](c.count, u.Cols)
	space.Sum(total.All(), func(w *block.Worker) {
		partial := block.Scratch[T](w, block.OverlapSlot, total.Rows, u.Cols)
		clear(partial.Data)
		for lo, hi := range w.Chunks() {
			if alongside != nil {
				alongside(w, lo, hi)
			}
			c.within(lo, hi, func(piece centredPiece[T]) {
				sums := partial.Slice(piece.first, piece.first+piece.values.Cols).Padded()
				piece.runs(func(lo int, values block.Matrix[T]) {
					block.Product(sums, values, u.Slice(lo, lo+values.Rows).Padded(), block.TransposeA|block.Accumulate)
				})
			})
		}
		for i := range total.Rows {
			block.Convert(w.Sums[i*total.Stride:], partial.Row(i))
		}
	})
	return total
}

// adder returns a function that adds the rows of B·weights, from point start on, to out.
func (c *centred[T]) adder(weights dense.Matrix) func(out block.Matrix[T], start int) {
	right := block.Scaled[T](1, weights)
	return func(out block.Matrix[T], start int) {
		c.within(start, start+out.Rows, func(piece centredPiece[T]) {
			rows := right.Slice(piece.first, piece.first+piece.values.Cols).Padded()
			piece.runs(func(lo int, values block.Matrix[T]) {
				block.Product(out.Slice(lo-start, lo-start+values.Rows).Padded(), values, rows, block.Accumulate)
			})
		})
	}
}
