package hamiltonian

import (
	"cmp"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/grid"
)

// A meta-GGA's τ = ½·Σ f·|Du|²/w and its operator −½·D·(∂e/∂τ)·D come from the same differences D, so the gradient is exact.

// gradient is Du, by axis.
type gradient[T block.Float] [3]block.Matrix[T]

// differentiate returns the gradient of in, in the memory of an earlier one if that fits.
// visit, unless nil, sees each chunk while it is in cache.
func (m *Model[T]) differentiate(in block.Matrix[T], earlier gradient[T], visit func(w *block.Worker, slopes gradient[T], lo, hi int)) gradient[T] {
	if m.differences == nil {
		m.differences = grid.NewSlopes[T](m.Grid)
	}
	slopes := earlier
	for axis := range slopes {
		if slopes[axis].Cols != in.Cols {
			slopes[axis] = block.New[T](in.Rows, in.Cols)
		}
	}
	write := m.differences.Gradient(slopes, in)
	m.Grid.For(func(w *block.Worker) {
		for lo, hi := range w.Chunks() {
			if write(lo, hi); visit != nil {
				visit(w, slopes, lo, hi)
			}
		}
	})
	return slopes
}

// sumProducts returns a visitor that sets out to ½·Σ_n weights[n]·∇a_n·∇b_n/w, for the gradient b that it sees. With a nil, that is b.
func (m *Model[T]) sumProducts(out grid.Field, weights []float64, a *gradient[T]) func(w *block.Worker, b gradient[T], lo, hi int) {
	halves, part := floats.ScaleTo(make([]float64, len(weights)), 0.5, weights), m.scratchField()
	return func(w *block.Worker, b gradient[T], lo, hi int) {
		clear(out[lo:hi])
		for axis, left := range *cmp.Or(a, &b) {
			m.pairDensity(part, halves, left, b[axis])(w, lo, hi)
			floats.Add(out[lo:hi], part[lo:hi])
		}
	}
}

func (m *Model[T]) scratchField() grid.Field {
	if m.scratch == nil {
		m.scratch = m.Grid.NewField()
	}
	return m.scratch
}

// measureTau keeps the orbitals' gradients for the operator.
func (m *Model[T]) measureTau(state *State, u Frame[T]) {
	if state.hasTau = state.Tau != nil; !state.hasTau {
		return
	}
	if m.slopes == nil {
		m.slopes = make([]gradient[T], m.Spins())
	}
	for spin, tau := range state.Tau {
		if spin >= len(u) {
			clear(tau)
			continue
		}
		m.slopes[spin] = m.differentiate(u[spin], m.slopes[spin], m.sumProducts(tau, m.Occupations[spin], nil))
	}
}

// throughTau returns a function that adds a chunk of the operator's action to out. It overwrites the gradient that it is given.
func (m *Model[T]) throughTau(spin int, slopes gradient[T]) func(out block.Matrix[T], lo int) {
	byTau := m.Operator.ByTau[spin]
	m.Grid.For(func(w *block.Worker) {
		for lo, hi := range w.Chunks() {
			factors := block.Scratch[T](w, block.ChunkSlot, hi-lo, slopes[0].Cols)
			for i, v := range byTau[lo:hi] {
				row, factor := factors.Flat(i, i+1), T(-v/2)
				for j := range row {
					row[j] = factor
				}
			}
			for _, component := range slopes {
				block.Multiply(component.Flat(lo, hi), factors.Data)
			}
		}
	})
	return m.differences.Divergence(slopes)
}
