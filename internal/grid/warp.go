package grid

import (
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/molecule"
)

// Warp carries functions along with atoms that move: u(r) becomes u(r − d(r)), where d is a mean of the
// atoms' displacements that favours the nearest. It interpolates along one axis after another.
type Warp struct {
	grid *Grid
	// shifts[axis] is d for one of the steps, in spacings. It is at most 1, where interpolation is safe.
	shifts [3][]float32
	steps  int
	// isSlight says that no atom moves further than slightShift.
	isSlight bool
}

// slightShift, in spacings, is short enough for a first-order step.
const slightShift = 0.15

// warpReach is the points on each side that an interpolation takes, if the stencil has as many.
const warpReach = 3

// NewWarp takes the atoms' positions before and after.
func (g *Grid) NewWarp(from, to []molecule.Vector) *Warp {
	w := &Warp{grid: g, isSlight: true}
	moves := make([]molecule.Vector, len(to))
	for a := range to {
		moves[a] = to[a].Minus(from[a])
		w.isSlight = w.isSlight && moves[a].Norm() < slightShift*g.Spacing
		w.steps = max(w.steps, int(math.Ceil(moves[a].Norm()/g.Spacing)))
	}
	for axis := range w.shifts {
		w.shifts[axis] = make([]float32, g.Rows)
	}
	g.For(func(worker *block.Worker) {
		for p := worker.Lo; p < worker.Hi && w.steps > 0; p++ {
			d := meanMove(g.Position(p), to, moves)
			for axis, shifts := range w.shifts {
				shifts[p] = float32(d[axis] / (g.Spacing * g.Axes[axis].J[g.Cells[p][axis]] * float64(w.steps)))
			}
		}
	})
	return w
}

// meanMove weighs each atom's move by 1/(r² + 1 bohr²)².
func meanMove(r molecule.Vector, positions, moves []molecule.Vector) molecule.Vector {
	var x, y, z, total float64
	for a := range positions {
		dx, dy, dz := r[0]-positions[a][0], r[1]-positions[a][1], r[2]-positions[a][2]
		weight := 1 / (dx*dx + dy*dy + dz*dz + 1)
		weight *= weight
		x += weight * moves[a][0]
		y += weight * moves[a][1]
		z += weight * moves[a][2]
		total += weight
	}
	return molecule.Vector{x / total, y / total, z / total}
}

// Warped returns the moved columns of m, and takes over its memory.
func Warped[T block.Float](w *Warp, m block.Matrix[T]) block.Matrix[T] {
	other := block.NewOn[T](w.grid.Team, m.Rows, m.Cols)
	if w.isSlight {
		nudge(w, other, m)
		return other
	}
	var mail mailbox[T]
	for range w.steps {
		for axis := range w.shifts {
			shiftAlong(w, axis, other, m, mail.exchange(w.grid.Team, w.grid.halo, m))
			m, other = other, m
		}
	}
	return m
}

// nudge sets out to u − d·∇u.
func nudge[T block.Float](w *Warp, out, u block.Matrix[T]) {
	g, ones := w.grid, slices.Repeat([]T{1}, block.ChunkRows)
	slopeOf := NewSlopes[T](g).On(u)
	g.For(func(worker *block.Worker) {
		var moves [block.ChunkRows]T
		for lo, hi := range worker.Chunks() {
			slope, sum := block.Scratch[T](worker, block.ChunkSlot, hi-lo, u.Cols), u.Slice(lo, hi)
			clear(slope.Data)
			for axis, shifts := range w.shifts {
				for i, shift := range shifts[lo:hi] {
					moves[i] = T(-float64(shift) * g.Spacing * g.Axes[axis].J[g.Cells[lo+i][axis]])
				}
				slopeOf(slope, lo, axis)
				block.BlendRows(out.Slice(lo, hi), ones, sum, moves[:], slope)
				sum = out.Slice(lo, hi)
			}
		}
	})
}

func shiftAlong[T block.Float](w *Warp, axis int, out, in, ghosts block.Matrix[T]) {
	g := w.grid
	reach := min(warpReach, g.Order/2)
	g.For(func(worker *block.Worker) {
		taps := newLagrange(reach)
		links := g.halo.linksOf(worker.Lo, worker.Hi)
		for p := worker.Lo; p < worker.Hi; p++ {
			weights := taps.at(-float64(w.shifts[axis][p]))
			row, sum, factor := out.Flat(p, p+1), in.Flat(p, p+1), weights[reach]
			centre, stride := g.offsetOf(p), g.strides[axis]
			for k := 1; k <= reach; k++ {

				block.Combine(row, factor, sum, weights[reach-k], in.Data[int(g.local(g.numbers[centre-k*stride]))*in.Stride:])
				block.Combine(row, 1, row, weights[reach+k], in.Data[int(g.local(g.numbers[centre+k*stride]))*in.Stride:])
				sum, factor = row, 1
			}
			for ; len(links) > 0 && int(links[0].point) == p; links = links[1:] {
				if l, tap := links[0], reach+int(links[0].step); int(l.axis) == axis && tap >= 0 && tap < len(weights) {
					block.Combine(row, 1, row, weights[tap], ghosts.Data[int(l.ghost)*in.Stride:])
				}
			}
		}
	})
}

// lagrange interpolates among the points −reach to reach.
type lagrange struct {
	reach int
	// scales[i] is 1/Π(i − j) over all j ≠ i.
	scales, weights []float64
}

func newLagrange(reach int) lagrange {
	l := lagrange{reach: reach, scales: make([]float64, 2*reach+1), weights: make([]float64, 2*reach+1)}
	for i := range l.scales {
		l.scales[i] = 1
		for j := range l.scales {
			if j != i {
				l.scales[i] /= float64(i - j)
			}
		}
	}
	return l
}

// at returns the points' weights, which are valid until the next call.
func (l lagrange) at(x float64) []float64 {
	x += float64(l.reach)
	below, above := 1.0, 1.0
	for i, scale := range l.scales {
		l.weights[i] = scale * below
		below *= x - float64(i)
	}
	for i := len(l.weights) - 1; i >= 0; i-- {
		l.weights[i] *= above
		above *= x - float64(i)
	}
	return l.weights
}
