package nuclei

import (
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/pseudo"
)

// Centred is a set of functions centred on the ions, at the local points: a sparse tall matrix B.

type Centred[T block.Float] struct {
	Count int
	// Pieces are grouped by chunk: their first point divided by block.ChunkRows.
	Pieces [][]Piece[T]
	// Costs are those of a pass with the pieces. They may be nil.
	Costs block.Costs
	team  parallel.Team
}

// Piece is one ion's functions on the points of one chunk, as points × functions.
type Piece[T block.Float] struct {
	First  int
	Points []int32
	Values block.Matrix[T]
}

// Sampler evaluates some functions of each harmonic at a displacement from the ion.
type Sampler struct {
	components int
	// plain values lack the root of the point's volume, which the others carry as the orbitals do.
	plain    bool
	evaluate func(values []float64, harmonics []pseudo.Harmonic, d molecule.Vector)
	// rows and weights are nil if every point is sampled.
	rows    []int32
	weights []float64
}

// Only keeps the points that have a row, which ascend as the points do; the others have −1. Each row's values get a weight.
func (s Sampler) Only(rows []int32, weights []float64) Sampler {
	s.rows, s.weights = rows, weights
	return s
}

// The samplers of functions that meet orbitals.
var (
	Values    = Sampler{components: 1, evaluate: pseudo.Evaluate}
	Gradients = Sampler{components: 3, evaluate: pseudo.EvaluateGradients}
)

func (s Sampler) forFields() Sampler {
	s.plain = true
	return s
}

// ProjectorsOf picks an ion's projectors.
func ProjectorsOf(ion Ion) []pseudo.Harmonic { return ion.Separable }

// NewCentred samples some functions of each ion.
func NewCentred[T block.Float](g *grid.Grid, ions []Ion, harmonicsOf func(Ion) []pseudo.Harmonic, sample Sampler) *Centred[T] {
	c := &Centred[T]{team: g.Team, Pieces: make([][]Piece[T], g.Rows/block.ChunkRows+1)}
	first := make([]int, len(ions))
	for a, ion := range ions {
		first[a] = c.Count
		c.Count += sample.components * pseudo.Count(harmonicsOf(ion))
	}
	perIon := make([][]Piece[T], len(ions))
	g.Team.Each(len(ions), func(_, a int) {
		points, values := sampleAround[T](g, ions[a].Position, harmonicsOf(ions[a]), sample)
		for lo, hi := 0, 0; lo < len(points); lo = hi {
			for hi < len(points) && points[hi]/block.ChunkRows == points[lo]/block.ChunkRows {
				hi++
			}
			perIon[a] = append(perIon[a], Piece[T]{First: first[a], Points: points[lo:hi], Values: values.Slice(lo, hi)})
		}
	})
	for _, pieces := range perIon {
		for _, piece := range pieces {
			chunk := piece.Points[0] / block.ChunkRows
			c.Pieces[chunk] = append(c.Pieces[chunk], piece)
		}
	}
	c.Costs = g.NewCosts(func(chunk int) int {
		cost := passCost * block.ChunkRows
		for _, piece := range c.Pieces[chunk] {
			cost += len(piece.Points) * piece.Values.Cols
		}
		return cost
	})
	return c
}

// passCost is what a point takes that no function reaches, in functions.
const passCost = 8

// sampleAround evaluates the functions at the local points within their reach, in ascending order.
func sampleAround[T block.Float](g *grid.Grid, centre molecule.Vector, harmonics []pseudo.Harmonic, sample Sampler) ([]int32, block.Matrix[T]) {
	if len(harmonics) == 0 {
		return nil, block.Matrix[T]{}
	}
	g = g.EvenAround(centre)
	points := g.Near(centre, pseudo.Reach(harmonics))
	if sample.rows != nil {
		points = slices.DeleteFunc(points, func(p int32) bool { return sample.rows[p] < 0 })
	}
	if !sample.plain && sample.rows == nil {
		points = bridged(points)
	}
	row := make([]float64, sample.components*pseudo.Count(harmonics))
	values := block.View(block.Aligned[T](len(points)*len(row)), len(points), len(row))
	for i, p := range points {
		norm := g.Spacing * g.Spacing * g.Spacing / g.Volumes[p] // so that a sum over the points is the even lattice's
		if !sample.plain {
			norm *= math.Sqrt(g.Volumes[p])
		}
		if sample.rows != nil {
			points[i] = sample.rows[p]
			norm *= sample.weights[points[i]]
		}
		sample.evaluate(row, harmonics, g.Position(int(p)).Minus(centre))
		out := values.Row(i)
		for j, v := range row {
			out[j] = T(norm * v)
		}
	}
	return points, values
}

// bridged fills the short gaps within each chunk of ascending points. A product takes longer to start than to go through those.
func bridged(points []int32) []int32 {
	const longestGap = 24
	filled := make([]int32, 0, 2*len(points))
	for i, p := range points {
		first := p
		if i > 0 && p-points[i-1] <= longestGap && p/block.ChunkRows == points[i-1]/block.ChunkRows {
			first = points[i-1] + 1
		}
		for ; first <= p; first++ {
			filled = append(filled, first)
		}
	}
	return filled
}

// Within visits the parts of pieces on points [lo, hi).
func (c *Centred[T]) Within(lo, hi int, visit func(piece Piece[T])) {
	for _, group := range c.Pieces[lo/block.ChunkRows : (hi-1)/block.ChunkRows+1] {
		for _, piece := range group {
			from, to := 0, len(piece.Points)
			for from < to && int(piece.Points[from]) < lo {
				from++
			}
			for from < to && int(piece.Points[to-1]) >= hi {
				to--
			}
			if from < to {
				visit(Piece[T]{First: piece.First, Points: piece.Points[from:to], Values: piece.Values.Slice(from, to)})
			}
		}
	}
}

// Runs visits the piece's runs of consecutive points.
func (p Piece[T]) Runs(visit func(lo int, values block.Matrix[T])) {
	for from, to := 0, 0; from < len(p.Points); from = to {
		to++
		for to < len(p.Points) && p.Points[to] == p.Points[to-1]+1 {
			to++
		}
		visit(int(p.Points[from]), p.Values.Slice(from, to))
	}
}

// Overlaps is BᵀU, as functions × orbitals. alongside, unless nil, is run on each chunk in the same pass.
func (c *Centred[T]) Overlaps(space *block.Space, u block.Matrix[T], alongside func(w *block.Worker, lo, hi int)) dense.Matrix {
	total := block.NewOn[float64](space.Team, c.Count, u.Cols)
	space.SumUneven(c.Costs, total.All(), func(w *block.Worker) {
		partial := block.Scratch[T](w, block.OverlapSlot, total.Rows, u.Cols)
		clear(partial.Data)
		for lo, hi := range w.Chunks() {
			if alongside != nil {
				alongside(w, lo, hi)
			}
			c.Within(lo, hi, func(piece Piece[T]) {
				sums := partial.Slice(piece.First, piece.First+piece.Values.Cols).Padded()
				piece.Runs(func(lo int, values block.Matrix[T]) {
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

// Adder returns a function that adds the rows of B·weights, from point start on, to out.
func (c *Centred[T]) Adder(weights dense.Matrix) func(out block.Matrix[T], start int) {
	right := block.Recast[T](c.team, weights)
	return func(out block.Matrix[T], start int) {
		c.Within(start, start+out.Rows, func(piece Piece[T]) {
			rows := right.Slice(piece.First, piece.First+piece.Values.Cols).Padded()
			piece.Runs(func(lo int, values block.Matrix[T]) {
				block.Product(out.Slice(lo-start, lo-start+values.Rows).Padded(), values, rows, block.Accumulate)
			})
		})
	}
}
