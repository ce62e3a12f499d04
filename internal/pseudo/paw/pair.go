package paw

import (
	"math"

	"ksdft/internal/molecule"
	"ksdft/internal/pseudo"
)

// Kernel is the Coulomb energy F(|d|) of two spherical charges at a displacement d from the second to the first.
// A Gaussian multipole is a derivative of a spherical Gaussian, so its energies are derivatives of F.
type Kernel struct {
	d molecule.Vector
	// radial[n] is (1/R·d/dR)ⁿF.
	radial [2*MaxMultipole + 2]float64
}

// PointKernel is that of point charges whose product is given.
func PointKernel(product float64, d molecule.Vector) Kernel {
	k := Kernel{d: d}
	k.radial[0] = product / d.Norm()
	for n := 1; n < len(k.radial); n++ {
		k.radial[n] = -k.radial[n-1] * float64(2*n-1) / d.Dot(d)
	}
	return k
}

// Separation holds what every kernel at one displacement shares: (2/π)·Δq·(−q²)ⁿ·j_n(qR)/(qR)ⁿ.
type Separation struct {
	d     molecule.Vector
	waves [SpectrumLength][2*MaxMultipole + 2]float64
}

// Set prepares a displacement.
func (s *Separation) Set(d molecule.Vector) {
	s.d = d
	distance := d.Norm()
	s.waves[0][0] = pseudo.WaveStep / math.Pi
	for k := 1; k < SpectrumLength; k++ {
		q := float64(k) * pseudo.WaveStep
		pseudo.ReducedBessels(s.waves[k][:], q*distance)
		factor := 2 * pseudo.WaveStep / math.Pi
		for n := range s.waves[k] {
			s.waves[k][n] *= factor
			factor *= -q * q
		}
	}
}

// Kernel is F = (2/π)∫A(q)·B(q)·j₀(qR) dq, from the two charges' spectra.
func (s *Separation) Kernel(a, b []float64) Kernel {
	kernel := Kernel{d: s.d}
	for k := range s.waves {
		for n, wave := range &s.waves[k] {
			kernel.radial[n] += a[k] * b[k] * wave
		}
	}
	return kernel
}

// Minus is the kernel of the difference of the energies.
func (k Kernel) Minus(other Kernel) Kernel {
	for n, v := range other.radial {
		k.radial[n] -= v
	}
	return k
}

// hermite[t][i] is t!/(i!·(t − 2i)!·2ⁱ).
var hermite = [][]float64{{1}, {1}, {1, 1}, {1, 3}, {1, 6, 3}, {1, 10, 15}}

// Derivative is ∂xᵗ∂yᵘ∂zᵛF.
func (k *Kernel) Derivative(orders [3]int) (sum float64) {
	t, u, v := orders[0], orders[1], orders[2]
	for i, x := range hermite[t] {
		x *= pseudo.Power(k.d[0], t-2*i)
		for j, y := range hermite[u] {
			y *= pseudo.Power(k.d[1], u-2*j)
			for l, z := range hermite[v] {
				sum += x * y * z * pseudo.Power(k.d[2], v-2*l) * k.radial[t+u+v-i-j-l]
			}
		}
	}
	return sum
}

// eachDerivative visits the terms of the operator 4π/(2l+1)!!·R_L(∇), which turns a unit Gaussian into the multipole L.
func eachDerivative(harmonic int, before [3]int, visit func(factor float64, orders [3]int)) {
	l := momentumOf(harmonic)
	scale := 4 * math.Pi / DoubleFactorial(l)
	pseudo.EachMonomial(l, harmonic-l*l, func(factor float64, powers [3]int) {
		visit(scale*factor, [3]int{before[0] + powers[0], before[1] + powers[1], before[2] + powers[2]})
	})
}

// OnFirst is the energy of each unit multipole of the first charge with the second, after further derivatives by d.
func (k *Kernel) OnFirst(further [3]int) (energies Moments) {
	for harmonic := range energies {
		eachDerivative(harmonic, further, func(factor float64, orders [3]int) { energies[harmonic] += factor * k.Derivative(orders) })
	}
	return energies
}

// Between is the like for each multipole of the second charge (the outer index) with each of the first.
func (k *Kernel) Between(further [3]int) (energies [Multipoles]Moments) {
	for harmonic := range energies {
		sign := float64(1 - 2*(momentumOf(harmonic)%2)) // moving the second charge lessens d
		eachDerivative(harmonic, further, func(factor float64, orders [3]int) {
			for first, energy := range k.OnFirst(orders) {
				energies[harmonic][first] += sign * factor * energy
			}
		})
	}
	return energies
}
