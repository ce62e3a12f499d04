package xc

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/formula"
	"ksdft/internal/parallel"
)

// VV10 is ∫ρ·(β + ½∫ρ′·Φ), with Φ = −3/(2·g·g′·(g + g′)) and g = ω·r² + κ (J. Chem. Phys. 133, 244103).

// Beta makes the energy of the uniform gas zero.
func (v VV10) Beta() float64 { return math.Pow(3/(v.B*v.B), 0.75) / 32 }

// Samples are the points of a quadrature, each member in a row. Weight is a point's volume.
type Samples struct{ X, Y, Z, Weight, Density, Sigma []float64 }

// vv10Floor is added to the density in ω and κ. Both vanish with it, so without a floor the potential
// in empty space falls to half a hartree, and a loosely held electron runs there.
const vv10Floor = 1e-8

// vv10Local gives ω and κ, then ∂ω/∂ρ, ∂ω/∂σ and ∂κ/∂ρ, from ρ, σ, b and C.
var vv10Local = sync.OnceValue(func() *formula.Program {
	g := formula.NewGraph()
	rho, sigma, b, c := g.Input().AtLeast(0).Plus(vv10Floor), g.Input(), g.Uniform(), g.Uniform()
	omega := c.Mul(faded(sigma, rho).Over(rho.Pow(2)).Pow(2)).Add(rho.Times(4 * math.Pi / 3)).Sqrt()
	kappa := b.Mul(rho.Times(1 / (9 * math.Pi)).Cbrt().Sqrt()).Times(1.5 * math.Pi)
	return g.Compile(slices.Concat([]expr{omega, kappa}, omega.Derivatives(rho, sigma), kappa.Derivatives(rho))...)
})

// vv10Pairs gives n′·Φ, and its derivatives by the first point's κ and ω.
// Its inputs are the others' x, y, z, ω, κ and charge n′, and then the first point's x, y, z, ω and κ.
var vv10Pairs = sync.OnceValue(func() *formula.Program {
	g := formula.NewGraph()
	others := [6]expr{g.Input(), g.Input(), g.Input(), g.Input(), g.Input(), g.Input()}
	own := [5]expr{g.Uniform(), g.Uniform(), g.Uniform(), g.Uniform(), g.Uniform()}
	var r2 expr
	for axis := range 3 {
		r2 = r2.Add(others[axis].Sub(own[axis]).Pow(2))
	}
	first, second := own[3].Mul(r2).Add(own[4]), others[3].Mul(r2).Add(others[4])
	sum := first.Add(second)
	inverse := first.Mul(second, sum).Inverse()
	term := others[5].Mul(inverse)
	slope := term.Mul(inverse, second, sum.Add(first)) // less the factor −1
	return g.Compile(term, slope, slope.Mul(r2))
})

// DoubleSum is the share of ½∬ρ·Φ·ρ′ that the samples from first on, in steps of every, have. It sets their derivatives by ρ and σ, per volume.
func (v VV10) DoubleSum(team parallel.Team, s Samples, byDensity, bySigma []float64, first, every int) float64 {
	n := len(s.X)
	local := block.New[float64](5, n)
	vv10Local().Run(n, [][]float64{s.Density, s.Sigma, {v.B}, {v.C}}, func(lo int, outputs [][]float64) {
		for k, row := range outputs {
			copy(local.Row(k)[lo:], row)
		}
	})
	omega, kappa, charge := local.Row(0), local.Row(1), floats.MulTo(make([]float64, n), s.Weight, s.Density)
	energies := make([]float64, n)
	team.Each((n-first+every-1)/every, func(_, item int) {
		i := first + item*every
		var sums [3]float64
		inputs := [][]float64{s.X, s.Y, s.Z, omega, kappa, charge, s.X[i:], s.Y[i:], s.Z[i:], omega[i:], kappa[i:]}
		vv10Pairs().Run(n, inputs, func(_ int, outputs [][]float64) {
			for k, row := range outputs {
				sums[k] += floats.Sum(row)
			}
		})
		potential, byKappa, byOmega := -1.5*sums[0], 1.5*s.Density[i]*sums[1], 1.5*s.Density[i]*sums[2]
		energies[i] = charge[i] * potential / 2
		byDensity[i] = potential + byOmega*local.At(2, i) + byKappa*local.At(4, i)
		bySigma[i] = byOmega * local.At(3, i)
	})
	return floats.Sum(energies)
}
