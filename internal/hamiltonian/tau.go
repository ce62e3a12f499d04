package hamiltonian

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/grid"
)

// A meta-GGA's τ = ½·Σ f·|Du|²/w, its ∇ρ = 2·Σ f·u·Du/w and their operators come from the same differences D. So the
// energy's gradient is exact, and τ ≥ |∇ρ|²/8ρ at every point. With differences of ρ instead, r²SCAN is stiff in the tails.

// gradient is Du, by axis.
type gradient[T block.Float] [3]block.Matrix[T]

// steps are the parts of a pass, which take each chunk in turn while it is in cache.
type steps []func(w *block.Worker, lo, hi int)

// fit gives the gradient the shape of a block, in its own memory if that has it.
func (g *gradient[T]) fit(like block.Matrix[T]) {
	for axis := range g {
		if g[axis].Cols != like.Cols {
			g[axis] = block.New[T](like.Rows, like.Cols)
		}
	}
}

// differentiate writes the gradient of in to out, and then takes further steps.
func (m *Model[T]) differentiate(out *gradient[T], in block.Matrix[T], then steps) {
	if m.differences == nil {
		m.differences = grid.NewSlopes[T](m.Grid)
	}
	out.fit(in)
	write := m.differences.Gradient(*out, in)
	m.Grid.For(func(w *block.Worker) {
		for lo, hi := range w.Chunks() {
			write(lo, hi)
			for _, step := range then {
				step(w, lo, hi)
			}
		}
	})
}

// addProducts returns the step of a pass that adds factor·Σ_n weights[n]·a_n·b_n/w to out.
func (m *Model[T]) addProducts(out grid.Field, factor float64, weights []float64, a, b block.Matrix[T]) func(w *block.Worker, lo, hi int) {
	part := m.scratchField()
	write := m.pairDensity(part, weights, a, b)
	return func(w *block.Worker, lo, hi int) {
		write(w, lo, hi)
		floats.AddScaled(out[lo:hi], factor, part[lo:hi])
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
	clearFields(m.Grid, slices.Concat(state.Tau, state.Gradient))
	for spin, orbitals := range u {
		var sums steps
		m.slopes[spin].fit(orbitals)
		for axis, slope := range m.slopes[spin] {
			sums = append(sums,
				m.addProducts(state.Tau[spin], 0.5, m.Occupations[spin], slope, slope),
				m.addProducts(state.Gradient[3*spin+axis], 2, m.Occupations[spin], orbitals, slope))
		}
		m.differentiate(&m.slopes[spin], orbitals, sums)
	}
}

// measureTauChange sets a spin's δτ = ½·Σ weights·Du·Dd/w and δ∇ρ = Σ weights·(u·Dd + d·Du)/w.
func (m *Model[T]) measureTauChange(spin int, weights []float64, u, d block.Matrix[T]) {
	tau, slope := m.change.Tau[spin], m.change.Gradient[3*spin:][:3]
	clearFields(m.Grid, append([]grid.Field{tau}, slope...))
	m.differentiate(&m.slopes[spin], u, nil)
	var sums steps
	var ofD gradient[T]
	ofD.fit(d)
	for axis, ofU := range m.slopes[spin] {
		sums = append(sums,
			m.addProducts(tau, 0.5, weights, ofU, ofD[axis]),
			m.addProducts(slope[axis], 1, weights, u, ofD[axis]),
			m.addProducts(slope[axis], 1, weights, d, ofU))
	}
	m.differentiate(&ofD, d, sums)
}

// throughTau returns a function that adds a chunk of Flux·Du − D·(Flux·u + ½·ByTau·Du) to out. It overwrites Du.
func (m *Model[T]) throughTau(spin int, u block.Matrix[T], slopes gradient[T]) func(out block.Matrix[T], lo int) {
	if m.drift.Cols != u.Cols {
		m.drift = block.New[T](u.Rows, u.Cols)
	}
	drift, ones := m.drift, block.View(slices.Repeat([]T{1}, u.Stride), 1, u.Stride)
	m.Grid.For(func(w *block.Worker) {
		for lo, hi := range w.Chunks() {
			// spread repeats a field's value along each row.
			spread := func(slot block.Slot, field grid.Field) block.Lines[T] {
				column, rows := block.Buffer[T](w, block.ColumnSlot, hi-lo), block.Scratch[T](w, slot, hi-lo, u.Cols)
				block.Convert(column, field[lo:hi])
				block.Product(rows.Padded(), block.View(column, hi-lo, 1), ones, 0)
				return block.Lines[T]{Data: rows.Data}
			}
			product := func(out block.Matrix[T], factor float64, x block.Lines[T], y block.Matrix[T], form block.Form) {
				block.LineProducts(x.In(out.Flat(lo, hi)), factor, x, x.In(y.Flat(lo, hi)), 1, (hi-lo)*u.Stride, form)
			}
			clear(drift.Flat(lo, hi))
			byTau := spread(block.ChunkSlot, m.Operator.ByTau[spin])
			for axis, slope := range slopes {
				flux := spread(block.OverlapSlot, m.Operator.Flux[3*spin+axis])
				product(drift, 1, flux, slope, block.Accumulate)
				block.Multiply(slope.Flat(lo, hi), byTau.Data)
				product(slope, 2, flux, u, block.Accumulate)
				block.Combine(slope.Flat(lo, hi), -0.5, slope.Flat(lo, hi), 0, slope.Flat(lo, hi))
			}
		}
	})
	addDivergence := m.differences.Divergence(slopes)
	return func(out block.Matrix[T], lo int) {
		addDivergence(out, lo)
		rows := out.Flat(0, out.Rows)
		block.Combine(rows, 1, rows, 1, drift.Flat(lo, lo+out.Rows))
	}
}
