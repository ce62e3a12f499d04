package grid

import (
	"math"
	"slices"
	"testing"

	"ksdft/internal/block"
	"ksdft/internal/comm/commtest"
	"ksdft/internal/fault"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/testenv"
)

// lumpy has hollows and a separate island.
func lumpy() *Shape {
	return testenv.Must(NewShape([]molecule.Vector{{0.1, 0, 0}, {2, 2.9, 0.3}, {0, 0.4, 3.1}, {0, 0, 9}}, 0.3, 2.05))
}

func sampled(g *Grid, functions ...func(r molecule.Vector) float64) block.Matrix[float64] {
	m := block.New[float64](g.Rows, len(functions))
	for p := range g.Rows {
		for j, f := range functions {
			m.Set(p, j, f(g.Position(p)))
		}
	}
	return m
}

func gaussian(r molecule.Vector) float64 { return math.Exp(-r.Dot(r)) }
func rough(r molecule.Vector) float64    { return math.Sin(7*r[0]+3*r[1]*r[2]) + 0.5 }
func wavy(r molecule.Vector) float64     { return math.Cos(r[0] - 2*r[1] + 5*r[2]) }

func kinetic(g *Grid, in block.Matrix[float64]) block.Matrix[float64] {
	operator, out := NewSchroedinger[float64](g), block.New[float64](g.Rows, in.Cols)
	operator.SetPotential(0, make([]float64, g.Rows))
	apply := operator.On(in)
	for lo := 0; lo < g.Rows; lo += block.ChunkRows {
		apply(out.Slice(lo, min(lo+block.ChunkRows, g.Rows)), lo)
	}
	return out
}

func TestDomainIsTheUnionOfSpheres(t *testing.T) {
	s, want := lumpy(), 0
	for i := range 80 * 80 * 80 {
		r := molecule.Vector{float64(i%80 - 40), float64(i/80%80 - 40), float64(i/6400 - 40)}.Times(s.Spacing)
		if slices.ContainsFunc(s.Centres, func(c molecule.Vector) bool { return r.Minus(c).Norm() <= s.Radius }) {
			want++
		}
	}
	if s.Points != want {
		t.Errorf("%d points, want %d", s.Points, want)
	}
	if _, err := NewShape([]molecule.Vector{{}, {1e5}}, 0.3, 6); !fault.IsInput(err) {
		t.Errorf("a huge box gave %v", err)
	}
}

// Differences of order n are exact for polynomials of degree n, and no more than n+1.
func TestOrderOfDifferences(t *testing.T) {
	shape := testenv.Must(NewShape([]molecule.Vector{{}}, 0.25, 2.1))
	for order := MinOrder; order <= MaxOrder; order += 2 {
		g, n := testenv.Must(New(shape, order, parallel.NewTeam(2))), float64(order)
		monomial := func(degree float64) func(molecule.Vector) float64 {
			return func(r molecule.Vector) float64 { return math.Pow(1+r[0]+r[1]-r[2], degree) }
		}
		in, centre := sampled(g, monomial(n), monomial(n+2)), int(g.Near(molecule.Vector{}, 0.1)[0])
		out, field, slope := kinetic(g, in), g.NewField(), g.NewField()
		for p := range g.Rows {
			field[p] = in.At(p, 0)
		}
		g.AddDerivative(slope, 1, field, 2)
		if testenv.Wrong(t, !(math.Abs(out.At(centre, 0)+1.5*n*(n-1)) <= 1e-9)) ||
			testenv.Wrong(t, !(math.Abs(slope[centre]+n) <= 1e-9)) ||
			testenv.Wrong(t, !(math.Abs(out.At(centre, 1)+1.5*(n+2)*(n+1)) >= 1e-3)) {
			t.Errorf("order %d: −½Δ gives %v, ∂/∂z gives %g", order, out.Row(centre), slope[centre])
		}
	}
}

// forms returns bilinear forms of every operator, which must not depend on the partition.
func forms(c parallel.Team) (exact []float64, smoothed block.Square) {
	g := testenv.Must(New(lumpy(), 8, c))
	in := sampled(g, gaussian, rough, wavy)
	a, b, slope := g.NewField(), g.NewField(), g.NewField()
	for p := range g.Rows {
		a[p], b[p] = in.At(p, 1), in.At(p, 2)
	}
	for axis := range 3 {
		g.AddDerivative(slope, float64(axis+1), a, axis)
	}
	out := block.New[float64](g.Rows, 3)
	NewSmoother[float64](g, []float64{1.2, 1.2, 1.2}, 2).Apply(out, in)
	return append(block.Gram(g.Space, in, kinetic(g, in)).All(), g.Integral(b, slope)), block.Gram(g.Space, in, out)
}

func TestRanksAgreeWithOne(t *testing.T) {
	want, wantSmoothed := forms(parallel.NewTeam(2))
	for i := range 3 {
		for j := range i {
			if testenv.Wrong(t, !(math.Abs(wantSmoothed.At(i, j)-wantSmoothed.At(j, i)) <= 1e-11)) ||
				testenv.Wrong(t, !(wantSmoothed.At(i, i) > 0)) {
				t.Errorf("the smoother is not symmetric positive: %v", wantSmoothed)
			}
		}
	}
	for _, ranks := range []int{2, 3, 7} {
		commtest.Run(ranks, func(c parallel.Team) {
			got, smoothed := forms(c)
			for i := range want {
				if !(math.Abs(got[i]-want[i]) <= 1e-8) {
					t.Errorf("%d ranks: form %d is %g, want %g", ranks, i, got[i], want[i])
				}
			}
			for i := range 3 {
				if !(math.Abs(smoothed.At(i, i)/wantSmoothed.At(i, i)-1) <= 5e-3) {
					t.Errorf("%d ranks: the smoother gives %g, want %g", ranks, smoothed.At(i, i), wantSmoothed.At(i, i))
				}
			}
		})
	}
}

func TestWideHalosTravelInParcels(t *testing.T) {
	const cols = parcelBytes / 8 / 100
	commtest.Run(3, func(c parallel.Team) {
		g := testenv.Must(New(lumpy(), 8, c))
		narrow, wide := sampled(g, rough), block.New[float64](g.Rows, cols)
		for p := range g.Rows {
			wide.Set(p, cols-1, narrow.At(p, 0))
		}
		narrow, wide = kinetic(g, narrow), kinetic(g, wide)
		for p := range g.Rows {
			if testenv.Wrong(t, !(math.Abs(wide.At(p, cols-1)-narrow.At(p, 0)) <= 1e-11)) ||
				testenv.Wrong(t, g.halo.ghosts < 200) {
				t.Errorf("rank %d, with %d ghosts: %g at point %d, want %g", c.Rank(), g.halo.ghosts, wide.At(p, cols-1), p, narrow.At(p, 0))
				return
			}
		}
	})
}

func TestPartitionIsEvenAndCompact(t *testing.T) {
	s := testenv.Must(NewShape([]molecule.Vector{{}}, 0.2, 6))
	for _, ranks := range []int{2, 5, 64} {
		load, even := s.Load(ranks), float64(s.Points)/float64(ranks)
		if testenv.Wrong(t, !(float64(load.Points) <= even+2)) ||
			testenv.Wrong(t, load.Faces == 0) ||
			testenv.Wrong(t, !(float64(load.Faces) <= 7*math.Pow(even, 2.0/3))) {
			t.Errorf("%d ranks: %+v for %.0f points each", ranks, load, even)
		}
	}
}

func TestSmootherInvertsTheKineticEnergyRoughly(t *testing.T) {
	g := testenv.Must(New(testenv.Must(NewShape([]molecule.Vector{{}}, 0.3, 6)), 12, parallel.NewTeam(2)))
	for _, k := range []molecule.Vector{{}, {2}, {5}, {10}, {2, 2, 2}, {4, 4, 4}, {10, 10, 10}} {
		in := sampled(g, func(r molecule.Vector) float64 { return math.Cos(k.Dot(r)) * gaussian(r.Times(0.4)) })
		shifted := kinetic(g, in)
		block.Combine(shifted.All(), 1, shifted.Data, 1.5, in.Data)
		out := block.New[float64](g.Rows, 1)
		NewSmoother[float64](g, []float64{1.5}, 2).Apply(out, shifted)
		if ratio := block.Gram(g.Space, in, out).At(0, 0) / block.Overlap(g.Space, in).At(0, 0); testenv.Wrong(t, !(ratio >= 0.5)) ||
			testenv.Wrong(t, !(ratio <= 2)) {
			t.Errorf("wave %v comes back times %.2f", k, ratio)
		}
	}
}

func TestResampling(t *testing.T) {
	commtest.Run(2, func(c parallel.Team) {
		sphere := func(spacing, radius float64) *Grid {
			return testenv.Must(New(testenv.Must(NewShape([]molecule.Vector{{}}, spacing, radius)), 2, c))
		}
		from := sphere(0.2, 5)
		checkResampled(t, from, sphere(0.2, 4), 1e-15)
		checkResampled(t, from, sphere(0.27, 6), 2e-3)
	})
}

func checkResampled(t *testing.T, from, to *Grid, tolerance float64) {
	out := block.New[float64](to.Rows, 1)
	if err := GatherPlanes(from, sampled(from, gaussian), to.Resampler(out, from.Shape)); err != nil {
		t.Error(err)
	}
	for p := range to.Rows {
		if got := out.At(p, 0) * math.Sqrt(from.Volumes[0]/to.Volumes[0]); !(math.Abs(got-gaussian(to.Position(p))) <= tolerance) {
			t.Errorf("spacing %g: %g at %v", to.Spacing, got, to.Position(p))
			return
		}
	}
}

func TestWarpCarriesAFunctionWithItsAtom(t *testing.T) {
	from, to := molecule.Vector{0.1, 0, 0}, molecule.Vector{0.5, -0.2, 0.1}
	shape := testenv.Must(NewShape([]molecule.Vector{{}}, 0.3, 5))
	bump := func(r molecule.Vector) float64 { return math.Exp(-r.Dot(r)) }
	commtest.Run(3, func(c parallel.Team) {
		g := testenv.Must(New(shape, 12, c))
		m := block.New[float64](g.Rows, 1)
		for p := range g.Rows {
			m.Set(p, 0, bump(g.Position(p).Minus(from)))
		}
		m = Warped(g.NewWarp([]molecule.Vector{from}, []molecule.Vector{to}), m)
		for p := range g.Rows {
			if got, want := m.At(p, 0), bump(g.Position(p).Minus(to)); !(math.Abs(got-want) <= 1e-3) {
				t.Errorf("at %v: %g, want %g", g.Position(p), got, want)
				return
			}
		}
	})
}
