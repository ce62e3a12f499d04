package pseudo

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/xc"
)

// Hardness predicts from the free atom how the error in the energy grows with the
// spacing, so that any potential, built in or not, gets a grid that suits it.
type Hardness struct {
	// kinetic[k] is the orbitals' kinetic energy at wave number k·WaveStep.
	kinetic []float64
	// coreWaves[k] bounds the Fourier transform of the xc energy density with the core, from that wave number up.
	coreWaves []float64
}

// The range of spacings that Spacing returns, in bohr.
const (
	finestSpacing   = 0.08
	coarsestSpacing = 0.6
)

// Hardness analyses the potential.
func (p *Potential) Hardness() Hardness {
	highest := math.Pi / finestSpacing
	h := Hardness{kinetic: make([]float64, int(highest/WaveStep)+1)}
	const radius = 6 // short waves come from near the nucleus
	for _, o := range p.Atom.Orbitals {
		inner := func(r float64) float64 { return p.Mesh.At(o.U, r) / r * Taper(r, radius/2, radius) }
		for k, amplitude := range Spectrum(o.L, radius, highest, inner) {
			h.kinetic[k] += o.Occupation / math.Pi * Power(float64(k)*WaveStep, 4) * amplitude * amplitude * WaveStep
		}
	}
	if p.CoreDensity != nil {
		energies := xc.Uniform(p.Functional, floats.AddTo(make([]float64, len(p.CoreDensity)), p.CoreDensity, p.Atom.Density))
		h.coreWaves = Spectrum(0, radius, 2*highest, func(r float64) float64 {
			return 4 * math.Pi * p.Mesh.At(energies, r) * Taper(r, radius/2, radius)
		})
		for k, envelope := len(h.coreWaves)-1, 0.0; k >= 0; k-- {
			envelope = max(envelope, math.Abs(h.coreWaves[k]))
			h.coreWaves[k] = envelope
		}
	}
	return h
}

// missed estimates the kinetic energy of the waves that the differences miss, in hartree.
func (h Hardness) missed(spacing float64) (sum float64) {
	for k, energy := range h.kinetic {
		// Differences of order 12 miss a share that grows about like this, and is half at 1.2π/h.
		x := Power(float64(k)*WaveStep*spacing/(1.2*math.Pi), 12)
		sum += energy * x / (1 + x)
	}
	return sum
}

// eggBox bounds what the core folds over from the six nearest reciprocal lattice points, in hartree.
func (h Hardness) eggBox(spacing float64) float64 {
	if h.coreWaves == nil {
		return 0
	}
	return 6 * h.coreWaves[min(int(2*math.Pi/spacing/WaveStep), len(h.coreWaves)-1)]
}

// Spacing is the widest spacing, in steps of 0.005 bohr, whose estimated error for one atom is within budget.
func (h Hardness) Spacing(budget float64) float64 {
	// Less egg-box than this matters to no energy or force, and would cost much: it falls slowly with the spacing.
	const perBohr, harmless = 200, 1.5e-5
	within := func(spacing float64) bool {
		return h.missed(spacing)/budget+h.eggBox(spacing)/max(budget, harmless) <= 1
	}
	steps := finestSpacing * perBohr
	for steps < coarsestSpacing*perBohr && within((steps+1)/perBohr) {
		steps++
	}
	return steps / perBohr
}

// RadiusHolding is the radius outside which the free atom has the given number of electrons.
func (p *Potential) RadiusHolding(outside float64) float64 {
	inside := p.Mesh.Running(func(i int, r float64) float64 { return 4 * math.Pi * r * r * p.Atom.Density[i] })
	i := len(inside) - 1
	for i > 0 && inside[len(inside)-1]-inside[i] < outside {
		i--
	}
	return p.Mesh.R[i]
}
