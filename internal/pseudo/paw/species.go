package paw

import (
	"math"

	"ksdft/internal/parallel"
	"ksdft/internal/pseudo"
	"ksdft/internal/xc"
)

// Species is a dataset made ready for a grid of one spacing.
//
// The compensation charges g are too narrow for the grid, which carries wide Gaussians ĝ with the same moments
// in their place. What that leaves out is the short-ranged potential v̂ of g − ĝ, and analytic terms between atoms.
type Species struct {
	*Sphere
	XC *XC
	// FilledCore is the core density that exchange and correlation see on the grid: core, with a filler.
	FilledCore, core pseudo.Table
	// Wide is ĝ for each l, and then v̂ for each l.
	Wide      []pseudo.Harmonic
	WideWidth float64
	// WideTerms make up ĝ from products of WideFactor along the axes.
	WideTerms []WideTerm
	// AtomicMoment is the free atom's monopole. Its v̂ is part of the local potential, whose short waves it cancels.
	AtomicMoment float64
	// The transforms, at multiples of pseudo.WaveStep, of the smooth core with its Gaussian, and of g and ĝ of unit charge.
	CoreSpectrum, NarrowSpectrum, WideSpectrum []float64
	// SelfExcess is (g_L|g_L) − (ĝ_L|ĝ_L).
	SelfExcess Moments
	// Reach is the radius beyond which that and g are point charges.
	Reach float64
}

// WideTerm is Factor·xᵃyᵇzᶜ·exp(−r²/w²) in one multipole's ĝ.
type WideTerm struct {
	Harmonic int
	Factor   float64
	Powers   [3]int
}

// WidePowers counts the powers of a coordinate in ĝ and its gradient.
const WidePowers = MaxMultipole + 2

// WideFactor is xⁿ·exp(−x²/w²).
func (s *Species) WideFactor(n int, x float64) float64 {
	return pseudo.Power(x, n) * math.Exp(-x*x/(s.WideWidth*s.WideWidth))
}

// Widths and radii, in spacings.
const (
	wideWidth   = 1.9 // exp(−π²·1.9²/2) = 2e-8 of the self-energy is lost
	wideFading  = 7.4
	wideRadius  = 8.4
	highestWave = 44 // 1/bohr
)

// SpectrumLength is the length of a species' spectra.
const SpectrumLength = int(highestWave / pseudo.WaveStep)

// DoubleFactorial is (2l+1)!!.
func DoubleFactorial(l int) float64 {
	product := 1.0
	for k := 1; k <= l; k++ {
		product *= float64(2*k + 1)
	}
	return product
}

// OnGrid fits the dataset to a grid, for a job with the given functional.
func (d *Dataset) OnGrid(team parallel.Team, spacing float64, f xc.Functional) (*pseudo.Species, *Species) {
	s := &Species{Sphere: NewSphere(d), WideWidth: max(wideWidth*spacing, d.Width)}
	s.AtomicMoment = s.Moments(s.Atomic)[0]
	p := d.Potential()
	for i, r := range d.Mesh.R {
		p.Local[i] += math.Sqrt(4*math.Pi) * s.AtomicMoment * (GaussianPotential(d.Width, r) - GaussianPotential(s.WideWidth, r))
	}
	smooth, fits := p.Augmented(spacing)
	team.All(append(fits, func() { s.tabulateWide(spacing) }, func() { s.findSpectra(d, p) })...)
	s.core = smooth.Core
	return smooth, s.WithFunctional(f)
}

func (s *Species) findSpectra(d *Dataset, p *pseudo.Potential) {
	s.Reach = 4.8 * d.Width
	if p.CoreDensity != nil {
		s.Reach = max(s.Reach, p.Extent(p.Mesh.Tabulate(func(i int, _ float64) float64 { return min(d.SmoothCore[i], 1) }), 1e-8))
	}
	s.CoreSpectrum = make([]float64, SpectrumLength)
	if p.CoreDensity != nil {
		core := pseudo.Spectrum(0, s.Reach, highestWave, func(r float64) float64 { return 4 * math.Pi * d.Mesh.At(d.SmoothCore, r) })
		copy(s.CoreSpectrum, core)
	}
	deficit := -float64(d.Valence) - s.CoreSpectrum[0]
	for k := range s.CoreSpectrum {
		q := float64(k) * pseudo.WaveStep
		s.NarrowSpectrum = append(s.NarrowSpectrum, gaussianSpectrum(d.Width, q))
		s.WideSpectrum = append(s.WideSpectrum, gaussianSpectrum(s.WideWidth, q))
		s.CoreSpectrum[k] += deficit * s.NarrowSpectrum[k]
	}
	for harmonic := range s.SelfExcess {
		s.SelfExcess[harmonic] = selfEnergy(momentumOf(harmonic), d.Width) - selfEnergy(momentumOf(harmonic), s.WideWidth)
	}
}

// WithFunctional returns the species for a job with another functional.
func (s *Species) WithFunctional(f xc.Functional) *Species {
	other := *s
	other.XC = NewXC(s.Sphere, f)
	other.FilledCore = s.fillerFor(f).addedTo(s.core)
	if f.Exact.LongRange != 0 {
		other.XC.exchange.allowForRange(s.Sphere, f.Exact.Omega, s.WideWidth)
	}
	return &other
}

// gaussianSpectrum is the transform of a unit Gaussian charge.
func gaussianSpectrum(width, q float64) float64 { return math.Exp(-q * q * width * width / 4) }

func (s *Species) tabulateWide(spacing float64) {
	unit := s.WideWidth / wideWidth
	fade := func(r float64) float64 { return pseudo.Taper(r, wideFading*unit, wideRadius*unit) }
	s.Wide = make([]pseudo.Harmonic, 2*(MaxMultipole+1))
	for l := range MaxMultipole + 1 {
		norm := shapeNorm(l, s.WideWidth)
		for m := range 2*l + 1 {
			pseudo.EachMonomial(l, m, func(factor float64, powers [3]int) {
				s.WideTerms = append(s.WideTerms, WideTerm{Harmonic: l*l + m, Factor: norm * factor, Powers: powers})
			})
		}
		charge := func(r float64) float64 { return norm * s.WideFactor(0, r) * fade(r) }
		potential := pseudo.FilteredPotential(spacing, l, func(q float64) float64 {
			difference := gaussianSpectrum(s.Width, q) - gaussianSpectrum(s.WideWidth, q)
			return 4 * math.Pi * pseudo.Power(q, l) / (q * q * DoubleFactorial(l)) * difference
		})
		s.Wide[l] = pseudo.Harmonic{L: l, Radial: pseudo.TabulateFinely(wideRadius*unit, charge)}
		s.Wide[MaxMultipole+1+l] = pseudo.Harmonic{L: l, Radial: pseudo.TabulateFinely(wideRadius*unit, func(r float64) float64 {
			return potential(r) * fade(r)
		})}
	}
}

// selfEnergy is (g_L|g_L) = 8/(2l+1)!!²·∫q^2l·exp(−q²w²/2) dq.
func selfEnergy(l int, width float64) float64 {
	return 4 * math.Gamma(float64(l)+0.5) * math.Pow(width*width/2, -float64(l)-0.5) / pseudo.Power(DoubleFactorial(l), 2)
}
