package ipi

import (
	"math"

	"ksdft/internal/molecule"
)

// unfolder undoes a server's folding of atoms into its periodic cell, which would tear the molecule apart.
type unfolder struct {
	// last is the geometry before, which at first is the input file's.
	last  []molecule.Vector
	note  func(text string)
	noted bool
}

// unfold moves each atom by whole cell vectors, the columns of cell, so that its way from the
// nearest earlier atom is as it was before. Only a jump of most of a cell vector counts as folding.
func (u *unfolder) unfold(positions []molecule.Vector, cell [3]molecule.Vector) []molecule.Vector {
	const slack = 0.3 // in cell vectors
	var edges [3]molecule.Vector
	for axis := range edges {
		edges[axis] = molecule.Vector{cell[0][axis], cell[1][axis], cell[2][axis]}
	}
	volume := edges[0].Dot(edges[1].Cross(edges[2]))
	const leastVolume = 100 // bohr³; a smaller cell is a placeholder
	if !(math.Abs(volume) > leastVolume && math.Abs(volume) < 1e24) {
		u.last = positions
		return positions
	}
	for i := 1; i < len(positions); i++ {
		j := nearestEarlier(u.last, i)
		change := positions[i].Minus(positions[j]).Minus(u.last[i].Minus(u.last[j]))
		var jump molecule.Vector
		for axis, edge := range edges {
			cells := change.Dot(edges[(axis+1)%3].Cross(edges[(axis+2)%3])) / volume
			if whole := math.Round(cells); math.Abs(cells-whole) < slack {
				jump = jump.Plus(edge.Times(whole))
			}
		}
		if jump == (molecule.Vector{}) {
			continue
		}
		positions[i] = positions[i].Minus(jump)
		if !u.noted && u.note != nil {
			u.noted = true
			u.note("the server folds atoms into its cell; their jumps of a cell vector are undone, and the molecule stays isolated")
		}
	}
	u.last = positions
	return positions
}

func nearestEarlier(positions []molecule.Vector, i int) (nearest int) {
	for j := range i {
		if positions[j].Minus(positions[i]).Norm() < positions[nearest].Minus(positions[i]).Norm() {
			nearest = j
		}
	}
	return nearest
}
