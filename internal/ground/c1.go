package ground

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/checkpoint"
	"ksdft/internal/dense"
	"ksdft/internal/grid"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/nuclei"
	"ksdft/internal/parallel"
	"ksdft/internal/scf"
)

// c1 has a matrix for each spin, with a column for each orbital and a row for each point.
type c1 struct{}

func (c1) sites(g *grid.Grid, _ []nuclei.Ion) hamiltonian.Sites { return hamiltonian.EveryPointOf(g) }

func (c1) adapt(single *scf.Model[float32], double *scf.Model[float64]) (adaptedModel[float32], adaptedModel[float64]) {
	return c1Model[float32]{Model: single}, c1Model[float64]{Model: double}
}

func (c1) guess(s *solve) error { return s.guessFromAtoms() }

func (c1) prepare(s *solve) error {
	if s.aids.Atomic != nil {
		return nil
	}
	return s.findAtomicLevels()
}

func (c1) check(s *solve) error {
	return inSequence(
		s.settleFrontier,     // no empty level below an occupied one
		s.leaveSaddle,        // no lower state with the frontier orbitals mixed
		s.checkSpinStability, // no lower state with different orbitals for each spin
	)
}

func (c1) occupiedLevels(s *solve, spin int) spinLevels {
	if spin >= len(s.lambda) { // it has no electrons
		return spinLevels{gapBound: math.Inf(1)}
	}
	levels, rotation := dense.Eigen(s.grid.Team, s.lambda[spin])
	full := s.problem.Electrons.Orbitals()[spin]
	return spinLevels{occupied: levels[:full], empty: levels[full:], rotation: rotation, gapBound: math.Inf(1)}
}

func (c1) orbital(s *solve, spin, index int) []float64 {
	levels := s.levels[spin]
	if empty := index - levels.rotation.Cols; empty >= 0 {
		return levels.emptyOrbitals.Columns(empty, empty+1).Transposed().Row(0)
	}
	weights := levels.rotation.Columns(index, index+1).Transposed().Row(0)
	values := make([]float64, s.grid.Rows)
	u := s.inDouble()[spin]
	for p := range values {
		values[p] = floats.Dot(u.Row(p), weights)
	}
	return values
}

func (c1) layout() layout { return c1{} }

func (c1) expanded(_ parallel.Team, u orbitals) orbitals { return u }

func (c1) adopt(s *solve, start *Start) orbitals {
	u := start.layout.expanded(s.grid.Team, start.u)
	if start.grid.Equal(s.grid.Shape) {
		return u
	}
	return s.resampled(start, u)
}

func (c1) expect(_ *solve, file *checkpoint.File) bool { return file.Packing == nil }

func (c1) unpack(s *solve, file *checkpoint.File, blocks scf.Frame[float64]) scf.Frame[float64] {
	return s.fitted(blocks, file.Occupations)
}

type c1Model[T block.Float] struct{ *scf.Model[T] }

func (c1Model[T]) Drag(u scf.Frame[T], warp *grid.Warp) {
	for spin := range u {
		u[spin] = grid.Warped(warp, u[spin])
	}
}

func (c1Model[T]) Clean(scf.Frame[T]) {}

func (c1Model[T]) Stored(u scf.Frame[T], _ bool) ([]block.Matrix[T], *checkpoint.Packing) {
	return u, nil
}
