package exchange

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/comm"
	"ksdft/internal/dense"
)

const (
	// leastGain is the least fall in the orbitals' summed spread, in bohr², that is worth a rotation.
	leastGain  = 1e-5
	mostSweeps = 30
)

// localising is the rotation that makes the orbitals as compact as it can: Foster and Boys's, by Jacobi's sweeps.
// It maximises Σ|⟨u_i|r|u_i⟩|².
func (m *Problem[T]) localising(u block.Matrix[T]) dense.Matrix {
	positions := m.positionMatrices(u)
	rows := dense.Identity(u.Cols)
	spare := make([]float64, rows.Stride)
	for sweep, rotated := 0, true; rotated && sweep < mostSweeps; sweep++ {
		rotated = false
		for i := range u.Cols {
			for j := range i {
				// A rotation by θ gains a·(1 − cos 4θ) + b·sin 4θ.
				var a, b float64
				for _, x := range positions {
					across, apart := x.At(i, j), x.At(i, i)-x.At(j, j)
					a += across*across - apart*apart/4
					b += across * apart
				}
				if a+math.Sqrt(a*a+b*b) < leastGain {
					continue
				}
				rotated = true
				sin, cos := math.Sincos(math.Atan2(b, -a) / 4)
				rotateRows(rows, i, j, cos, sin, spare)
				for _, x := range positions {
					rotateSymmetric(x, i, j, cos, sin, spare)
				}
			}
		}
	}
	comm.ShareRoot(m.Grid.Team, rows.All()) // round-off can tip the sweeps to another optimum
	return rows.Transposed()
}

func rotateRows(m dense.Matrix, i, j int, cos, sin float64, spare []float64) {
	first, second := m.Flat(i, i+1), m.Flat(j, j+1)
	copy(spare, first)
	block.Combine(first, cos, first, sin, second)
	block.Combine(second, cos, second, -sin, spare)
}

// rotateSymmetric rotates the rows and the columns.
func rotateSymmetric(m dense.Matrix, i, j int, cos, sin float64, spare []float64) {
	rotateRows(m, i, j, cos, sin, spare)
	first, second := m.Row(i), m.Row(j)
	for _, row := range [2][]float64{first, second} {
		row[i], row[j] = cos*row[i]+sin*row[j], cos*row[j]-sin*row[i]
	}
	for k := range first {
		m.Set(k, i, first[k])
		m.Set(k, j, second[k])
	}
}

// positionMatrices are ⟨u_i|r|u_j⟩, with the charge that PAW adds put at its nucleus.
func (m *Problem[T]) positionMatrices(u block.Matrix[T]) (positions [3]dense.Matrix) {
	g := m.Grid
	overlaps := m.Projectors.Overlaps(m.Grid.Space, u, nil)
	for axis := range positions {
		positions[axis] = block.SymmetricGram(m.Grid.Space, u.Cols, func(w *block.Worker, lo, hi int) (_, weighted block.Matrix[T]) {
			weighted = block.Scratch[T](w, block.ChunkSlot, hi-lo, u.Cols)
			var coordinates [block.ChunkRows]T
			for i, cell := range g.Cells[lo:hi] {
				coordinates[i] = T(g.Coordinate(axis, int(cell[axis])))
			}
			block.ScaleRows(weighted, coordinates[:], u.Slice(lo, hi))
			block.Expect(w, hi, u)
			return u.Slice(lo, hi), weighted
		})
		if m.Excess == nil {
			continue
		}
		added := m.Layout.Times(m.Excess, overlaps)
		for a, ion := range m.Ions {
			floats.Scale(ion.Position[axis], m.Layout.Rows(added, a).All())
		}
		floats.Add(positions[axis].All(), dense.Product(g.Team, overlaps, added, block.TransposeA).All())
	}
	return positions
}
