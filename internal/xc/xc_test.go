package xc

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
)

func along(p Point, t float64, change Point) Point {
	for s := range 2 {
		p.Density[s] += t * change.Density[s]
		p.Gradient[s] = add(p.Gradient[s], scale(t, change.Gradient[s]))
	}
	return p
}

func TestDerivativesMatchFiniteDifferences(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for _, c := range []struct {
		f     Functional
		spins int
	}{{LDA, 1}, {LDA, 2}, {PBE, 1}, {PBE, 2}, {VWN, 1}, {VWN, 2}, {PBE0, 1}, {PBE0, 2}, {B3LYP, 1}, {B3LYP, 2}} {
		for range 300 {
			size := math.Pow(10, 1-9*rng.Float64())
			var p, change Point
			for s := range c.spins {
				p.Density[s] = size * (0.05 + rng.Float64())
				change.Density[s] = p.Density[s] * rng.NormFloat64()
				for k := range 3 {
					p.Gradient[s][k], change.Gradient[s][k] = size*rng.NormFloat64(), size*rng.NormFloat64()
				}
			}
			const h = 1e-4
			e, d := Evaluate(c.f, c.spins, p)
			above, _ := Evaluate(c.f, c.spins, along(p, h, change))
			below, _ := Evaluate(c.f, c.spins, along(p, -h, change))
			slope := 0.0
			for s := range c.spins {
				slope += d.Density[s]*change.Density[s] + dot(d.Gradient[s], change.Gradient[s])
			}
			if want := (above - below) / (2 * h); !scalar.EqualWithinAbsOrRel(slope, want, -1e-6*e, 1e-6) {
				t.Fatalf("%v at %v: slope %g, finite difference %g", c, p, slope, want)
			}
			if got, want := Curvature(c.f, c.spins, p, change), (above-2*e+below)/(h*h); !scalar.EqualWithinAbsOrRel(got, want, -1e-5*e, 1e-5) {
				t.Fatalf("%v at %v: curvature %g, finite difference %g", c, p, got, want)
			}
		}
	}
}

func TestEqualSpinsGiveTheUnpolarisedEnergy(t *testing.T) {
	for _, f := range Choices() {
		want, _, _ := f.Unpolarised(0.2, 0.09)
		got, _ := Evaluate(f, 2, Point{[2]float64{0.1, 0.1}, [2][3]float64{{0.15}, {0.15}}})
		if !scalar.EqualWithinRel(got, want, 1e-12) {
			t.Errorf("%v: %v with spin, %v without", f, got, want)
		}
	}
}

// For the exact density of hydrogen, PBE gives E_x = −0.3059 and E_c = −0.0060 Ha, and LSDA −0.2680 and −0.0223.
func TestHydrogenAtom(t *testing.T) {
	for f, want := range map[Functional]float64{PBE: -0.3119, LDA: -0.2903} {
		const dr = 0.002
		sum := 0.0
		for r := dr; r < 20; r += dr {
			rho := math.Exp(-2*r) / math.Pi
			e, _ := Evaluate(f, 2, Point{[2]float64{rho}, [2][3]float64{{-2 * rho}}})
			sum += 4 * math.Pi * r * r * e * dr
		}
		if !scalar.EqualWithinAbs(sum, want, 1e-4) {
			t.Errorf("%v: %.5f, want %.4f", f, sum, want)
		}
	}
}

func TestInverseCbrt(t *testing.T) {
	for x := 1e-30; x < 1e8; x *= 1.01 {
		if got := inverseCbrt(x) * math.Cbrt(x); math.Abs(got-1) > 1e-15 {
			t.Fatalf("at %g the relative error is %g", x, got-1)
		}
	}
}

func TestVacuumIsFinite(t *testing.T) {
	for _, f := range Choices() {
		for _, p := range []Point{{}, {Density: [2]float64{1}}, {Gradient: [2][3]float64{{1}, {1}}}} {
			for spins := 1; spins <= 2; spins++ {
				e, d := Evaluate(f, spins, p)
				if sum := e + d.Density[0] + d.Density[1] + d.Gradient[0][0] + Curvature(f, spins, p, p); math.IsNaN(sum) || math.IsInf(sum, 0) {
					t.Errorf("%v with %d spins at %v is not finite", f, spins, p)
				}
			}
		}
	}
}

func TestBatchesMatchSinglePoints(t *testing.T) {
	var density []float64
	for rho := 1e-18; rho < 10; rho *= 1.3 {
		density = append(density, rho)
	}
	potential := make([]float64, len(density))
	b := &Batch{Spins: 1, Density: [2][]float64{density}, Energy: make([]float64, len(density)), Potential: [2][]float64{potential}}
	Add(LDA, b)
	energy, curvature := floats.Sum(b.Energy), SumCurvature(LDA, b, b, slices.Repeat([]float64{1}, len(b.Density[0])))
	for i, rho := range density {
		e, v, _ := LDA.Unpolarised(rho, 0)
		p := Point{Density: [2]float64{rho}}
		energy, curvature = energy-e, curvature-Curvature(LDA, 1, p, p)
		if !scalar.EqualWithinRel(potential[i], v, 1e-13) {
			t.Errorf("at %g: %g, want %g", rho, potential[i], v)
		}
	}
	if math.Abs(energy) > 1e-12 || math.Abs(curvature) > 1e-12 {
		t.Errorf("the sums are off by %g and %g", energy, curvature)
	}
}

func TestPZ81HasNoJump(t *testing.T) {
	const h = 1e-6
	for rho := 0.2; rho < 0.28; rho += h {
		below, _, _ := LDA.Unpolarised(rho, 0)
		above, _, _ := LDA.Unpolarised(rho+h, 0)
		if _, v, _ := LDA.Unpolarised(rho+h/2, 0); math.Abs((above-below)/h-v) > 1e-8 {
			t.Fatalf("at %g the energy's slope is %g, and the potential %g", rho, (above-below)/h, v)
		}
	}
}

func TestBatchesMatchThePointFormulas(t *testing.T) {
	const n = 500
	rng := rand.New(rand.NewPCG(5, 6))
	for _, f := range Choices() {
		for spins := 1; spins <= 2; spins++ {
			b := &Batch{Spins: spins, Energy: make([]float64, n)}
			var points []Point
			for range n {
				var p Point
				size := math.Pow(10, 14*rng.Float64()-9)
				for spin := range spins {
					p.Density[spin] = size * (0.01 + rng.Float64())
					b.Density[spin], b.Potential[spin] = append(b.Density[spin], p.Density[spin]), append(b.Potential[spin], 1)
					for axis := range 3 {
						p.Gradient[spin][axis] = p.Density[spin] * (1 + math.Cbrt(size)) * rng.NormFloat64()
						b.Gradient[spin][axis] = append(b.Gradient[spin][axis], p.Gradient[spin][axis])
					}
				}
				points = append(points, p)
			}
			Add(f, b)
			for i, p := range points {
				e, d := Evaluate(f, spins, p)
				fluxAgrees := !f.UsesGradient() || scalar.EqualWithinAbsOrRel(b.Gradient[spins-1][1][i], d.Gradient[spins-1][1], 1e-11, 1e-9)
				if !scalar.EqualWithinRel(b.Energy[i], e, 1e-11) || math.Abs(b.Potential[spins-1][i]-1-d.Density[spins-1]) > 1e-9 || !fluxAgrees {
					t.Fatalf("%v at %+v: %g and %g, want %g and %g", f, p, b.Energy[i], b.Potential[spins-1][i]-1, e, d.Density[spins-1])
				}
			}
		}
	}
}
