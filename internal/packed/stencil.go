package packed

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/grid"
	"ksdft/internal/symmetry"
)

// surround is the wedge and the points that the stencil reaches from it.
type surround struct {
	*grid.Part
	space *block.Space
	// sources has, for each of the part's points, its orbit and its place in blends.
	sources []source
	// blends[irrep][place] gives the partners at a point from those stored for its orbit. It is the mean of D(g) over
	// the operations that lead there, without the orbit's weight.
	blends [][]dense.Matrix
}

type source struct{ orbit, blend int32 }

// copied is the blend of a point of the wedge that lies on no mirror or axis.
const copied = -1

func (w *Wedge) newSurround() surround {
	firsts, orbitOf := make([]int32, w.space.Rows), make([]int32, w.orbits.Whole.Rows)
	for o := range firsts {
		firsts[o] = w.orbits.Of(o)[0]
		for _, p := range w.orbits.Of(o) {
			orbitOf[p] = int32(o)
		}
	}
	s := surround{Part: w.orbits.Whole.NewPart(firsts), blends: make([][]dense.Matrix, len(w.irreps))}
	s.space = block.NewSpace(len(s.Points), w.space.Team)
	known := []uint64{} // sets of operations, as bits
	for _, p := range s.Points {
		from := source{orbit: orbitOf[p], blend: copied}
		if operations := w.orbits.OperationsTo(p, int(from.orbit)); operations != 1 {
			if !slices.Contains(known, operations) {
				known = append(known, operations)
				s.addBlends(w.irreps, operations, w.weights[from.orbit])
			}
			from.blend = int32(slices.Index(known, operations))
		}
		s.sources = append(s.sources, from)
	}
	return s
}

// addBlends sums over s operations. Their mean divides by s, and the orbit's weight, which is to be undone, is 1/√s.
func (s *surround) addBlends(irreps []symmetry.Irrep, operations uint64, weight float64) {
	for i, irrep := range irreps {
		blend := block.New[float64](irrep.Size(), irrep.Size())
		for g, matrix := range irrep {
			floats.AddScaled(blend.All(), float64(operations>>g&1)*weight, matrix.All())
		}
		s.blends[i] = append(s.blends[i], blend)
	}
}

// unfold gives partner a of a sector's orbitals on the wedge and around it. The next call overwrites that.
func (m *Model[T]) unfold(s Sector, x block.Matrix[T], a int) block.Matrix[T] {
	around := m.surround
	size := (len(around.Points) + 1) * x.Stride
	if len(m.unfolded) < size {
		m.unfolded = block.Aligned[T](size)
	}
	out := block.Matrix[T]{Rows: len(around.Points), Cols: x.Cols, Stride: x.Stride, Data: m.unfolded[:size]}
	clear(out.Flat(out.Rows, out.Rows+1))
	stored := func(b int, from source) []T { return x.Data[(b*m.space.Rows+int(from.orbit))*x.Stride:][:x.Stride] }
	around.space.For(func(w *block.Worker) {
		for p := w.Lo; p < w.Hi; p++ {
			row, from := out.Flat(p, p+1), around.sources[p]
			if from.blend == copied {
				copy(row, stored(a, from))
				continue
			}
			clear(row)
			for b, entry := range around.blends[s.Irrep][from.blend].Row(a) {
				block.Combine(row, 1, row, entry, stored(b, from))
			}
		}
	})
	return out
}

// local returns a function that writes the rows of (−½Δ + V)·x for partner a, from orbit lo on, to out.
// It is safe to call from many threads, until the next unfold.
func (m *Model[T]) local(s Sector, x block.Matrix[T], a int) func(out block.Matrix[T], lo int) {
	apply := m.Stencil(s.Spin).OnPart(m.surround.Part, m.unfold(s, x, a))
	return func(out block.Matrix[T], lo int) {
		apply(out, lo)
		for i, weight := range m.weights[lo : lo+out.Rows] {
			if row := out.Flat(i, i+1); weight != 1 {
				block.Combine(row, weight, row, 0, row)
			}
		}
	}
}
