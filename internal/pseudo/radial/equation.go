package radial

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// Projector is one separable term |β⟩·Strength·⟨β| of a pseudopotential. Beta holds r·β(r).
type Projector struct {
	L        int
	Strength float64
	Beta     []float64
}

// Equation is the radial Schrödinger equation of one angular momentum.
//
// With x = ln r and y = u/√r it reads y″ = g·y, g = (l+½)² + 2r²(V − E). Numerov's
// rule turns that into T(E)·w = 0, with w = (1 − h²g/12)·y and T symmetric
// tridiagonal, plus one rank for each projector. The inertia of T counts the levels
// below E, which finds every level by its number, ghosts included.
type Equation struct {
	mesh      Mesh
	l         int
	potential []float64
	strengths []float64
	sources   [][]float64 // r^(3/2)·β
	// relativity is nil for Schrödinger's equation.
	relativity *Relativity

	// The factorisation at the last energy, over the first n points.
	n                      int
	inverseF, inversePivot []float64
	solved                 [][]float64 // T₀⁻¹·(source/f)
	capacitance            *mat.SymDense
}

// NewEquation takes the projectors of angular momentum l and ignores the others.
func NewEquation(mesh Mesh, l int, potential []float64, projectors []Projector) *Equation {
	e := &Equation{mesh: mesh, l: l, potential: potential, inverseF: make([]float64, len(mesh.R)), inversePivot: make([]float64, len(mesh.R))}
	for _, p := range projectors {
		if p.L == l && p.Strength != 0 {
			e.strengths = append(e.strengths, p.Strength)
			e.sources = append(e.sources, mesh.Tabulate(func(i int, r float64) float64 { return r * math.Sqrt(r) * p.Beta[i] }))
			e.solved = append(e.solved, make([]float64, len(mesh.R)))
		}
	}
	return e
}

// numerovTerm is h²g at point i.
func (e *Equation) numerovTerm(i int, energy float64) float64 {
	r, half := e.mesh.R[i], float64(e.l)+0.5
	if rel := e.relativity; rel != nil {
		return e.mesh.Step * e.mesh.Step * (half*half + 2*r*r*rel.mass[i]*(e.potential[i]-energy) + rel.darwin[i])
	}
	return e.mesh.Step * e.mesh.Step * (half*half + 2*r*r*(e.potential[i]-energy))
}

func (e *Equation) mass(i int) float64 {
	if e.relativity == nil {
		return 1
	}
	return e.relativity.mass[i]
}

// With makes the equation scalar-relativistic, unless relativity is nil. It must have no projectors.
func (e *Equation) With(relativity *Relativity) *Equation {
	e.relativity = relativity
	return e
}

// innerRatio is y(x−h)/y(x) at the first point, from y ∝ r^(l+½)·(1 − Zr/(l+1)).
func (e *Equation) innerRatio() float64 {
	if e.relativity != nil {
		return math.Exp(-math.Sqrt(e.numerovTerm(0, 0)))
	}
	h, zr := e.mesh.Step, -e.potential[0]*e.mesh.R[0]*e.mesh.R[0]
	return math.Exp(-(float64(e.l)+0.5)*h) * (1 + zr*(1-math.Exp(-h))/float64(e.l+1))
}

// CountBelow is the number of levels below energy.
func (e *Equation) CountBelow(energy float64) (count int) {
	inverse := e.innerRatio()
	for e.n = 0; e.n < len(e.mesh.R); e.n++ {
		term := e.numerovTerm(e.n, energy)
		if term > 4 && e.n > 4 { // so deep in the tail that the rule fails
			break
		}
		e.inverseF[e.n] = 1 / (1 - term/12)
		pivot := (2 - inverse) + term*e.inverseF[e.n]
		if pivot < 0 {
			count++
		}
		inverse = 1 / (pivot + 1e-100)
		e.inversePivot[e.n] = inverse
	}
	if len(e.sources) == 0 {
		return count
	}

	// T = T₀ + B·K·Bᵀ. By Haynsworth's formula its count differs from T₀'s by
	// the positive eigenvalues of K⁻¹ + BᵀT₀⁻¹B less those of K⁻¹.
	h, rank := e.mesh.Step, len(e.sources)
	e.capacitance = mat.NewSymDense(rank, nil)
	for a, source := range e.sources {
		for i := range e.n {
			e.solved[a][i] = source[i] * e.inverseF[i]
		}
		e.solveLocal(e.solved[a])
		for b := range a + 1 {
			e.capacitance.SetSym(a, b, e.project(b, e.solved[a])-e.project(b, source)/12)
		}
		e.capacitance.SetSym(a, a, e.capacitance.At(a, a)+1/(2*h*h*h*e.strengths[a]))
		if e.strengths[a] > 0 {
			count--
		}
	}
	var eigen mat.EigenSym
	if eigen.Factorize(e.capacitance, true) {
		for _, value := range eigen.Values(nil) {
			if value > 0 {
				count++
			}
		}
	}
	return count
}

func (e *Equation) project(a int, w []float64) (sum float64) {
	for i, s := range e.sources[a][:e.n] {
		sum += s * e.inverseF[i] * w[i]
	}
	return sum
}

// solveLocal overwrites w with T₀⁻¹w.
func (e *Equation) solveLocal(w []float64) {
	for i := 1; i < e.n; i++ {
		w[i] += w[i-1] * e.inversePivot[i-1]
	}
	next := 0.0
	for i := e.n - 1; i >= 0; i-- {
		next = (w[i] + next) * e.inversePivot[i]
		w[i] = next
	}
	clear(w[e.n:])
}

// refine takes one step of inverse iteration on y, at the energy last counted, and returns the energy's correction.
func (e *Equation) refine(y []float64) float64 {
	h, r := e.mesh.Step, e.mesh.R
	w := make([]float64, len(y))
	for i := range e.n {
		w[i] = 2 * h * h * r[i] * r[i] * e.mass(i) * y[i] * e.inverseF[i]
	}
	e.solveLocal(w)
	if len(e.sources) > 0 { // Woodbury's formula
		var weights mat.VecDense
		overlaps := mat.NewVecDense(len(e.sources), nil)
		for a := range e.sources {
			overlaps.SetVec(a, e.project(a, w))
		}
		_ = weights.SolveVec(e.capacitance, overlaps) // nearly singular at a level, as inverse iteration wants
		for a, source := range e.sources {
			for i := range e.n {
				w[i] -= weights.AtVec(a) * (e.solved[a][i] - source[i]/12)
			}
		}
	}
	var mixed, norm float64
	for i := range e.n {
		w[i] *= e.inverseF[i]
		mixed += r[i] * r[i] * e.mass(i) * w[i] * y[i]
		norm += r[i] * r[i] * e.mass(i) * w[i] * w[i]
	}
	if !(norm > 0) || math.IsInf(norm, 0) {
		return 0
	}
	scale := 1 / math.Sqrt(norm*h)
	for i := range y {
		y[i] = scale * w[i]
	}
	return mixed / norm
}

// Level returns level number index (from 0) and its normalised u = r·R, positive in
// the tail. guess and start (which may be nil) only save time.
func (e *Equation) Level(index int, guess float64, start []float64) (energy float64, u []float64) {
	y := e.mesh.Tabulate(func(i int, r float64) float64 {
		if start == nil {
			return math.Sqrt(r) * math.Exp(-r)
		}
		return start[i] / math.Sqrt(r*e.mass(i))
	})
	lo, hi := -2e4, 10.0
	energy = guess
	for range 200 {
		count := e.CountBelow(energy)
		if count <= index {
			lo = energy
		} else {
			hi = energy
		}
		if count == index || count == index+1 {
			next, margin := energy+e.refine(y), 1e-8*max(1, math.Abs(energy))
			if math.Abs(next-energy) < margin {
				if e.CountBelow(next-10*margin) == index && e.CountBelow(next+10*margin) > index {
					energy = next
					break
				}
			} else if next > lo && next < hi {
				energy = next
				continue
			}
		}
		// Bisect, but stay near while the far bound is still the initial one.
		reach := 0.1 + math.Abs(energy)/2
		energy = (max(lo, energy-reach) + min(hi, energy+reach)) / 2
	}
	tail := len(y) - 1
	for tail > 0 && math.Abs(y[tail]) < 1e-3 {
		tail--
	}
	return energy, e.mesh.Tabulate(func(i int, r float64) float64 { return math.Copysign(math.Sqrt(r*e.mass(i)), y[tail]) * y[i] })
}

// Scatter integrates the local equation outward at any energy, as far as limit.
// Beyond that u is zero. It is scaled to 1 at its last point.
func (e *Equation) Scatter(energy, limit float64) []float64 {
	u, last := make([]float64, len(e.mesh.R)), e.mesh.Index(limit)
	before, w := e.innerRatio(), 1.0
	for i := range last + 1 {
		term := e.numerovTerm(i, energy)
		y := w / (1 - term/12)
		u[i] = y * math.Sqrt(e.mesh.R[i]*e.mass(i))
		before, w = w, 2*w-before+term*y
	}
	for i := range last + 1 {
		u[i] /= u[last]
	}
	return u
}

// Driven integrates (T + V − E)·u = source outward from rest, as far as limit. It is not relativistic.
func (e *Equation) Driven(energy, limit float64, source []float64) []float64 {
	u, h2 := make([]float64, len(e.mesh.R)), e.mesh.Step*e.mesh.Step
	before, w := 0.0, 0.0
	for i, r := range e.mesh.R[:e.mesh.Index(limit)+1] {
		term, push := e.numerovTerm(i, energy), -2*h2*r*math.Sqrt(r)*source[i]
		y := (w + push/12) / (1 - term/12)
		u[i] = y * math.Sqrt(r)
		before, w = w, 2*w-before+term*y+push
	}
	return u
}
