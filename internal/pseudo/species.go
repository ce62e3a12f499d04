package pseudo

import (
	"math"

	"ksdft/internal/pseudo/radial"
)

// Species is a potential made ready for a grid of one spacing.
type Species struct {
	*Potential
	// LocalTable ends where the potential is −Charge/r.
	LocalTable Table
	Separable  []Harmonic
	// Core is the density for the core correction; its radius is 0 without one. Tau is its kinetic energy density.
	Core, Tau Table
	// Density is the free atom's valence density.
	Density Table
	// Minimal serves the paper's methods and point groups, and Polarised all else.
	Minimal, Polarised Basis
}

// Harmonic stands for the 2L+1 functions Radial(r)·r^L·Y_Lm.
type Harmonic struct {
	L      int
	Radial Table
	// Strength is a projector's coefficient, in hartree.
	Strength float64
}

// LocalRadius is where the local potential is taken to be Coulombic. Beyond it some files hold only noise.
const LocalRadius = 10.0

// Spread is how far a filter spreads a projector, in spacings.
const Spread = 5

// OnGrid fits a norm-conserving potential to a grid. The paper's tables rest on these very filters.
func (p *Potential) OnGrid(spacing float64) *Species {
	s := &Species{Potential: p}
	s.tabulateCore()
	s.tabulateAtom()
	s.LocalTable = p.filteredLocal(spacing, conservingBand)
	for _, projector := range p.Projectors {
		core, radius, outer := p.extents(projector, spacing)
		smooth := projectorBand.filter(spacing, projector.L, radius, p.radialPart(projector))
		table := Tabulate(outer, func(r float64) float64 { return smooth(r) * Taper(r, (core+outer)/2, outer) })
		s.Separable = append(s.Separable, Harmonic{L: projector.L, Radial: table, Strength: projector.Strength})
	}
	return s
}

// Augmented fits the smooth part of a PAW dataset to a grid. Its orbitals are soft, so that its projectors and its core are the source of the egg-box effect.
// The species is complete once all the fits have run, which they may do at the same time.
func (p *Potential) Augmented(spacing float64) (s *Species, fits []func()) {
	s = &Species{Potential: p, Separable: make([]Harmonic, len(p.Projectors))}
	fits = append(fits, s.tabulateAtom, func() { s.LocalTable = p.filteredLocal(spacing, augmentedBand) }, func() {
		if s.tabulateCore(); s.Core.Radius() > 0 {
			s.Core = coreFilter.tabulate(spacing, 0, s.Core.Radius(), s.Core.Radius(), s.Core.At)
		}
	})
	for i, projector := range p.Projectors {
		fits = append(fits, func() {
			_, radius, outer := p.extents(projector, spacing)
			s.Separable[i] = Harmonic{L: projector.L, Radial: projectorFilter.tabulate(spacing, projector.L, radius, outer, p.radialPart(projector))}
		})
	}
	return s, fits
}

// extents returns the radii at which a projector has mostly ended, has ended, and ends once it is filtered.
func (p *Potential) extents(projector radial.Projector, spacing float64) (core, radius, outer float64) {
	core, radius = p.Extent(projector.Beta, 1e-3), min(p.Extent(projector.Beta, 1e-6), LocalRadius)
	return core, radius, max(radius, core+Spread*spacing)
}

func (p *Potential) radialPart(projector radial.Projector) func(r float64) float64 {
	return func(r float64) float64 { return p.Mesh.At(projector.Beta, r) / r }
}

// tabulateCore and tabulateAtom make the tables that do not depend on the grid.
func (s *Species) tabulateCore() {
	if s.CoreDensity == nil {
		return
	}
	radius, tau := s.Extent(s.CoreDensity, 1e-9)+0.5, s.coreTau()
	s.Core = Tabulate(radius, func(r float64) float64 { return s.Mesh.At(s.CoreDensity, r) * Taper(r, radius-0.5, radius) })
	s.Tau = Tabulate(radius, func(r float64) float64 { return s.Mesh.At(tau, r) * Taper(r, radius-0.5, radius) })
}

func (s *Species) tabulateAtom() {
	s.Density = Tabulate(max(s.Extent(s.Atom.Density, 1e-7), 2), func(r float64) float64 { return s.Mesh.At(s.Atom.Density, r) })
	s.Minimal, s.Polarised = s.minimalBasis(), s.polarisedBasis()
}

// filteredLocal filters all but the potential of a Gaussian charge wide enough for the grid.
func (p *Potential) filteredLocal(spacing float64, b band) Table {
	width := min(max(3*spacing, 1), LocalRadius/6)
	gaussian := func(r float64) float64 {
		r = max(r, 1e-8)
		return -p.Charge * math.Erf(r/width) / r
	}
	fade := func(r float64) float64 { return Taper(r, LocalRadius-2, LocalRadius) }
	short := b.filter(spacing, 0, LocalRadius, func(r float64) float64 { return (p.Mesh.At(p.Local, r) - gaussian(r)) * fade(r) })
	return Tabulate(LocalRadius, func(r float64) float64 { return gaussian(r) + short(r)*fade(r) })
}

// AddLocal adds the local potential at each distance to sums.
func (s *Species) AddLocal(sums, distances []float64) {
	table, charge := s.LocalTable, s.Charge
	for i, r := range distances {
		if r >= LocalRadius {
			sums[i] -= charge / r
		} else {
			sums[i] += table.At(r)
		}
	}
}

// LocalSlopeOverR is V′(r)/r.
func (s *Species) LocalSlopeOverR(r float64) float64 {
	if r >= LocalRadius {
		return s.Charge / (r * r * r)
	}
	return s.LocalTable.SlopeOverR(r)
}

// coreTau is Thomas and Fermi's with von Weizsäcker's, unless the potential has its own.
func (p *Potential) coreTau() []float64 {
	if p.CoreTau != nil {
		return p.CoreTau
	}
	const thomasFermi = 2.871234000188191 // (3/10)·(3π²)^(2/3)
	slope := p.Mesh.Derivative(p.CoreDensity)
	return p.Mesh.Tabulate(func(i int, _ float64) float64 {
		rho := max(p.CoreDensity[i], 1e-12)
		return thomasFermi*rho*math.Cbrt(rho*rho) + slope[i]*slope[i]/(8*rho)
	})
}
