package scf

import (
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/grid"
	"ksdft/internal/nuclei"
)

// The preconditioner approximates (H − ε_i)⁻¹ on the empty space, in two parts that add.
//
// (−½Δ + kineticShift − ε_i)⁻¹ is right for fast waves. It takes no account of the
// atoms' wells, and so makes far too little of excitations across the gap, which then
// set the pace. Those are lifted within a few low virtual orbitals φ_a made of the atoms'
// orbitals: Σ|φ_a⟩·w_ai·⟨φ_a|, with w = 1/(ε_a − ε_i + responseShift) − covered.
const (
	kineticShift = 0.7
	// responseShift stands for the Hartree and xc response, which stiffens every excitation.
	responseShift = 0.5
	// shellShift is the like with a transition metal for gaps under shellWidth, where an electron only rotates within the d shell.
	shellShift = 0.05
	shellWidth = 0.1
	// covered is about what the kinetic part already gives.
	covered = 0.3
)

// VirtualCount is how many virtual orbitals serve so many occupied ones: two in five, in whole vectors.
func VirtualCount(occupied, basis int) int {
	return max(min((2*occupied+39)/40*8, basis-occupied), 0)
}

// Smoother is the kinetic part, for columns with these levels.
func Smoother[T block.Float](g *grid.Grid, levels []float64) *grid.Smoother[T] {
	shifts := make([]float64, len(levels))
	for j, level := range levels {
		shifts[j] = kineticShift + max(-level, 0)
	}
	return grid.NewSmoother[T](g, shifts)
}

// Preconditioner is made for u, the orbitals last evaluated.
func (m *Model[T]) Preconditioner(u Frame[T], lambda []block.Square) func(out, in Frame[T]) {
	smoothers := make([]*grid.Smoother[T], len(u))
	lifts := make([]func(out, in block.Matrix[T]), len(u))
	for spin := range u {
		smoothers[spin] = Smoother[T](m.Grid, dense.Diagonal(lambda[spin]))
		if virtuals, found := m.LowVirtuals(spin, u, lambda); found {
			lifts[spin] = virtuals.LiftAcrossGap(m.Space(), m.Ions, lambda[spin])
		}
	}
	return func(out, in Frame[T]) {
		for spin, smoother := range smoothers {
			smoother.Apply(out[spin], in[spin])
			if lifts[spin] != nil {
				lifts[spin](out[spin], in[spin])
			}
		}
	}
}

// LiftAcrossGap returns a function that adds the second part to out.
func (v Virtuals[T]) LiftAcrossGap(space *block.Space, ions []nuclei.Ion, lambda block.Square) func(out, in block.Matrix[T]) {
	ranks := space.Team
	occupied, toOccupied := dense.Eigen(ranks, lambda)
	fromOccupied := toOccupied.Transposed()
	leastShift := responseShift
	if slices.ContainsFunc(ions, func(ion nuclei.Ion) bool { return ion.Element.IsTransitionMetal() }) {
		leastShift = shellShift
	}
	return func(out, in block.Matrix[T]) {
		c := dense.Product(ranks, block.Gram(space, v.span, in), toOccupied, 0)
		c = dense.Product(ranks, v.vectors, c, block.TransposeA)
		for a, level := range v.Levels {
			row := c.Row(a)
			for i := range row {
				gap := max(level-occupied[i], 0)
				shift := min(leastShift+2*max(gap-shellWidth, 0), responseShift)
				row[i] *= max(1/(gap+shift)-covered, 0)
			}
		}
		c = dense.Product(ranks, v.vectors, dense.Product(ranks, c, fromOccupied, 0), 0)
		block.Times(space, out, v.span, c, block.Accumulate)
	}
}

// Preconditioner has the kinetic part only.
func (c *Complement[T]) Preconditioner(_ Frame[T], lambda []block.Square) func(out, in Frame[T]) {
	smoother := Smoother[T](c.Grid, dense.Diagonal(lambda[0]))
	return func(out, in Frame[T]) {
		smoother.Apply(out[0], in[0])
		if c.Resting == 0 {
			return
		}
		c.Grid.For(func(w *block.Worker) {
			for p := w.Lo; p < w.Hi; p++ {
				clear(out[0].Row(p)[out[0].Cols-c.Resting:])
			}
		})
	}
}
