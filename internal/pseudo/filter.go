package pseudo

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Waves that the grid cannot carry fold back, and make the energy depend on where
// an atom sits between the points (the egg-box effect). The filters here remove them.
// Their wave numbers x are in units of the grid's highest, π/h.

// Taper falls smoothly from 1 at from to 0 at to.
func Taper(x, from, to float64) float64 {
	t := min(max((x-from)/(to-from), 0), 1)
	return (1 + math.Cos(math.Pi*t)) / 2
}

// band is a low-pass filter. What it returns rings far out.
type band struct{ pass, stop float64 }

// The local potential's bands. A norm-conserving one is hard, and needs the shorter waves.
var (
	conservingBand = band{pass: 0.9, stop: 1.4}
	augmentedBand  = band{pass: 0.8, stop: 1.0}
)

// projectorBand is for norm-conserving potentials.
var projectorBand = band{pass: 0.9, stop: 1.2}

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
	transform := make([]float64, int(augmentedBand.stop*unit/WaveStep)+1)
	for k := 1; k < len(transform); k++ {
		q := float64(k) * WaveStep
		transform[k] = spectrum(q) * Taper(q, augmentedBand.pass*unit, augmentedBand.stop*unit)
	}
	return synthesis(l, transform)
}

// compactFilter is a low-pass filter whose result ends at a given radius, after King-Smith, Payne and Lin
// (Phys. Rev. B 44, 13063). Cutting a band's tail off there would put back the waves that it took out.
//
// The function will be summed with another, whose spectrum falls as exp(−decay·x). An error at x meets that one's wave
// at x, and whatever is kept there folds onto its wave at 2 − x. The result has the least sum of squares of the two.
type compactFilter struct {
	// crossover is where the two weigh the same.
	crossover, decay float64
}

// A projector meets orbitals, and a core the potential of exchange and correlation.
var (
	projectorFilter = compactFilter{crossover: 0.95, decay: 8}
	coreFilter      = compactFilter{crossover: 1.2, decay: 5}
)

// weights returns the size of the other function's waves that an error at x meets, and that x folds onto.
func (c compactFilter) weights(x float64) (direct, folded float64) {
	const flat = 0.2 // the spectrum does not rise further below this
	return math.Exp(-c.decay * (max(x, flat) - c.crossover)), math.Exp(c.decay * (min(x, 2-flat) - c.crossover))
}

// tabulate returns the filtered f(r)/r^l up to outer, for an f that ends at radius.
func (c compactFilter) tabulate(spacing float64, l int, radius, outer float64, f func(r float64) float64) Table {
	const highest = 3.2 // the basis has next to nothing beyond
	unit := math.Pi / spacing
	basis := cosineBasis{radius: outer, terms: int(1.5*outer/spacing) + 3}
	target := Spectrum(l, radius, highest*unit, f)
	spectra := basis.spectra(l, len(target), spacing/4)
	for k := range target {
		q := float64(k) * WaveStep
		direct, folded := c.weights(q / unit)
		both := math.Hypot(direct, folded)
		floats.Scale(q*both, spectra.RawRowView(k))
		target[k] *= q * direct * direct / both
	}
	var shares mat.VecDense
	_ = shares.SolveVec(spectra, mat.NewVecDense(len(target), target)) // the basis is independent
	values := make([]float64, basis.terms)
	return TabulateFinely(outer, func(r float64) float64 {
		basis.evaluate(values, r)
		return floats.Dot(values, shares.RawVector().Data)
	})
}

// cosineBasis is (1 − t²)²·cos(nπt), with t = r/radius.
type cosineBasis struct {
	radius float64
	terms  int
}

func (b cosineBasis) evaluate(values []float64, r float64) {
	t := min(r/b.radius, 1)
	cos := math.Cos(math.Pi * t)
	values[0] = Power(1-t*t, 2)
	values[1] = values[0] * cos
	for n := 2; n < len(values); n++ {
		values[n] = 2*cos*values[n-1] - values[n-2]
	}
}

// spectra has the Spectrum of r^l times each function in its columns, from samples a step apart.
func (b cosineBasis) spectra(l, waves int, step float64) *mat.Dense {
	spectra, values := mat.NewDense(waves, b.terms, nil), make([]float64, b.terms)
	for r := step; r < b.radius; r += step {
		b.evaluate(values, r)
		for k := range waves {
			x := float64(k) * WaveStep * r
			floats.AddScaled(spectra.RawRowView(k), Power(r, l+2)*step*Power(x, l)*ReducedBessel(l, x), values)
		}
	}
	return spectra
}
