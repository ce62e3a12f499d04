package exchange

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/parallel"
	"ksdft/internal/poisson"
)

// pairWindows has the window of each pair i ≥ j. An empty one leaves the pair out.
type pairWindows []poisson.Window

func (w pairWindows) at(i, j int) *poisson.Window { return &w[i*(i+1)/2+j] }

func isEmpty(w poisson.Window) bool { return w.Size[0] == 0 }

// What a slab of a pair's density ρ adds to (ij|ij) is estimated as
//
//	selfLength²·∫ρ² + 2·v·∫|ρ|,
//
// where v is the potential there of the rest: 1/edgeDistance for one orbital, and else a small multipole's.
const (
	selfLength     = 2.0 // bohr
	edgeDistance   = 6.0 // bohr
	multipoleShare = 0.02
)

const (
	// pairAllowance is what a pair may lose of that, over the residual squared for each atom.
	// The operator then errs by about 4% of the residual, and the energy by up to a quarter of its square.
	pairAllowance = 0.03
	// bandShare of it may go with the short waves.
	bandShare        = 0.3
	largestAllowance = 1e-4 // hartree
	// Below oneKernelResidual all pairs are solved alike, since only then is the operator the energy's exact derivative.
	oneKernelResidual = 1e-5
	// negligibleFill is the occupation below which a pair of such orbitals is left out.
	negligibleFill = 1e-10
	// brickSide is the points a side of the bricks that the orbitals' weights are summed in.
	brickSide = 4
)

// bricks has the norm of each compact orbital in each brick of a box, as bricks × orbitals.
type bricks struct {
	counts [3]int
	norms  dense.Matrix
	volume float64
	team   parallel.Team
}

func (b *builder[T]) newBricks(box poisson.Window) *bricks {
	g := b.problem.Grid
	k := &bricks{team: g.Team, volume: brickSide * brickSide * brickSide * g.Spacing * g.Spacing * g.Spacing}
	for axis, side := range box.Size {
		k.counts[axis] = (side + brickSide - 1) / brickSide
	}
	k.norms = block.New[float64](k.counts[0]*k.counts[1]*k.counts[2], b.u.Cols)
	g.Sum(k.norms.All(), func(w *block.Worker) {
		for p := w.Lo; p < w.Hi; p++ {
			brick := 0
			for axis, cell := range g.Cells[p] {
				brick = brick*k.counts[axis] + min(max(int(cell)-box.Lo[axis], 0), box.Size[axis]-1)/brickSide
			}
			sums := w.Sums[brick*k.norms.Stride:][:b.u.Cols]
			for n, v := range b.u.Row(p) {
				sums[n] += float64(v * v)
			}
		}
	})
	for i, square := range k.norms.Data {
		k.norms.Data[i] = math.Sqrt(square)
	}
	return k
}

// slab estimates ∫|ρ| and ∫ρ² for all pairs, over the bricks with one index along an axis.
func (k *bricks) slab(axis, index int) (absolute, squared dense.Matrix) {
	n := k.norms.Cols
	norms := block.New[float64](k.norms.Rows/k.counts[axis], n)
	step := [3]int{k.counts[1] * k.counts[2], k.counts[2], 1}[axis]
	for row := range norms.Rows {
		copy(norms.Row(row), k.norms.Row((row/step*k.counts[axis]+index)*step+row%step))
	}
	absolute, squared = block.New[float64](n, n), block.New[float64](n, n)
	block.Product(absolute.Padded(), norms, norms.Padded(), block.TransposeA|block.UpperC)
	block.Multiply(norms.Data, norms.Data)
	block.Product(squared.Padded(), block.Scaled[float64](1/k.volume, norms), norms.Padded(), block.TransposeA|block.UpperC)
	return absolute, squared
}

// findWindows narrows the box of each pair of compact orbitals from every side, for as long as it loses less than its allowance.
func (b *builder[T]) findWindows(pairs *poisson.Pairs[T], residual float64) pairWindows {
	box, only := pairs.Box()
	count := b.u.Cols
	windows := slices.Repeat(pairWindows{box}, count*(count+1)/2)
	if only && b.isCompact {
		allowance := min(pairAllowance*residual*residual/float64(len(b.problem.Ions)), largestAllowance)
		// The estimates are for the plain 1/r, of which a long-range share adds more than the short-range one shows.
		allowance /= 1 + b.problem.Exact.LongRange/b.problem.Exact.FullRange/2
		k := b.newBricks(box)
		for axis := range 3 {
			k.narrow(windows, axis, allowance)
		}
	}
	for i := range count {
		for j := range i + 1 {
			w := windows.at(i, j)
			if min(w.Size[0], w.Size[1], w.Size[2]) <= 0 || i < b.done || max(b.fill[i], b.fill[j]) < negligibleFill {
				*w = poisson.Window{}
			} else if only {
				*w = pairs.Fit(*w)
			}
			w.Charged = i == j || !only || residual < oneKernelResidual
			if w.Charged {
				w.Band = 0
			}
		}
	}
	return windows
}

// narrow cuts slabs off both ends of an axis.
func (k *bricks) narrow(windows pairWindows, axis int, allowance float64) {
	slabs := k.counts[axis]
	absolute, squared := make([]dense.Matrix, slabs), make([]dense.Matrix, slabs)
	k.team.Each(slabs, func(_, slab int) { absolute[slab], squared[slab] = k.slab(axis, slab) })
	k.team.Each(k.norms.Cols, func(_, i int) {
		losses := make([]float64, slabs)
		for j := range i + 1 {
			potential := 1 / edgeDistance
			if i != j {
				overlap := 0.0
				for _, m := range absolute {
					overlap += m.At(j, i)
				}
				potential *= multipoleShare * overlap
			}
			for slab := range losses {
				losses[slab] = selfLength*selfLength*squared[slab].At(j, i) + 2*potential*absolute[slab].At(j, i)
			}
			w := windows.at(i, j)
			if axis == 0 && i != j {
				w.Band = bandFor(floats.Sum(losses), bandShare*allowance)
			}
			if floats.Sum(losses) < allowance {
				w.Size[axis] = 0
				continue
			}
			lo := brickSide * affordable(losses, allowance/6)
			slices.Reverse(losses)
			hi := min(brickSide*(slabs-affordable(losses, allowance/6)), w.Size[axis])
			w.Lo[axis] += lo
			w.Size[axis] = hi - lo
		}
	})
}

// bandFor is the highest wave number, over π/h, that a pair needs to lose no more of its energy than is allowed.
// As measured on pairs of every size, the share above a band b is e^(−15·(b − 0.1)).
func bandFor(energy, allowed float64) float64 {
	const narrowest = 0.35
	return min(max(0.1+math.Log(energy/allowed)/15, narrowest), 1)
}

// affordable counts the first losses that stay within a budget.
func affordable(losses []float64, budget float64) int {
	for i, loss := range losses {
		if budget -= loss; budget < 0 {
			return i
		}
	}
	return len(losses)
}
