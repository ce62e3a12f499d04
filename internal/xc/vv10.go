package xc

import (
	"math"
	"slices"
	"sync"

	"ksdft/internal/block"
	"ksdft/internal/formula"
	"ksdft/internal/parallel"
)

// VV10 is ∫ρ·(β + ½∫ρ′·Φ), with Φ = −3/(2·g·g′·(g + g′)) and g = ω·r² + κ (J. Chem. Phys. 133, 244103).

// Beta makes the energy of the uniform gas zero.
func (v VV10) Beta() float64 { return math.Pow(3/(v.B*v.B), 0.75) / 32 }

// Samples are the points of a quadrature, each member in a row. Weight is a point's volume.
type Samples struct {
	X, Y, Z, Weight, Density, Sigma []float64
	// Single says that the density has only single precision.
	Single bool
}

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

// pairSums are block.VV10Points.Sums over all the points, for those from first on in steps of every.
func pairSums[T block.Float](team parallel.Team, points []block.VV10Point, first, every int) [][3]float64 {
	// A batch of points stays in the first-level cache for a group of others, and is short enough to be summed at precision T.
	const batch, group = 512, 64
	batches := make([]block.VV10Points[T], (len(points)+batch-1)/batch)
	team.Each(len(batches), func(_, k int) { batches[k] = block.NewVV10Points[T](points[k*batch : min((k+1)*batch, len(points))]) })
	sums := make([][3]float64, len(points))
	team.Each((len(points)+group*every-1)/(group*every), func(_, item int) {
		var own [len(block.VV10Point{})]T
		for _, others := range batches {
			for i := item*group*every + first; i < min((item+1)*group*every, len(points)); i += every {
				block.Convert(own[:], points[i][:])
				for k, sum := range others.Sums(&own) {
					sums[i][k] += float64(sum)
				}
			}
		}
	})
	return sums
}

// DoubleSum is the share of ½∬ρ·Φ·ρ′ that the samples from first on, in steps of every, have. It sets their derivatives by ρ and σ, per volume.
func (v VV10) DoubleSum(team parallel.Team, s Samples, byDensity, bySigma []float64, first, every int) float64 {
	n := len(s.X)
	local := block.New[float64](5, n)
	points := make([]block.VV10Point, n)
	team.Ranges(n, func(lo, hi int) {
		vv10Local().Run(hi-lo, [][]float64{s.Density[lo:], s.Sigma[lo:], {v.B}, {v.C}}, func(done int, outputs [][]float64) {
			for k, row := range outputs {
				copy(local.Row(k)[lo+done:hi], row)
			}
		})
		for i := lo; i < hi; i++ {
			points[i] = block.VV10Point{s.X[i], s.Y[i], s.Z[i], local.At(0, i), local.At(1, i), s.Weight[i] * s.Density[i]}
		}
	})
	sum := pairSums[float64]
	if s.Single {
		sum = pairSums[float32]
	}
	sums, energy := sum(team, points, first, every), 0.0
	for i := first; i < n; i += every {
		potential, byKappa, byOmega := -1.5*sums[i][0], 1.5*s.Density[i]*sums[i][1], 1.5*s.Density[i]*sums[i][2]
		energy += s.Weight[i] * s.Density[i] * potential / 2
		byDensity[i] = potential + byOmega*local.At(2, i) + byKappa*local.At(4, i)
		bySigma[i] = byOmega * local.At(3, i)
	}
	return energy
}
