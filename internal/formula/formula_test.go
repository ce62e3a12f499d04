package formula

import (
	"math"
	"testing"

	"ksdft/internal/testenv"

	"gonum.org/v1/gonum/floats"
)

// The function uses every operation.
func TestValuesAndDerivativesAreThoseOfThePlainFunction(t *testing.T) {
	plain := func(x, y float64) float64 {
		branch := math.Atan(x * y)
		if x < 1 {
			branch = math.Erf(y - x)
		}
		return branch + math.Cbrt(3*x)*math.Exp(-y)/math.Sqrt(2+x*x) + math.Log(min(x, 1.5)+y*y*y) - 2*x
	}
	g := NewGraph()
	x, y := g.Input(), g.Uniform()
	e := x.IfBelow(1, y.Sub(x).Erf(), x.Mul(y).Atan()).
		Add(x.Times(3).Cbrt().Mul(y.Times(-1).Exp()).Over(x.Polynomial(2, 0, 1).Sqrt())).
		Add(x.AtMost(1.5).Add(y.Pow(3)).Log()).Sub(x.Times(2))
	program := g.Compile(append([]Expr{e}, e.Derivatives(x, y)...)...)
	xs, seen := floats.Span(make([]float64, 301), 0.013, 2.2), 0
	program.Run(len(xs), [][]float64{xs, {0.7}}, func(lo int, outputs [][]float64) {
		for i, v := range xs[lo:][:len(outputs[0])] {
			const h = 1e-7
			want := []float64{plain(v, 0.7), (plain(v+h, 0.7) - plain(v-h, 0.7)) / (2 * h), (plain(v, 0.7+h) - plain(v, 0.7-h)) / (2 * h)}
			if seen++; testenv.Wrong(t, !(math.Abs(outputs[0][i]-want[0]) <= 1e-14)) ||
				testenv.Wrong(t, !(math.Abs(outputs[1][i]-want[1])+math.Abs(outputs[2][i]-want[2]) <= 1e-7)) {
				t.Fatalf("at %g: %g, %g and %g, want %v", v, outputs[0][i], outputs[1][i], outputs[2][i], want)
			}
		}
	})
	if seen != len(xs) {
		t.Errorf("%d of %d points", seen, len(xs))
	}
}
