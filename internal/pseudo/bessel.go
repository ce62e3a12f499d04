package pseudo

import "math"

// ReducedBessel is the spherical Bessel function j_l(x) divided by x^l.
func ReducedBessel(l int, x float64) float64 {
	if x < 1 {
		term := 1.0
		for k := 1; k <= l; k++ {
			term /= float64(2*k + 1)
		}
		sum := term
		for k := 1; k < 9; k++ {
			term *= -x * x / float64(2*k*(2*k+2*l+1))
			sum += term
		}
		return sum
	}
	sin, cos := math.Sincos(x)
	return besselFromSine(l, x, sin, cos)
}

// besselFromSine is the upward recurrence, which is stable from x = 1 on.
func besselFromSine(l int, x, sin, cos float64) float64 {
	inverse := 1 / x
	lower, value := cos, sin*inverse
	for k := range l {
		lower, value = value, (float64(2*k+1)*value-lower)*inverse*inverse
	}
	return value
}

// besselSum is Σ weights[i]·ReducedBessel(l, i·step). Each sine and cosine is the last one rotated by step.
func besselSum(l int, step float64, weights []float64) (sum float64) {
	i := 0
	for ; i < len(weights) && float64(i)*step < 1; i++ {
		sum += weights[i] * ReducedBessel(l, float64(i)*step)
	}
	stepSin, stepCos := math.Sincos(step)
	sin, cos := math.Sincos(float64(i) * step)
	for ; i < len(weights); i++ {
		sum += weights[i] * besselFromSine(l, float64(i)*step, sin, cos)
		sin, cos = sin*stepCos+cos*stepSin, cos*stepCos-sin*stepSin
	}
	return sum
}

// ReducedBessels sets values[l] to ReducedBessel(l, x).
func ReducedBessels(values []float64, x float64) {
	if x < 1 {
		for l := range values {
			values[l] = ReducedBessel(l, x)
		}
		return
	}
	sin, cos := math.Sincos(x)
	lower, value, inverse := cos, sin/x, 1/(x*x)
	for l := range values {
		values[l] = value
		lower, value = value, (float64(2*l+1)*value-lower)*inverse
	}
}

// Power is xⁿ for a small n.
func Power(x float64, n int) float64 {
	product := 1.0
	for range n {
		product *= x
	}
	return product
}

// WaveStep is the spacing of a spectrum in 1/bohr. It resolves functions out to π/WaveStep.
const WaveStep = 0.2

// Spectrum is F(q) = ∫r²·j_l(qr)·f(r) dr at multiples of WaveStep up to highest, for an f that vanishes beyond radius.
func Spectrum(l int, radius, highest float64, f func(r float64) float64) []float64 {
	samples := make([]float64, tablePoints(radius, tableStep))
	for i := 1; i < len(samples); i++ {
		r := float64(i) * tableStep
		samples[i] = Power(r, l+2) * f(r) * tableStep
	}
	transform := make([]float64, int(highest/WaveStep)+1)
	for k := range transform {
		q := float64(k) * WaveStep
		transform[k] = Power(q, l) * besselSum(l, q*tableStep, samples)
	}
	return transform
}

// synthesis inverts a spectrum, and returns f(r)/r^l.
func synthesis(l int, transform []float64) func(r float64) float64 {
	weights := make([]float64, len(transform))
	for k, value := range transform {
		weights[k] = 2 / math.Pi * WaveStep * Power(float64(k)*WaveStep, l+2) * value
	}
	return func(r float64) float64 { return besselSum(l, WaveStep*r, weights) }
}
