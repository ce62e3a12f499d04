package dense

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/parallel"
)

func TestFactorsSolve(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for _, n := range []int{1, panelWidth, 2*panelWidth + 37} {
		general, symmetric, b := block.New[float64](n, n), block.New[float64](n, n), make([]float64, n)
		for i := range n {
			for j := range n {
				general.Set(i, j, rng.NormFloat64())
				symmetric.Set(i, j, 1/float64(1+i+j))
			}
			general.Row(i)[i] += 50
			symmetric.Row(i)[i] += 0.1
			b[i] = rng.NormFloat64()
		}
		for name, got := range map[string][]float64{
			"general":    Apply(general, Factorise(parallel.NewTeam(2), general.Clone()).Solve(b)),
			"transposed": Apply(general.Transposed(), Factorise(parallel.NewTeam(2), general.Clone()).SolveTransposed(b)),
			"symmetric":  Apply(symmetric, FactoriseSymmetric(parallel.NewTeam(2), symmetric.Clone()).Solve(b)),
		} {
			if miss := floats.Distance(got, b, 2); !(miss < 1e-11) {
				t.Errorf("%s, order %d: off by %g", name, n, miss)
			}
		}
	}
}
