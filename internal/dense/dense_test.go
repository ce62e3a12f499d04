package dense

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"ksdft/internal/block"
	"ksdft/internal/comm/commtest"
	"ksdft/internal/parallel"
	"ksdft/internal/testenv"
)

var alone = parallel.NewTeam(2)

// randomSymmetric is positive definite when shift is 4√n or more.
func randomSymmetric(n int, shift float64) Matrix {
	rng, m := rand.New(rand.NewPCG(uint64(n), math.Float64bits(shift))), block.New[float64](n, n)
	for i := range n {
		for j := range i {
			m.Set(i, j, rng.NormFloat64())
			m.Set(j, i, m.At(i, j))
		}
		m.Set(i, i, shift+rng.NormFloat64())
	}
	return m
}

func asGonum(m Matrix) *mat.SymDense {
	s := mat.NewSymDense(m.Rows, nil)
	for i := range m.Rows {
		copy(s.RawSymmetric().Data[i*m.Rows:], m.Row(i))
	}
	return s
}

func sandwich(x, m Matrix) Matrix {
	return Product(alone, x, Product(alone, m, x, 0), block.TransposeA)
}

func TestEigenMatchesGonum(t *testing.T) {
	degenerate := Identity(40)
	degenerate.Set(3, 3, -2)
	nearlyUnit := Identity(9)
	block.Combine(nearlyUnit.All(), 1, nearlyUnit.Data, 2e-16, randomSymmetric(9, 0).Data)
	for _, a := range []Matrix{randomSymmetric(1, 0), randomSymmetric(2, 0), randomSymmetric(33, 0), randomSymmetric(401, 0), degenerate, nearlyUnit, block.New[float64](5, 5)} {
		values, vectors := Eigen(alone, a)
		var reference mat.EigenSym
		if testenv.Wrong(t, !reference.Factorize(asGonum(a), false)) ||
			testenv.Wrong(t, !floats.EqualApprox(values, reference.Values(nil), 1e-11)) {
			t.Errorf("order %d: eigenvalues differ from gonum's", a.Rows)
		}
		if back := Function(alone, values, vectors, func(v float64) float64 { return v }); !floats.EqualApprox(back.Data, a.Data, 1e-11) {
			t.Errorf("order %d: VΛVᵀ is not A", a.Rows)
		}
	}
}

func TestGeneralisedEigenOnRanks(t *testing.T) {
	for _, n := range []int{7, 50, distributedOrder + 3} {
		h, s := randomSymmetric(n, 0), randomSymmetric(n, 4*math.Sqrt(float64(n)))
		commtest.Run(3, func(c parallel.Team) {
			values, x, err := GeneralisedEigen(c, h, s, 5)
			if err != nil {
				t.Error(err)
				return
			}
			want := Identity(5)
			if !floats.EqualApprox(sandwich(x, s).Data, want.Data, 1e-11) {
				t.Errorf("order %d: XᵀSX is not I", n)
			}
			for i := range 5 {
				want.Set(i, i, values[i])
			}
			if !floats.EqualApprox(sandwich(x, h).Data, want.Data, 1e-11) {
				t.Errorf("order %d: XᵀHX is not Λ", n)
			}
		})
	}
}

func TestInverseCholeskyRefusesBadOverlaps(t *testing.T) {
	withNaN := Identity(40)
	withNaN.Set(30, 30, math.NaN())
	for _, s := range []Matrix{randomSymmetric(40, 0), withNaN} {
		if _, err := InverseCholesky(parallel.NewTeam(2), s); !errors.Is(err, ErrSingular) {
			t.Errorf("got %v", err)
		}
	}
}

// BenchmarkFactorisations times what every iteration needs (cholesky), what the
// levels need (eigen) and the first guess, whose basis is twice the orbitals.
func BenchmarkFactorisations(b *testing.B) {
	for _, n := range []int{344, 3116} {
		definite := func(n int) Matrix { return randomSymmetric(n, 4*math.Sqrt(float64(n))) }
		measure := func(name string, order int, work func(s Matrix) error) {
			b.Run(fmt.Sprintf("%s/%d", name, n), func(b *testing.B) {
				s := definite(order)
				for b.Loop() {
					if err := work(s); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
		measure("cholesky", n, func(s Matrix) error { _, err := InverseCholesky(parallel.NewTeam(2), s); return err })
		measure("eigen", n, func(s Matrix) error { Eigen(alone, s); return nil })
		measure("guess", 2*n, func(s Matrix) error {
			_, _, err := GeneralisedEigen(alone, randomSymmetric(2*n, 0), s, n)
			return err
		})
		measure("gonum-cholesky", n, func(s Matrix) error {
			var cholesky mat.Cholesky
			var inverse mat.TriDense
			cholesky.Factorize(asGonum(s))
			return inverse.InverseTri(cholesky.RawU())
		})
		if n < distributedOrder {
			measure("gonum-eigen", n, func(s Matrix) error { new(mat.EigenSym).Factorize(asGonum(s), true); return nil })
		}
	}
}

func TestRanksAgreeOnDegenerateEigenvectors(t *testing.T) {
	var found [2]Matrix
	commtest.Run(2, func(c parallel.Team) {
		a := Identity(3)
		a.Set(1+c.Rank(), 0, 1e-15) // round-off that differs between the ranks
		a.Set(0, 1+c.Rank(), 1e-15)
		_, found[c.Rank()] = Eigen(c, a)
	})
	if !slices.Equal(found[0].All(), found[1].All()) {
		t.Errorf("%v and %v", found[0], found[1])
	}
}

func TestNearlyDependentRowsComeOutOrthonormal(t *testing.T) {
	const rows, cols = 41, 70
	rng, m := rand.New(rand.NewPCG(38, 1)), block.New[float64](rows, cols)
	for i := range rows {
		for j := range cols {
			m.Set(i, j, math.Cos(float64(j))+1e-7*rng.NormFloat64())
		}
	}
	given := m.Clone()
	OrthonormaliseRows(parallel.NewTeam(3), m)
	overlap := Sum(parallel.Team{}, Product(parallel.Team{}, m, m.Transposed(), 0), -1, Identity(rows))
	spanned := Product(parallel.Team{}, Product(parallel.Team{}, given, m.Transposed(), 0), m, 0)
	for _, difference := range []Matrix{overlap, Sum(parallel.Team{}, spanned, -1, given)} {
		if largest := floats.Norm(difference.All(), math.Inf(1)); !(largest <= 1e-13) {
			t.Errorf("off by %.1e", largest)
		}
	}
}
