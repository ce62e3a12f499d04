package block

import (
	"math/rand/v2"
	"testing"

	"ksdft/internal/parallel"

	"gonum.org/v1/gonum/mat"
)

func asGonum(m Matrix[float64]) *mat.Dense {
	d := mat.NewDense(m.Rows, m.Cols, nil)
	for i := range m.Rows {
		d.SetRow(i, m.Row(i))
	}
	return d
}

func TestTallProductsMatchGonum(t *testing.T) {
	const rows = 300
	for _, name := range Kernels() {
		useKernel(t, name)
		rng := rand.New(rand.NewPCG(2, 3))
		space := NewSpace(rows, parallel.NewTeam(2))
		for _, cols := range []int{1, 15, 64, 141} {
			a, _ := guarded[float64](rng, rows, cols)
			b, _ := guarded[float64](rng, rows, cols+3)
			upper, _ := guarded[float64](rng, cols, cols)
			for i := range cols {
				clear(upper.Row(i)[:i])
			}
			check := func(what string, got Matrix[float64], left, right mat.Matrix) {
				var want mat.Dense
				if want.Mul(left, right); !mat.EqualApprox(asGonum(got), &want, 1e-11) {
					t.Errorf("%s, %d columns: %s differs", name, cols, what)
				}
			}
			original := asGonum(a)
			check("AᵀB", Gram(space, a, b), original.T(), asGonum(b))
			check("AᵀA", Overlap(space, a), original.T(), original)
			Times(space, a, a, upper, UpperB)
			check("A·R in place", a, original, asGonum(upper))
		}
	}
}
