package ground

import (
	"ksdft/internal/block"
	"ksdft/internal/checkpoint"
	"ksdft/internal/grid"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/molecule"
	"ksdft/internal/nuclei"
	"ksdft/internal/optimize"
	"ksdft/internal/parallel"
	"ksdft/internal/scf"
)

// representation is how orbitals are stored within a point group, with the steps that depend on that. C1 is the trivial case.
type representation interface {
	// sites are the points at which a sum over some ions must be made.
	sites(g *grid.Grid, ions []nuclei.Ion) hamiltonian.Sites
	adapt(single *scf.Model[float32], double *scf.Model[float64]) (adaptedModel[float32], adaptedModel[float64])

	// guess makes a solve's first orbitals, and check judges its last.
	guess(s *solve) error
	check(s *solve) error
	// prepare finds what the preconditioner and the checks still lack. It may change the system's state.
	prepare(s *solve) error
	// occupiedLevels and orbital are of the solve's present solution.
	occupiedLevels(s *solve, spin int) spinLevels
	orbital(s *solve, spin, index int) []float64

	// layout describes the solve's present orbitals, for later solves.
	layout() layout
	// adopt returns a start's orbitals in this representation, or none if they do not have it. They may be the start's own.
	adopt(s *solve, start *Start) orbitals
	// expect prepares for a checkpoint's orbitals, and reports whether they fit. unpack takes them from its blocks.
	expect(s *solve, file *checkpoint.File) bool
	unpack(s *solve, file *checkpoint.File, blocks scf.Frame[float64]) scf.Frame[float64]
}

// layout says what the matrices of a frame stand for.
type layout interface {
	// expanded has a column for each orbital of each spin, on the whole grid.
	expanded(team parallel.Team, u orbitals) orbitals
}

// adaptedModel is what is minimised and analysed. Its frames and Λ are by spin and irreducible representation.
type adaptedModel[T block.Float] interface {
	optimize.Problem[T]
	SpinSquared(u scf.Frame[T]) float64
	HirshfeldCharges() []float64
	Forces(u scf.Frame[T], lambda []block.Square) []molecule.Vector
	// Drag carries the orbitals along with the atoms, and Clean takes out what round-off has left beside them.
	Drag(u scf.Frame[T], warp *grid.Warp)
	Clean(u scf.Frame[T])
	// Stored has the orbitals on the whole grid, for a checkpoint. With compact they may share columns, as the packing then says.
	Stored(u scf.Frame[T], compact bool) ([]block.Matrix[T], *checkpoint.Packing)
	Release()
}

// representationOf is the one place where a solve asks for its group. It keeps that of earlier models, which may be nil, if that is the same.
func representationOf(p Problem, g *grid.Grid, earlier *models) (representation, error) {
	switch order := p.Symmetry.Order(); {
	case order == 1:
		return c1{}, nil
	case earlier != nil && earlier.built.Symmetry.Order() == order:
		return earlier.representation, nil
	}
	return newPointGroup(g, p.Symmetry)
}
