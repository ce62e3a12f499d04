package optimize

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/parallel"
	"ksdft/internal/testenv"
)

const order = 30

// chain is the sum of tr(UᵀAU) over the factors, with A = tridiag(−1, 2, −1). Its eigenvalues are 2 − 2cos(kπ/(n+1)).
type chain struct{ space *block.Space }

func (c chain) Space() *block.Space   { return c.space }
func (chain) Metric() Metric[float64] { return nil }
func (chain) Scale() float64          { return 2 }

func (c chain) Evaluate(u, hu Frame[float64]) (value float64, lambda []block.Square) {
	for k, m := range u {
		for i := range order {
			for j := range m.Cols {
				hu[k].Set(i, j, 2*m.At(i, j)-m.At(i+1, j)-m.At((i+order)%(order+1), j)) // row n is zero
			}
		}
		lambda = append(lambda, block.Gram(c.space, m, hu[k]))
		for _, level := range dense.Diagonal(lambda[k]) {
			value += level
		}
	}
	return value, lambda
}

func (c chain) Curvature(_, d Frame[float64], _ bool) float64 {
	value, _ := c.Evaluate(d, start(0))
	return 2 * value
}

func (chain) Preconditioner(Frame[float64], []block.Square) func(out, in Frame[float64]) {
	return func(out, in Frame[float64]) {
		for k := range in {
			copy(out[k].Data, in[k].Data)
		}
	}
}

func newChain() chain { return chain{block.NewSpace(order, parallel.NewTeam(2))} }

func start(seed uint64) Frame[float64] {
	rng, u := rand.New(rand.NewPCG(seed, 9)), Frame[float64]{block.New[float64](order, 5), block.New[float64](order, 2)}
	for _, m := range u {
		for i := range order * m.Cols {
			m.Set(i/m.Cols, i%m.Cols, rng.NormFloat64())
		}
	}
	return u
}

func method(direction Direction, rule Rule) Method {
	m := Defaults()
	m.Direction, m.Rule = direction, rule
	return m
}

func TestEveryCombinationSolvesAnEigenproblem(t *testing.T) {
	want := 0.0
	for _, k := range []float64{1, 2, 3, 4, 5, 1, 2} {
		want += 2 - 2*math.Cos(k*math.Pi/(order+1))
	}
	for _, m := range []Method{method(Gradient, Backtrack), method(Gradient, Adaptive), method(Gradient, Unguarded), method(Conjugate, Newton), method(QuasiNewton, Safeguarded)} {
		for variant := range 3 {
			m.Retraction, m.InitialStep, m.Pairs = Retraction(variant), InitialStep(variant), 1+2*variant
			r, err := Minimise(newChain(), start(1), m, Control[float64]{Tolerance: 1e-12, MaxIterations: 1500})
			if testenv.Wrong(t, err != nil) ||
				testenv.Wrong(t, r.Stop != Converged) ||
				testenv.Wrong(t, !(math.Abs(r.Value-want) <= 1e-12)) {
				t.Errorf("%+v: %+v, want %.12f (%v)", m, r.Record, want, err)
			}
		}
	}
}

// cancelling is chain with two large terms that cancel but for their round-off, as a large molecule's Coulomb energies do.
type cancelling struct {
	chain
	rng *rand.Rand
}

func (cancelling) Magnitude() float64 { return 2e6 }

func (c cancelling) Evaluate(u, hu Frame[float64]) (float64, []block.Square) {
	value, lambda := c.chain.Evaluate(u, hu)
	return value + 4e-10*c.rng.Float64(), lambda
}

func TestTheAllowanceCoversTermsThatCancel(t *testing.T) {
	problem := cancelling{chain: newChain(), rng: rand.New(rand.NewPCG(1, 2))}
	m := Defaults()
	m.Alpha = 0.5 // so small a problem would converge before the reference value has come down to the noise
	solve := func(p Problem[float64]) Result[float64] {
		return testenv.Must(Minimise(p, start(1), m, Control[float64]{Tolerance: 1e-11, MaxIterations: 1000}))
	}
	if r := solve(problem); testenv.Wrong(t, r.Stop != Converged) ||
		testenv.Wrong(t, r.Evaluations > r.Iteration*11/10) {
		t.Errorf("%+v", r.Record)
	}
	if r := solve(struct{ Problem[float64] }{problem}); r.Stop == Converged && r.Evaluations <= r.Iteration*11/10 {
		t.Errorf("the noise does no harm without Magnitude: %+v", r.Record)
	}
}

func TestMonotoneArmijoNeverRises(t *testing.T) {
	for alpha, wantRise := range map[float64]bool{0: false, 0.85: true} {
		m, last, rose := method(Gradient, Backtrack), math.Inf(1), false
		m.Alpha = alpha
		testenv.Must(Minimise(newChain(), start(2), m, Control[float64]{Tolerance: 1e-5, MaxIterations: 1000, Observe: func(r Record, _ Frame[float64]) bool {
			rose, last = rose || r.Value > last+1e-12, r.Value
			return false
		}}))
		if rose != wantRise {
			t.Errorf("α = %g: rose is %v", alpha, rose)
		}
	}
}

// Along any of the retractions, the slope and the Hessian form are the derivatives of the value.
func TestCurveMatchesFiniteDifferences(t *testing.T) {
	for retraction := range Geodesic + 1 {
		problem, u := newChain(), start(3)
		r := &run[float64]{Method: Method{Retraction: retraction}, problem: problem, workspace: newWorkspace(problem, u), record: &Record{}}
		if err := errors.Join(r.factors[0].Orthonormalise(u[0]), r.factors[1].Orthonormalise(u[1])); err != nil {
			t.Fatal(err)
		}
		from := r.evaluate(u)
		r.complete(from)
		c := &curve[float64]{run: r, from: from, search: r.newDirection().next(from)}
		const h = 1e-4
		above, below := c.valueAt(h), c.valueAt(-h)
		if slope, bend := (above-below)/(2*h), (above+below-2*from.value)/(h*h); testenv.Wrong(t, !(math.Abs(slope-2*c.slope) <= 1e-5)) ||
			testenv.Wrong(t, !(math.Abs(bend-c.curvature()) <= 1e-4)) {
			t.Errorf("retraction %d: differences give %g and %g, want %g and %g", retraction, slope, bend, 2*c.slope, c.curvature())
		}
	}
}

func TestStepRules(t *testing.T) {
	// φ(t) = −t + bend·t²/2.
	for _, c := range []struct {
		rule                      Rule
		bend, initial, norm, want float64
		corrections               int
	}{
		{Backtrack, 10, 1, 1, 0.125, 3},
		{Adaptive, 10, 0.15, 1, 0.15, 0},
		{Adaptive, 10, 1, 0.1, 0.1, 1},
		{Adaptive, -10, 1, 2, 0.1, 0},
		{Unguarded, 10, 7, 1, 7, 0},
		{Newton, 10, 7, 1, 0.1, 0},
		{Safeguarded, 1, 1, 0.1, 1, 0},
		{Safeguarded, 10, 1, 0.1, 0.1, 1},
	} {
		s, found := method(Gradient, c.rule).step(line{
			slope: -1, norm: c.norm, initial: c.initial,
			valueAt: func(t float64) float64 { return -t + c.bend*t*t/2 }, curvature: func() float64 { return c.bend },
		})
		if testenv.Wrong(t, !found) ||
			testenv.Wrong(t, s.Length != c.want) ||
			testenv.Wrong(t, s.Corrections != c.corrections) {
			t.Errorf("%+v: got %+v", c, s)
		}
	}
}

func TestStopsSayWhy(t *testing.T) {
	stuck := method(Gradient, Backtrack)
	stuck.MinStep, stuck.FirstStep, stuck.Eta = 0.9, 0.9, 0.99
	for want, c := range map[Stop]struct {
		Method
		Control[float64]
	}{
		OutOfIterations: {Defaults(), Control[float64]{MaxIterations: 3}},
		Asked:           {Defaults(), Control[float64]{MaxIterations: 3, Observe: func(Record, Frame[float64]) bool { return true }}},
		Stalled:         {stuck, Control[float64]{MaxIterations: 3}},
	} {
		if got := testenv.Must(Minimise(newChain(), start(4), c.Method, c.Control)).Stop; got != want {
			t.Errorf("stopped for reason %d, want %d", got, want)
		}
	}
	if _, err := Minimise(newChain(), Frame[float64]{block.New[float64](order, 2)}, Defaults(), Control[float64]{}); !errors.Is(err, dense.ErrSingular) {
		t.Errorf("a zero start gave %v", err)
	}
}

// weighted is the chain in the metric S = 1 + 3·e₁e₁ᵀ − ½·e₂e₂ᵀ.
type weighted struct {
	chain
	last Frame[float64]
}

var extraWeights = []float64{3, -0.5}

func (w *weighted) Metric() Metric[float64] { return w }

func (w *weighted) Evaluate(u, hu Frame[float64]) (float64, []block.Square) {
	w.last = u
	return w.chain.Evaluate(u, hu)
}

func (w *weighted) Reduce(m block.Matrix[float64]) dense.Matrix { return m.Slice(0, 2).Clone() }
func (w *weighted) Evaluated(factor int) dense.Matrix           { return w.Reduce(w.last[factor]) }

func (w *weighted) Weigh(c dense.Matrix) dense.Matrix {
	out := c.Clone()
	for i, weight := range extraWeights {
		floats.Scale(weight, out.Row(i))
	}
	return out
}

func (w *weighted) Expand(c dense.Matrix) func(out block.Matrix[float64], lo int) {
	return func(out block.Matrix[float64], lo int) {
		for i := lo; i < min(lo+out.Rows, 2); i++ {
			floats.Add(out.Row(i-lo), c.Row(i))
		}
	}
}

func TestEveryMethodSolvesAGeneralisedEigenproblem(t *testing.T) {
	scales := slices.Repeat([]float64{1}, order)
	floats.Add(scales[:2], extraWeights)
	a := mat.NewSymDense(order, nil)
	for i := range order {
		a.SetSym(i, i, 2/scales[i])
		if i > 0 {
			a.SetSym(i, i-1, -1/math.Sqrt(scales[i]*scales[i-1]))
		}
	}
	var eigen mat.EigenSym
	eigen.Factorize(a, false)
	want := floats.Sum(eigen.Values(nil)[:5]) + floats.Sum(eigen.Values(nil)[:2])
	for _, m := range []Method{method(Gradient, Backtrack), method(Gradient, Adaptive), method(Conjugate, Newton), method(QuasiNewton, Safeguarded)} {
		for _, m.Retraction = range []Retraction{QR, Polar, Geodesic} {
			result, err := Minimise(&weighted{chain: newChain()}, start(1), m, Control[float64]{Tolerance: 1e-9, MaxIterations: 3000})
			if testenv.Wrong(t, err != nil) ||
				testenv.Wrong(t, result.Stop != Converged) ||
				testenv.Wrong(t, !(math.Abs(result.Value-want) <= 1e-12)) {
				t.Errorf("%+v: %+v, %v; want %.12f", m, result.Record, err, want)
			}
		}
	}
}

func TestAnUnreachableToleranceEndsTheRun(t *testing.T) {
	control := Control[float64]{Tolerance: 1e-20, MaxIterations: 5000, Patience: 30}
	result := testenv.Must(Minimise(newChain(), start(1), method(QuasiNewton, Safeguarded), control))
	if testenv.Wrong(t, result.Stop != NoProgress) ||
		testenv.Wrong(t, !(result.Residual <= 1e-12)) {
		t.Errorf("stop %d at %+v", result.Stop, result.Record)
	}
}
