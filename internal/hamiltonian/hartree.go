package hamiltonian

import (
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/poisson"
)

// hartree is ½∬ρ(r)ρ(r′)/|r − r′|.
type hartree struct {
	grid   *grid.Grid
	kernel *poisson.Kernel
	double *poisson.Solver[float64]
	single *poisson.Solver[float32] // nil until it is needed
	// potential is that of the density last added.
	potential grid.Field

	// In single precision the round-off of a whole density's potential would blur the energy by 1e-7 of a
	// very large term. So the first density is solved exactly, and later ones as differences from it.
	anchor, anchorPotential grid.Field
	anchored                bool
}

var hartreeKind = termKind{
	name: "hartree",
	build: func(s *System) Term {
		g := s.Grid
		kernel := poisson.NewKernel(g.Size, g.Spacing)
		return &hartree{grid: g, kernel: kernel, double: poisson.NewSolver[float64](g, kernel), potential: g.NewField()}
	},
	// Three fields; the kernel, and in both precisions the box and this rank's share of the spectra.
	memory: func(_ Physics, size Size) float64 { return 24*size.Points + size.BoxPoints*(8+13+26/size.Ranks) },
}

func (h *hartree) Place() { h.anchored = false }

func (h *hartree) singleSolver() *poisson.Solver[float32] {
	if h.single == nil {
		h.single = poisson.NewSolver[float32](h.grid, h.kernel)
	}
	return h.single
}

// solve sets h.potential, which may hold the density.
func (h *hartree) solve(density grid.Field, single bool) {
	switch {
	case !single:
		h.double.Solve(h.potential, density)
	case !h.anchored:
		h.anchor = append(h.anchor[:0], density...)
		h.double.Solve(h.potential, density)
		h.anchorPotential = append(h.anchorPotential[:0], h.potential...)
		h.anchored = true
	default:
		h.grid.For(func(w *block.Worker) {
			block.Combine(h.potential[w.Lo:w.Hi], 1, density[w.Lo:], -1, h.anchor[w.Lo:])
		})
		h.singleSolver().Solve(h.potential, h.potential)
		h.grid.For(func(w *block.Worker) {
			block.Combine(h.potential[w.Lo:w.Hi], 1, h.potential[w.Lo:], 1, h.anchorPotential[w.Lo:])
		})
	}
}

func (h *hartree) Add(state *State, operator *Operator, energies *Energies) {
	h.solve(sumSpins(h.grid, h.potential, state.Density), state.Single)
	for _, density := range state.Density {
		energies.Add(Hartree, h.grid.Integral(density, h.potential)/2)
	}
	operator.addToBothSpins(h.grid, h.potential)
}

func (h *hartree) Curvature(_, change *State) float64 {
	total := change.Density[0]
	if len(change.Density) > 1 {
		total = sumSpins(h.grid, h.grid.NewField(), change.Density)
	}
	if change.Single {
		return h.singleSolver().SelfInteraction(total)
	}
	return h.double.SelfInteraction(total)
}

func (h *hartree) AddForces(*State, []molecule.Vector) {}

// ElectrostaticPotential is the potential that a positive test charge would feel.
func (s *System) ElectrostaticPotential() grid.Field {
	electrons, _ := findTerm[*hartree](s)
	ions, _ := findTerm[*local](s)
	potential := slices.Clone(electrons.potential)
	block.Combine(potential, -1, potential, -1, ions.potential)
	return potential
}
