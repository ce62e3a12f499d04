package hamiltonian

import (
	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/nuclei"
)

// A force at fixed orbitals errs in first order in their residual g. Along the orbitals' true response it would err only in second order,
// and most of that response is that each atom drags them along (the space warp of Umrigar, Int. J. Quantum Chem. 36, 217):
// ∂u/∂R_a ≈ −w_a·∇u − ½·u·∇w_a, where the shares w_a sum to 1. The term that this adds is Pulay's, and vanishes with g.

// DragForces is 2f·Σ_n ⟨g_n|w_a·∇u_n + ½·u_n·∇w_a⟩, for the orbitals u and their residuals g.
func (m *Model[T]) DragForces(u, g Frame[T]) []molecule.Vector {
	pull, overlap := m.pullOf(u, g)
	for axis := range pull {
		m.Grid.AddDerivative(pull[axis], -0.5, overlap, axis)
	}
	return m.shareOut(pull)
}

// pullOf is the densities 2f·Σ g·∇u and 2f·Σ g·u.
func (m *Model[T]) pullOf(u, g Frame[T]) (pull [3]grid.Field, overlap grid.Field) {
	pull, overlap = [3]grid.Field{m.Grid.NewField(), m.Grid.NewField(), m.Grid.NewField()}, m.Grid.NewField()
	for spin, orbitals := range u {
		slopes, products := m.slopesOn(ownLattice).On(orbitals), newProducts[T](m.Grid, []float64{m.Scale()})
		m.Grid.For(func(w *block.Worker) {
			for lo, hi := range w.Chunks() {
				residual, slope := g[spin].Slice(lo, hi), zeroScratch(w, block.SumSlot, hi-lo, orbitals)
				for axis, component := range pull {
					slopes(slope, lo, axis)
					products.add(w, component, lo, 1, residual, slope)
				}
				products.add(w, overlap, lo, 1, residual, orbitals.Slice(lo, hi))
			}
		})
	}
	return pull, overlap
}

// shareOut integrates a vector field with each atom's share of space, which goes as 1/(r² + 1 bohr²)², as in grid.Warp.
func (s *System) shareOut(field [3]grid.Field) []molecule.Vector {
	sums := block.New[float64](len(s.Ions), len(field))
	s.Grid.Sum(sums.All(), func(w *block.Worker) {
		shares, weighted := block.New[float64](len(s.Ions), block.ChunkRows), block.New[float64](block.ChunkRows, len(field))
		nuclei.EachPatch(s.Grid, w, func(p *nuclei.Patch) {
			total := make([]float64, p.Count)
			for a, ion := range s.Ions {
				own := shares.Row(a)[:p.Count]
				p.SoftInverseSquare(own, ion.Position)
				block.Multiply(own, own)
				floats.Add(total, own)
			}
			for i, sum := range total {
				for axis, component := range field {
					weighted.Set(i, axis, component[p.Lo+i]*s.Grid.Volumes[p.Lo+i]/sum)
				}
			}
			block.Product(block.View(w.Sums, sums.Rows, sums.Stride), shares.Columns(0, p.Count), weighted.Slice(0, p.Count).Padded(), block.Accumulate)
		})
	})
	forces := make([]molecule.Vector, len(s.Ions))
	for a := range forces {
		forces[a] = molecule.Vector(sums.Row(a))
	}
	return forces
}
