package pseudo

import (
	"math"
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
	// Basis holds the atom's orbitals, drawn in a little as they are in a molecule.
	Basis []Harmonic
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

// Taper falls smoothly from 1 at from to 0 at to.
func Taper(x, from, to float64) float64 {
	t := min(max((x-from)/(to-from), 0), 1)
	return (1 + math.Cos(math.Pi*t)) / 2
}

// band is a low-pass filter, in units of the grid's highest wave number π/h.
type band struct{ pass, stop float64 }

// Waves that the grid cannot carry fold back, and make the energy depend on where
// an atom sits between the points (the egg-box effect). These filters remove them.
var (
	localBand     = band{pass: 0.9, stop: 1.4}
	projectorBand = band{pass: 0.9, stop: 1.2}
)

// filter returns the filtered f(r)/r^l.
func (b band) filter(spacing float64, l int, radius float64, f func(r float64) float64) func(r float64) float64 {
	unit := math.Pi / spacing
	transform := Spectrum(l, radius, b.stop*unit, f)
	for k := range transform {
		transform[k] *= Taper(float64(k)*WaveStep, b.pass*unit, b.stop*unit)
	}
	return synthesis(l, transform)
}

// FilteredPotential returns f(r)/r^l for the potential with the spectrum ∫r²·j_l(qr)·f dr, as far as a grid carries it.
func FilteredPotential(spacing float64, l int, spectrum func(q float64) float64) func(r float64) float64 {
	unit := math.Pi / spacing
	transform := make([]float64, int(localBand.stop*unit/WaveStep)+1)
	for k := 1; k < len(transform); k++ {
		q := float64(k) * WaveStep
		transform[k] = spectrum(q) * Taper(q, localBand.pass*unit, localBand.stop*unit)
	}
	return synthesis(l, transform)
}

// OnGrid fits the potential to a grid.
func (p *Potential) OnGrid(spacing float64) *Species {
	s := &Species{Potential: p, LocalTable: p.filteredLocal(spacing)}
	for _, projector := range p.Projectors {
		radius := min(p.Extent(projector.Beta, 1e-6), LocalRadius)
		smooth := projectorBand.filter(spacing, projector.L, radius, func(r float64) float64 { return p.Mesh.At(projector.Beta, r) / r })
		// The filter spreads a projector by a few spacings.
		core := p.Extent(projector.Beta, 1e-3)
		outer := max(radius, core+5*spacing)
		s.Separable = append(s.Separable, Harmonic{projector.L, Tabulate(outer, func(r float64) float64 {
			return smooth(r) * Taper(r, (core+outer)/2, outer)
		}), projector.Strength})
	}
	if p.CoreDensity != nil {
		radius := p.Extent(p.CoreDensity, 1e-9) + 0.5
		s.Core = Tabulate(radius, func(r float64) float64 { return p.Mesh.At(p.CoreDensity, r) * Taper(r, radius-0.5, radius) })
		tau := p.coreTau()
		s.Tau = Tabulate(radius, func(r float64) float64 { return p.Mesh.At(tau, r) * Taper(r, radius-0.5, radius) })
	}
	s.Density = Tabulate(max(p.Extent(p.Atom.Density, 1e-7), 2), func(r float64) float64 { return p.Mesh.At(p.Atom.Density, r) })
	for _, o := range p.Atom.Orbitals {
		radius := max(p.Extent(o.U, 0.1), 1)
		s.Basis = append(s.Basis, Harmonic{L: o.L, Radial: Tabulate(radius, func(r float64) float64 {
			r = max(r, tableStep/2)
			return p.Mesh.At(o.U, r) / Power(r, o.L+1) * Taper(r, radius/2, radius)
		})})
	}
	return s
}

// filteredLocal filters all but the potential of a Gaussian charge wide enough for the grid.
func (p *Potential) filteredLocal(spacing float64) Table {
	width := min(max(3*spacing, 1), LocalRadius/6)
	gaussian := func(r float64) float64 {
		r = max(r, 1e-8)
		return -p.Charge * math.Erf(r/width) / r
	}
	fade := func(r float64) float64 { return Taper(r, LocalRadius-2, LocalRadius) }
	short := localBand.filter(spacing, 0, LocalRadius, func(r float64) float64 { return (p.Mesh.At(p.Local, r) - gaussian(r)) * fade(r) })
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
