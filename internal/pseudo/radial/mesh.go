// Package radial solves spherical atoms, all-electron or pseudo.
package radial

import "math"

// Mesh is logarithmic: R[i] = R[0]·exp(i·Step).
type Mesh struct {
	R    []float64
	Step float64
}

// outerRadius holds the loosely bound excited states that the transferability checks use.
const outerRadius = 80

// NewMesh reaches from first to far outside any atom.
func NewMesh(first, step float64) Mesh {
	m := Mesh{R: make([]float64, int(math.Log(outerRadius/first)/step)|1), Step: step}
	for i := range m.R {
		m.R[i] = first * math.Exp(float64(i)*step)
	}
	return m
}

// NuclearMesh resolves the core of an atom of charge z. Its points include those of ld1.x's
// usual mesh, so that a cut-off radius gives the same potential in both: 1% in oxygen's is worth 3 mHa.
func NuclearMesh(z float64) Mesh { return NewMesh(math.Exp(-8.5)/z, 0.0125) }

// Index is that of the last point within r.
func (m Mesh) Index(r float64) int {
	return min(max(int(math.Log(r/m.R[0])/m.Step), 0), len(m.R)-1)
}

// Tabulate evaluates f at every point.
func (m Mesh) Tabulate(f func(i int, r float64) float64) []float64 {
	values := make([]float64, len(m.R))
	for i, r := range m.R {
		values[i] = f(i, r)
	}
	return values
}

// Integral is ∫f dr for an integrand that dies at both ends, where the trapezoid rule is spectrally accurate.
func (m Mesh) Integral(f func(i int, r float64) float64) (sum float64) {
	for i, r := range m.R {
		sum += f(i, r) * r
	}
	return sum * m.Step
}

// Running is ∫f dr from the origin to each point, to sixth order.
func (m Mesh) Running(f func(i int, r float64) float64) []float64 {
	return runningSum(m.Tabulate(func(i int, r float64) float64 { return f(i, r) * r * m.Step }))
}

// runningSum integrates samples at unit spacing.
func runningSum(g []float64) []float64 {
	sums := make([]float64, len(g))
	for i := 1; i < len(g); i++ {
		piece := (g[i-1] + g[i]) / 2
		if i >= 3 && i+2 < len(g) {
			piece = (802*(g[i-1]+g[i]) - 93*(g[i-2]+g[i+1]) + 11*(g[i-3]+g[i+2])) / 1440
		}
		sums[i] = sums[i-1] + piece
	}
	return sums
}

// Derivative is df/dr, to fourth order away from the ends.
func (m Mesh) Derivative(f []float64) []float64 {
	return m.Tabulate(func(i int, _ float64) float64 {
		i = min(max(i, 2), len(f)-3)
		return (8*(f[i+1]-f[i-1]) - (f[i+2] - f[i-2])) / (12 * m.Step * m.R[i])
	})
}

// Charge is the integral of a spherical density.
func (m Mesh) Charge(density []float64) float64 {
	return m.Integral(func(i int, r float64) float64 { return 4 * math.Pi * r * r * density[i] })
}

// Multipole is the radial factor of the potential of a density f(r)·Y_lm. shell is r²·f.
func (m Mesh) Multipole(l int, shell []float64) []float64 {
	powers := m.Tabulate(func(_ int, r float64) float64 {
		power := 1.0
		for range l {
			power *= r
		}
		return power
	})
	inside := m.Running(func(i int, _ float64) float64 { return shell[i] * powers[i] })
	// The outer part is summed from outside in: near the origin its integrand may be huge.
	outside := make([]float64, len(m.R))
	for i := range m.R {
		outside[len(outside)-1-i] = shell[i] / powers[i] * m.Step
	}
	outside = runningSum(outside)
	return m.Tabulate(func(i int, r float64) float64 {
		return 4 * math.Pi / float64(2*l+1) * (inside[i]/(powers[i]*r) + powers[i]*outside[len(outside)-1-i])
	})
}

// Within is the mesh up to radius.
func (m Mesh) Within(radius float64) Mesh { return Mesh{R: m.R[:m.Index(radius)+1], Step: m.Step} }

// Dot is ∫a·b dr.
func (m Mesh) Dot(a, b []float64) (sum float64) {
	for i, r := range m.R {
		sum += a[i] * b[i] * r
	}
	return sum * m.Step
}

// Hartree is the potential of a spherical density.
func (m Mesh) Hartree(density []float64) []float64 {
	inside := m.Running(func(i int, r float64) float64 { return 4 * math.Pi * r * r * density[i] })
	shells := m.Running(func(i int, r float64) float64 { return 4 * math.Pi * r * density[i] })
	return m.Tabulate(func(i int, r float64) float64 { return inside[i]/r + shells[len(shells)-1] - shells[i] })
}

// At interpolates f by a cubic through the four nearest points. Below the mesh f is taken as constant, beyond it as zero.
func (m Mesh) At(f []float64, r float64) float64 {
	if r <= m.R[0] {
		return f[0]
	}
	if r > m.R[len(m.R)-1] {
		return 0
	}
	return Interpolate(m.R, f, m.Index(r), r)
}

// Interpolate evaluates at x the cubic through the four points of (xs, ys) around the interval that starts at index.
func Interpolate(xs, ys []float64, index int, x float64) (sum float64) {
	first := min(max(index-1, 0), len(xs)-4)
	for i := first; i < first+4; i++ {
		top, bottom := ys[i], 1.0
		for j := first; j < first+4; j++ {
			if j != i {
				top, bottom = top*(x-xs[j]), bottom*(xs[i]-xs[j])
			}
		}
		sum += top / bottom
	}
	return sum
}
