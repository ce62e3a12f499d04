package hamiltonian

import (
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/pseudo/paw"
)

// hartree is ½∬ρ(r)ρ(r′)/|r − r′| for the density with its compensation charges, and those charges' energy with other ions.
type hartree struct {
	system *System
	// smooth is the potential of the density last added, with wide compensation charges.
	smooth         grid.Field
	total, scratch grid.Field

	// In single precision the round-off of a whole density's potential would blur the energy by 1e-7 of a
	// very large term. So the first density is solved exactly, and later ones as differences from it.
	anchor, anchorPotential grid.Field
	anchored                bool
}

var hartreeKind = termKind{
	name: "hartree",
	build: func(s *System) Term {
		return &hartree{system: s, smooth: s.Grid.NewField(), total: s.Grid.NewField(), scratch: s.Grid.NewField()}
	},
	memory: func(p Physics, size Size) float64 { return 5*8*size.Points + coulombMemory(p, size) },
}

func (h *hartree) Place() { h.anchored = false }

// solve replaces the density in h.smooth by its potential.
func (h *hartree) solve(single bool) {
	g, solver := h.system.Grid, h.system.coulomb.solver
	switch {
	case !single:
		solver(false).Solve(h.smooth, h.smooth)
	case !h.anchored:
		h.anchor = append(h.anchor[:0], h.smooth...)
		solver(false).Solve(h.smooth, h.smooth)
		h.anchorPotential = append(h.anchorPotential[:0], h.smooth...)
		h.anchored = true
	default:
		g.For(func(w *block.Worker) { block.Combine(h.smooth[w.Lo:w.Hi], 1, h.smooth[w.Lo:], -1, h.anchor[w.Lo:]) })
		solver(true).Solve(h.smooth, h.smooth)
		g.For(func(w *block.Worker) {
			block.Combine(h.smooth[w.Lo:w.Hi], 1, h.smooth[w.Lo:], 1, h.anchorPotential[w.Lo:])
		})
	}
}

func (h *hartree) chargeOf(state *State) charge {
	return charge{field: sumSpins(h.system.Grid, h.total, state.Density), moments: h.system.moments(state.Matrices...)}
}

// beyondAtomic subtracts the free atoms' monopoles, whose v̂ the local potential already has.
func (h *hartree) beyondAtomic(q []paw.Moments) []paw.Moments {
	q = slices.Clone(q)
	for a, ion := range h.system.Ions {
		if ion.PAW != nil {
			q[a][0] -= ion.PAW.AtomicMoment
		}
	}
	return q
}

func (h *hartree) Add(state *State, operator *Operator, energies *Energies) {
	s, c := h.system, h.system.coulomb
	rho := h.chargeOf(state)
	c.spread(h.smooth, rho.field, wideCharge, rho.moments)
	h.solve(state.Single)
	energies.Add(Hartree, s.Grid.Integral(rho.field, h.smooth)/2)
	if c.multipoles == nil {
		operator.addToBothSpins(s.Grid, h.smooth)
		return
	}

	changed := h.beyondAtomic(rho.moments)
	c.spread(h.scratch, h.smooth, widePotential, changed)
	operator.addToBothSpins(s.Grid, h.scratch)
	potential, ofField := c.momentPotential(rho, h.smooth)
	energies.Add(Hartree, (dotMoments(rho.moments, potential)-dotMoments(rho.moments, ofField))/2+dotMoments(changed, ofField))
	energies.Add(Local, dotMoments(rho.moments, c.multipoles.field))
	energies.Add(IonIon, c.multipoles.constant)
	for _, a := range c.wideIons {
		block.Combine(potential[a][:], 1, potential[a][:], 1, c.multipoles.field[a][:])
		for _, couplings := range operator.Couplings {
			s.Ions[a].PAW.AddMomentCouplings(s.layout.matrix(couplings, a).Data, potential[a])
		}
	}
}

func (h *hartree) Curvature(_, change *State) float64 {
	return h.system.coulomb.selfInteraction(h.chargeOf(change), h.scratch, change.Single)
}

func (h *hartree) AddForces(state *State, forces []molecule.Vector) {
	c := h.system.coulomb
	if c.multipoles == nil {
		return
	}
	rho := h.chargeOf(state)
	onPotential := charge{field: rho.field, moments: h.beyondAtomic(rho.moments)}
	c.addWideForces(forces, charge{field: h.smooth, moments: rho.moments}, onPotential)
	products := c.multipoles.newProducts()
	c.multipoles.addProducts(products, 1, rho.moments)
	c.multipoles.addPairForces(forces, products)
	c.multipoles.addCoreForces(forces, rho.moments)
}

// ElectrostaticPotential is the potential that a positive test charge would feel outside the cores.
func (s *System) ElectrostaticPotential() grid.Field {
	electrons, _ := findTerm[*hartree](s)
	ions, _ := findTerm[*local](s)
	potential := s.Grid.NewField()
	s.coulomb.spread(potential, electrons.smooth, widePotential, electrons.beyondAtomic(s.moments(s.State.Matrices...)))
	block.Combine(potential, -1, potential, -1, ions.potential)
	return potential
}
