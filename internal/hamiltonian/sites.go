package hamiltonian

import "ksdft/internal/grid"

// Sites are the points at which a sum over the ions is made. Symmetry may spare most of them.
type Sites struct {
	*grid.Grid
	// Spread takes a field from there to the whole grid.
	Spread func(grid.Field) grid.Field
}

// EveryPointOf spares none.
func EveryPointOf(g *grid.Grid) Sites {
	return Sites{Grid: g, Spread: func(f grid.Field) grid.Field { return f }}
}
