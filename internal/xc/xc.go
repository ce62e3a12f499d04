// Package xc evaluates exchange-correlation functionals point by point.
// Energies are per volume, in atomic units.
package xc

import "math"

// Functional is an approximation to exchange and correlation. Implementations are comparable with ==.
type Functional interface {
	// String is the name in inputs and results.
	String() string
	// UsesGradient reports whether the energy depends on ∇ρ.
	UsesGradient() bool
	// Unpolarised returns the energy e(ρ, σ), where σ = |∇ρ|², with ∂e/∂ρ and ∂e/∂σ. Any ρ is allowed.
	Unpolarised(rho, sigma float64) (e, dRho, dSigma float64)
	// Polarised returns the energy and its derivatives. Both densities are positive.
	Polarised(p Point) (e float64, d Point)
}

// The functionals. VWN serves to check the radial solver against NIST.
var (
	LDA Functional = lda{}            // Slater exchange with Perdew-Zunger 1981 correlation
	PBE Functional = pbe{name: "pbe"} // Perdew-Burke-Ernzerhof 1996
	// The hybrids. As a Functional, each is the part that is not exact exchange.
	PBE0  Functional = pbe{name: "pbe0", exact: 0.25}
	B3LYP Functional = b3lyp{}

	VWN Functional = vwnLDA{}
)

// Choices lists the functionals that a job may name.
func Choices() []Functional { return []Functional{LDA, PBE, PBE0, B3LYP} }

// ExactExchange is the share of exact exchange that a functional is to be completed with.
func ExactExchange(f Functional) float64 {
	if hybrid, ok := f.(interface{ exactExchange() float64 }); ok {
		return hybrid.exactExchange()
	}
	return 0
}

// Parent is the functional whose potentials a job uses, and whose solution it starts from: PBE for a hybrid, and else itself.
func Parent(f Functional) Functional {
	if ExactExchange(f) > 0 {
		return PBE
	}
	return f
}

// Names lists the names of Choices.
func Names() (names []string) {
	for _, f := range Choices() {
		names = append(names, f.String())
	}
	return names
}

// densityFloor is added to every spin density. It keeps derivatives finite and, unlike a cut-off, smooth.
const densityFloor = 1e-16

// Point is the density at one point, or a change of it, or the energy's derivatives
// with respect to it. Without spin, only index 0 is used and holds the total.
type Point struct {
	Density  [2]float64
	Gradient [2][3]float64
}

func floor(density [2]float64) [2]float64 {
	return [2]float64{max(density[0], 0) + densityFloor, max(density[1], 0) + densityFloor}
}

// Evaluate returns the energy at p and its derivatives, for 1 or 2 spins.
func Evaluate(f Functional, spins int, p Point) (e float64, d Point) {
	if spins == 2 {
		p.Density = floor(p.Density)
		return f.Polarised(p)
	}
	e, dRho, dSigma := f.Unpolarised(p.Density[0], square(p.Gradient[0]))
	d.Density[0] = dRho
	d.Gradient[0] = scale(2*dSigma, p.Gradient[0])
	return e, d
}

// viaPolarised is Unpolarised for a functional that has no formula of its own for it.
func viaPolarised(f Functional, rho, sigma float64) (e, dRho, dSigma float64) {
	size := max(math.Sqrt(sigma), 1e-100)
	half := [3]float64{size / 2}
	e, d := f.Polarised(Point{Density: floor([2]float64{rho / 2, rho / 2}), Gradient: [2][3]float64{half, half}})
	return e, d.Density[0], d.Gradient[0][0] / (2 * size)
}

// twiceDifferentiable is a functional that knows its second derivative.
type twiceDifferentiable interface {
	curvature(spins int, p, change Point) float64
}

// Curvature is the second derivative of the energy at p along change.
func Curvature(f Functional, spins int, p, change Point) float64 {
	if analytic, ok := f.(twiceDifferentiable); ok {
		return analytic.curvature(spins, p, change)
	}
	return differencedCurvature(f, spins, p, change)
}

// differencedCurvature differentiates the analytic first derivatives. A relative
// step of 1e-5 gives about nine digits, since PBE is smooth.
func differencedCurvature(f Functional, spins int, p, change Point) float64 {
	relative := 0.0
	for s := range spins {
		size := math.Abs(change.Density[s]) + math.Sqrt(square(change.Gradient[s]))
		relative = max(relative, size/floor(p.Density)[s])
	}
	if relative < 1e-200 {
		return 0
	}
	slope := func(t float64) (sum float64) {
		moved := p
		for s := range spins {
			moved.Density[s] += t * change.Density[s]
			moved.Gradient[s] = add(p.Gradient[s], scale(t, change.Gradient[s]))
		}
		_, d := Evaluate(f, spins, moved)
		for s := range spins {
			sum += d.Density[s]*change.Density[s] + dot(d.Gradient[s], change.Gradient[s])
		}
		return sum
	}
	step := 1e-5 / relative
	return (slope(step) - slope(-step)) / (2 * step)
}

// inverseCbrt is x^(−1/3) to round-off for positive normal x, with no division.
func inverseCbrt(x float64) float64 {
	y := math.Float64frombits(0x553ef0ff289dd796 - math.Float64bits(x)/3) // within 4%
	for range 2 {
		// The series of (1 − r)^(−1/3) to r³ raises the error to its fourth power.
		r := 1 - x*y*(y*y)
		y += y * r * (1.0/3 + r*(2.0/9+r*(14.0/81)))
	}
	return y
}

func dot(a, b [3]float64) float64    { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }
func square(a [3]float64) float64    { return dot(a, a) }
func add(a, b [3]float64) [3]float64 { return [3]float64{a[0] + b[0], a[1] + b[1], a[2] + b[2]} }
func scale(f float64, a [3]float64) [3]float64 {
	return [3]float64{f * a[0], f * a[1], f * a[2]}
}
