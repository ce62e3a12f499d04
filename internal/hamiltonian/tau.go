package hamiltonian

import (
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/grid"
)

// A meta-GGA's τ = ½·Σ f·|Du|²/w, its ∇ρ = 2·Σ f·u·Du/w and their operators come from the same differences D. So the
// energy's gradient is exact, and τ ≥ |∇ρ|²/8ρ at every point. With differences of ρ instead, r²SCAN is stiff in the tails.
//
// Such a functional varies faster than the orbitals do, and its sum over one lattice depends on where the atoms lie among
// the points. So the orbitals may also be interpolated to the staggered lattice, which then has half of the energy.

// The lattices that a meta-GGA is summed over.
const (
	ownLattice = iota
	staggeredLattice
	mostLattices
)

// tauBlocks are a meta-GGA's scratch memory. Slopes are found a chunk at a time, when they are needed.
type tauBlocks[T block.Float] struct {
	// staggered is by spin, of the orbitals last measured.
	staggered [2]block.Matrix[T]
	// flux is what a divergence is taken of, and drift the terms beside that.
	flux  [3]block.Matrix[T]
	drift block.Matrix[T]
}

// fit gives out the shape of another block, in its own memory if that has room.
func (m *Model[T]) fit(out *block.Matrix[T], like block.Matrix[T]) block.Matrix[T] {
	if size := (like.Rows + 1) * like.Stride; cap(out.Data) < size {
		*out = block.NewOn[T](m.Grid.Team, like.Rows, like.Cols)
	} else if out.Data = out.Data[:size]; out.Padded().Cols != like.Padded().Cols { // the padding lies elsewhere
		block.InPieces(m.Grid.Team, size, 1, func(lo, hi int) { clear(out.Data[lo:hi]) })
	}
	out.Cols, out.Stride = like.Cols, like.Stride
	return *out
}

func (m *Model[T]) slopesOn(lattice int) *grid.Slopes[T] {
	if m.differences[lattice] == nil {
		m.differences[lattice] = grid.NewSlopes[T](m.lattices[lattice])
	}
	return m.differences[lattice]
}

// valuesOn is u itself on its own lattice, and else its interpolation, which it writes to out.
func (m *Model[T]) valuesOn(lattice int, out *block.Matrix[T], u block.Matrix[T]) block.Matrix[T] {
	if lattice == ownLattice {
		return u
	}
	if m.halfStep == nil {
		m.halfStep = grid.NewHalfStep[T](m.Grid)
	}
	m.halfStep.Up(m.fit(out, u), u, m.fit(&m.tau.drift, u))
	return *out
}

// zeroScratch is a chunk like one of u.
func zeroScratch[T block.Float](w *block.Worker, slot block.Slot, rows int, u block.Matrix[T]) block.Matrix[T] {
	chunk := block.Scratch[T](w, slot, rows, u.Cols)
	if chunk.Padded().Cols < chunk.Stride { // kernels leave the rest of a row alone
		clear(chunk.Data)
	}
	return chunk
}

// measureTau keeps the orbitals' staggered values for the operator.
func (m *Model[T]) measureTau(state *State, u Frame[T]) {
	state.lattices = m.latticesInUse()
	for lattice := range state.lattices {
		fields, g := state.on(lattice), m.lattices[lattice]
		clearFields(g, slices.Concat(fields.Tau, fields.Gradient))
		if lattice == staggeredLattice {
			clearFields(g, fields.Density)
		}
		for spin, orbitals := range u {
			values, products := m.valuesOn(lattice, &m.tau.staggered[spin], orbitals), newProducts[T](g, m.Occupations[spin])
			slopeOf := m.slopesOn(lattice).On(values)
			g.For(func(w *block.Worker) {
				for lo, hi := range w.Chunks() {
					own, slope := values.Slice(lo, hi), zeroScratch(w, block.SumSlot, hi-lo, values)
					for axis := range 3 {
						slopeOf(slope, lo, axis)
						products.add(w, fields.Tau[spin], lo, 0.5, slope, slope)
						products.add(w, fields.Gradient[3*spin+axis], lo, 2, own, slope)
					}
					if lattice == staggeredLattice {
						products.add(w, fields.Density[spin], lo, 1, own, own)
					}
				}
			})
		}
	}
}

// measureTauChange sets a spin's δτ = ½·Σ weights·Du·Dd/w and δ∇ρ = Σ weights·(u·Dd + d·Du)/w.
func (m *Model[T]) measureTauChange(spin int, weights []float64, orbitals, direction block.Matrix[T]) {
	for lattice := range m.change.lattices {
		fields, g := m.change.on(lattice), m.lattices[lattice]
		tau, gradient := fields.Tau[spin], fields.Gradient[3*spin:][:3]
		clearFields(g, append([]grid.Field{tau}, gradient...))
		if lattice == staggeredLattice {
			clearFields(g, fields.Density[spin:][:1])
		}
		u, d := m.valuesOn(lattice, &m.tau.flux[0], orbitals), m.valuesOn(lattice, &m.tau.flux[1], direction)
		slopeOfU, slopeOfD, products := m.slopesOn(lattice).On(u), grid.NewSlopes[T](g).On(d), newProducts[T](g, weights)
		g.For(func(w *block.Worker) {
			for lo, hi := range w.Chunks() {
				du, dd := zeroScratch(w, block.SumSlot, hi-lo, u), zeroScratch(w, block.OverlapSlot, hi-lo, u)
				for axis := range gradient {
					slopeOfU(du, lo, axis)
					slopeOfD(dd, lo, axis)
					products.add(w, tau, lo, 0.5, du, dd)
					products.add(w, gradient[axis], lo, 1, u.Slice(lo, hi), dd)
					products.add(w, gradient[axis], lo, 1, d.Slice(lo, hi), du)
				}
				if lattice == staggeredLattice {
					products.add(w, fields.Density[spin], lo, 1, u.Slice(lo, hi), d.Slice(lo, hi))
				}
			}
		})
	}
}

// throughTau returns a function that adds a chunk of the meta-GGA's operator on u to out.
// measured says that u was the last to be measured for the spin.
func (m *Model[T]) throughTau(spin int, u block.Matrix[T], measured bool) func(out block.Matrix[T], lo int) {
	drift, staggered := m.fit(&m.tau.drift, u), m.Operator.lattices > staggeredLattice
	if values := &m.tau.staggered[spin]; staggered {
		if !measured {
			m.valuesOn(staggeredLattice, values, u)
		}
		addDivergence := m.weigh(staggeredLattice, spin, *values, drift, false)
		m.Grid.For(func(w *block.Worker) {
			for lo, hi := range w.Chunks() {
				addDivergence(drift.Slice(lo, hi), lo)
			}
		})
		m.halfStep.Down(*values, drift)
		drift = *values
	}
	addDivergence := m.weigh(ownLattice, spin, u, drift, staggered)
	return func(out block.Matrix[T], lo int) {
		addDivergence(out, lo)
		rows := out.Flat(0, out.Rows)
		block.Combine(rows, 1, rows, 1, drift.Flat(lo, lo+out.Rows))
	}
}

// weigh sets drift to Flux·Du, or adds that. On the staggered lattice Potential·u comes with it.
// It returns a function that adds a chunk of −D·(Flux·u + ½·ByTau·Du) to out.
func (m *Model[T]) weigh(lattice, spin int, u, drift block.Matrix[T], add bool) func(out block.Matrix[T], lo int) {
	fields, slopeOf := m.Operator.on(lattice), m.slopesOn(lattice).On(u)
	zeros, ones := make([]T, block.ChunkRows), slices.Repeat([]T{1}, block.ChunkRows)
	for axis := range m.tau.flux {
		m.fit(&m.tau.flux[axis], u)
	}
	m.Grid.For(func(w *block.Worker) {
		byTau, factors := make([]T, block.ChunkRows), make([]T, block.ChunkRows)
		for lo, hi := range w.Chunks() {
			own, sum, slope := u.Slice(lo, hi), drift.Slice(lo, hi), zeroScratch(w, block.SumSlot, hi-lo, u)
			before, weights := sum, ones
			if lattice == staggeredLattice {
				before, weights = own, make([]T, hi-lo)
				block.Convert(weights, fields.Potential[spin][lo:hi])
			} else if !add {
				before, weights = own, zeros
			}
			block.Convert(byTau, fields.ByTau[spin][lo:hi])
			block.Combine(byTau, -0.5, byTau, 0, zeros)
			for axis, flux := range m.tau.flux {
				slopeOf(slope, lo, axis)
				block.Convert(factors, fields.Flux[3*spin+axis][lo:hi])
				block.BlendRows(sum, weights, before, factors, slope)
				before, weights = sum, ones
				block.Combine(factors, -1, factors, 0, zeros)
				block.BlendRows(flux.Slice(lo, hi), byTau, slope, factors, own)
			}
		}
	})
	return m.slopesOn(lattice).Divergence(m.tau.flux)
}
