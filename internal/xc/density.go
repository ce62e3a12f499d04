package xc

import "ksdft/internal/formula"

type expr = formula.Expr

var one = formula.Const(1)

// density is what a formula sees, by spin. Without spin both have the same expressions, so that what they share is computed once.
type density struct {
	rho, tau [2]expr
	// sigma is |∇ρ|² of each spin, and totalSigma that of their sum.
	sigma             [2]expr
	total, totalSigma expr
}

const (
	// densityFloor is added to every spin density, and tauFloor to τ. They keep derivatives finite and, unlike a cut-off, smooth.
	densityFloor = 1e-16
	tauFloor     = 1e-12
	// zetaMargin keeps derivatives by ζ finite at full polarisation.
	zetaMargin    = 1e-10
	fadeThreshold = 1e-7

	rsFactor     = 0.6203504908994001  // (3/4π)^(1/3): r_s = rsFactor·ρ^(−1/3)
	slaterFactor = -0.7385587663820224 // −(3/4)(3/π)^(1/3)
	fermiFactor  = 3.0936677262801355  // (3π²)^(1/3): k_F = fermiFactor·ρ^(1/3)
	spinNorm     = 0.5198420997897464  // 2^(4/3) − 2
)

// newDensity takes a graph's inputs in the order of Batch.rows, and returns the variables that they become.
func (f *definition) newDensity(g *formula.Graph, spins int) (d density, variables []expr) {
	share := float64(spins) / 2 // of an input, that is one spin's
	var gradient [2][3]expr
	for spin := range spins {
		rho := g.Input().AtLeast(0).Plus(densityFloor / share)
		d.rho[spin], variables = rho.Times(share), append(variables, rho)
		for axis := 0; axis < 3 && f.rung >= Gradient; axis++ {
			component := g.Input()
			gradient[spin][axis], variables = component.Times(share), append(variables, component)
		}
		if f.rung == Meta {
			tau := g.Input().AtLeast(0).Plus(tauFloor / share)
			d.tau[spin], variables = tau.Times(share), append(variables, tau)
		}
	}
	d.rho[1], d.tau[1], gradient[1] = d.rho[spins-1], d.tau[spins-1], gradient[spins-1]
	d.total = d.rho[0].Add(d.rho[1])
	for axis, up := range gradient[0] {
		down := gradient[1][axis]
		d.sigma[0], d.sigma[1] = d.sigma[0].Add(up.Pow(2)), d.sigma[1].Add(down.Pow(2))
		d.totalSigma = d.totalSigma.Add(up.Add(down).Pow(2))
	}
	return d, variables
}

// faded switches σ off smoothly in near vacuum, where ripples in the density's tail would give potentials of hundreds of hartree.
func faded(sigma, rho expr) expr {
	return sigma.Mul(rho.Pow(2)).Over(rho.Pow(2).Plus(fadeThreshold * fadeThreshold))
}

// bySpinScaling is an exchange energy, ½(e[2ρ↑] + e[2ρ↓]), from its formula without spin.
func (d density) bySpinScaling(exchange func(rho, sigma, tau expr) expr) (sum expr) {
	for spin, rho := range d.rho {
		sum = sum.Add(exchange(rho.Times(2), faded(d.sigma[spin].Times(4), rho.Times(2)), d.tau[spin].Times(2)).Times(0.5))
	}
	return sum
}

func slater(rho expr) expr { return rho.Mul(rho.Cbrt()).Times(slaterFactor) }

func wignerSeitz(rho expr) expr { return rho.Cbrt().Inverse().Times(rsFactor) }

// reducedGradient is s² = σ/(2k_F·ρ)².
func reducedGradient(rho, sigma expr) expr {
	return sigma.Mul(rho.Mul(rho.Cbrt()).Inverse().Pow(2)).Times(1 / (4 * fermiFactor * fermiFactor))
}

// scaledGradient is x² = σ/ρ^(8/3) of one spin.
func (d density) scaledGradient(spin int) expr {
	rho := d.rho[spin]
	return faded(d.sigma[spin], rho.Times(2)).Mul(rho.Mul(rho.Cbrt()).Inverse().Pow(2))
}

// levelledOff is x up to a bound, and beyond that rises smoothly by at most room.
func levelledOff(x expr, bound, room float64) expr {
	above := x.Plus(-bound).AtLeast(0)
	return x.IfBelow(bound, x, above.Over(above.Pow(2).Polynomial(1, 1/(room*room)).Sqrt()).Plus(bound))
}

// singleOrbital is z = τ_W/τ, with τ_W = σ/8ρ. It is at most 1 but for the grid's noise, and beyond that levels off smoothly.
//
// Where one orbital has a maximum, z is 0/0, and a ripple could gain more by it than it costs. So z goes to 1 where τ
// is a few percent of the uniform gas's (after Gräfenstein, Izotov and Cremer, J. Chem. Phys. 127, 214103).
func singleOrbital(rho, sigma, tau expr) expr {
	const floor, onset = 1e-9, 0.06
	excess := levelledOff(sigma.Over(rho).Times(1.0/8).Over(tau.Plus(floor)), 1, 0.1).Plus(-1)
	gate := one.Sub(tau.Over(uniformTau(rho)).Times(1 / onset).AtMost(8).Pow(2).Times(-1).Exp())
	return excess.Mul(gate).Plus(1)
}

// uniformTau is the kinetic energy density of the uniform gas.
func uniformTau(rho expr) expr {
	return rho.Mul(rho.Cbrt().Pow(2)).Times(0.3 * fermiFactor * fermiFactor)
}

func (d density) zeta() expr { return d.rho[0].Sub(d.rho[1]).Over(d.total) }

// spinMean is ((1 + ζ)^(n/3) + (1 − ζ)^(n/3))/2.
func (d density) spinMean(n int, margin float64) (mean expr) {
	if d.rho[0] == d.rho[1] {
		return one
	}
	for _, rho := range d.rho {
		mean = mean.Add(rho.Times(2).Over(d.total).Plus(margin).Cbrt().Pow(n).Times(0.5))
	}
	return mean
}

// spinInterpolation is f(ζ), from 0 without polarisation to 1 with all.
func (d density) spinInterpolation() expr { return d.spinMean(4, 0).Plus(-1).Times(2 / spinNorm) }

// between is a + weight·(b − a).
func between(a, b, weight expr) expr { return a.Add(weight.Mul(b.Sub(a))) }
