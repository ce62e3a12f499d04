package scf

import "ksdft/internal/block"

// Shell is some orthonormal orbitals of one spin that have nearly the same level. The last Filled of the spin's orbitals lie among them.
type Shell[T block.Float] struct {
	Orbitals block.Matrix[T]
	Filled   int
}

// ShellRotation is a model whose steps only rotate the orbitals within a shell for each spin, which may be empty.
// Those are the softest modes of all, and on their own they converge quickly.
type ShellRotation[T block.Float] struct {
	*Model[T]
	Shells []Shell[T]
}

// Preconditioner projects on the shells.
func (t ShellRotation[T]) Preconditioner(Frame[T], []block.Square) func(out, in Frame[T]) {
	return func(out, in Frame[T]) {
		for spin, gradient := range in {
			shell := t.Shells[spin]
			if shell.Filled == 0 {
				clear(out[spin].Data)
				continue
			}
			weights := block.Scaled[float64](1/shellShift, block.Gram(t.Space(), shell.Orbitals, gradient))
			for n := range weights.Rows {
				clear(weights.Row(n)[:gradient.Cols-shell.Filled])
			}
			block.Times(t.Space(), out[spin], shell.Orbitals, weights, 0)
		}
	}
}
