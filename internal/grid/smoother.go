package grid

import (
	"math"
	"slices"

	"ksdft/internal/block"
)

// Smoother approximates (−½Δ + σ)⁻¹, with a shift σ for each column, as a + b·S.
//
// S is a first-order recursive filter, run forward and then backward along each axis.
// Its symbol is Π 1/(1 + 2tan²(kh/2)/sh²), which follows the true inverse at long
// waves, while the constant a takes over at short ones. The backward sweeps are the
// transposes of the forward ones, so the operator is symmetric positive definite on
// any domain. Where the lattice is stretched, its shortest waves are long ones, and the filter lets some through. It costs three passes over memory whatever the spacing.
type Smoother[T block.Float] struct {
	grid *Grid
	// One factor for each padded column.
	direct, smoothed, ones []T
	// filters has block.Filter's coefficients for each axis, by cell.
	filters   [3]block.Matrix[T]
	states    [3]block.Matrix[T] // a row for each line along each axis
	mailboxes [3]mailbox[T]
}

// NewSmoother takes a positive shift for each column. The filter's s is widening·σ, and about 2σ suits the bare operator.
func NewSmoother[T block.Float](g *Grid, shifts []float64, widening float64) *Smoother[T] {
	if g.sweeps == nil {
		g.sweeps = g.newSweeps()
	}
	column := func(f func(shift float64) float64) []T {
		factors := make([]T, block.StrideFor[T](len(shifts)))
		for j, shift := range shifts {
			factors[j] = T(f(shift))
		}
		return factors
	}
	// a ≈ lift/T_max makes the symbol times T + σ about as flat as it can be.
	const lift = 2
	// On wide cells the shortest wave gets this share of its due, since it also passes the filters along the other axes.
	const passedShare = 0.8
	top := g.HighestKinetic(g.Order)
	direct := func(shift float64) float64 { return lift / (lift*shift + top) }
	s := &Smoother[T]{
		grid: g,

		direct:   column(direct),
		smoothed: column(func(shift float64) float64 { return 1/shift - direct(shift) }),
		ones:     column(func(float64) float64 { return 1 }),
	}
	for axis, lines := range g.sweeps.lines {
		s.states[axis] = block.NewOn[T](g.Team, lines, len(shifts))
	}
	for a, axis := range g.Axes {
		s.filters[a] = block.New[T](block.FilterRows*len(axis.J), len(shifts))
		g.Team.Each(len(axis.J), func(_, cell int) {
			j := axis.J[cell]
			for n, shift := range shifts {
				x := g.Spacing * j * math.Sqrt(widening*shift/2)
				pole := (1 - x) / (1 + x)
				passed := passedShare * math.Sqrt((1-1/(j*j))*shift/(shift+top/(3*j*j))) // of the shortest wave
				s.filters[a].Set(block.FilterRows*cell, n, T((1-pole+passed*(1+pole))/2))
				s.filters[a].Set(block.FilterRows*cell+1, n, T((1-pole-passed*(1+pole))/2))
				s.filters[a].Set(block.FilterRows*cell+2, n, T(pole))
			}
		})
	}
	return s
}

// Apply sets out to the operator times in.
func (s *Smoother[T]) Apply(out, in block.Matrix[T]) {
	const forward, backward = 0, 1
	sweep := func(source block.Matrix[T], axis, direction int) planeStep {
		return planeStep{
			within: func(p *plane) {
				lines := &p.lines[axis]
				clear(s.states[axis].Flat(lines.first, lines.end))
				block.Filter(out, source, s.states[axis].Slice(lines.first, lines.end), s.filters[axis], p.points, lines.of, lines.cells, direction == backward)
			},
			across: func() { s.continueAcrossRanks(out, axis, direction) },
		}
	}
	mix := planeStep{within: func(p *plane) { block.MixRows(out, s.direct, in, s.smoothed, out, p.points, p.points) }}
	s.grid.sweeps.pass(s.grid.Team, 0, sweep(in, 2, forward), sweep(out, 1, forward))
	s.grid.sweeps.pass(s.grid.Team, 1, sweep(out, 0, forward), sweep(out, 0, backward))
	s.grid.sweeps.pass(s.grid.Team, 0, sweep(out, 1, backward), sweep(out, 2, backward), mix)
}

// continueAcrossRanks adds what a sweep would have carried in from other ranks.
// Only what passes through the whole depth of another rank's part is lost.
func (s *Smoother[T]) continueAcrossRanks(out block.Matrix[T], axis, backward int) {
	sweeps := s.grid.sweeps
	if len(sweeps.halos[axis].peers) == 0 {
		return
	}
	ghosts := s.mailboxes[axis].exchange(s.grid.Team, sweeps.halos[axis], s.states[axis])
	filters, step := s.filters[axis], 1-2*backward
	for _, e := range sweeps.entries[axis][backward] {
		// left is what remains of a ghost's state, and tail what that adds to a point.
		left, tail := slices.Clone(s.ones), slices.Clone(s.ones)
		for k := 0; k < maxTail && len(e.points[k]) > 0 && max(slices.Max(left), -slices.Min(left)) > 1e-4; k++ {
			row := block.FilterRows * (e.cell + k*step)
			for n, pole := range filters.Row(row + 2) {
				if tail[n] = left[n]; step < 0 {
					tail[n] *= filters.At(row, n)*pole + filters.At(row+1, n)
				}
				left[n] *= pole
			}
			s.grid.Team.Ranges(len(e.points[k]), func(lo, hi int) {
				block.MixRows(out, s.ones, out, tail, ghosts, e.points[k][lo:hi], e.ghosts[k][lo:hi])
			})
		}
	}
}
