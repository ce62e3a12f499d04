package xc

import "math"

const tpsshExact = 0.1

// tpssh is Tao, Perdew, Staroverov and Scuseria's meta-GGA, Phys. Rev. Lett. 91, 146401 (2003), as a hybrid (J. Chem. Phys. 119, 12129).
func tpssh(d density) expr {
	return d.bySpinScaling(tpssExchange).Times(1 - tpsshExact).Add(tpssCorrelation(d))
}

// tpssExchange has PBE's form, with their equation 10 in place of μs².
func tpssExchange(rho, sigma, tau expr) expr {
	const b, c, e, mu, second = 0.40, 1.59096, 1.537, 0.21951, 10.0 / 81
	p, z2 := reducedGradient(rho, sigma), singleOrbital(rho, sigma, tau).Pow(2)
	alpha := tau.Sub(sigma.Over(rho).Times(1.0 / 8)).Over(uniformTau(rho).Plus(1e-10))
	q := alpha.Plus(-1).Over(alpha.Polynomial(1, -b, b).Sqrt()).Times(9.0 / 20).Add(p.Times(2.0 / 3))
	x := z2.Over(z2.Plus(1).Pow(2)).Polynomial(second, c).Mul(p).
		Add(q.Pow(2).Times(146.0 / 2025)).
		Sub(q.Mul(z2.Times(9.0 / 50).Add(p.Pow(2).Times(0.5)).Plus(1e-20).Sqrt()).Times(73.0 / 405)).
		Add(p.Polynomial(0, 0, second*second/pbeKappa, e*mu)).
		Add(z2.Times(2 * math.Sqrt(e) * second * 9 / 25)).
		Over(p.Polynomial(1, math.Sqrt(e)).Pow(2))
	return slater(rho).Mul(x.Polynomial(1, 1/pbeKappa).Inverse().Polynomial(1+pbeKappa, -pbeKappa))
}

// tpssCorrelation takes each spin's correlation with itself out of PBE's, where one orbital makes the density.
func tpssCorrelation(d density) expr {
	const dd = 2.8
	pbe := pbeCorrelation(d).Over(d.total)
	var own expr
	for spin, rho := range d.rho {
		rs, sigma := wignerSeitz(rho), faded(d.sigma[spin], rho)
		alone := pbeGradientCorrected(rho, sigma, pwPolarised.at(rs), one.Times(math.Cbrt(0.5)))
		own = own.Add(alone.Sub(pbe).AtLeast(0).Add(pbe).Mul(rho.Over(d.total)))
	}
	z, c := singleOrbital(d.total, faded(d.totalSigma, d.total), d.tau[0].Add(d.tau[1])), tpssSpinFactor(d)
	revised := pbe.Mul(c.Mul(z.Pow(2)).Plus(1)).Sub(c.Plus(1).Mul(z.Pow(2), own))
	return d.total.Mul(revised, revised.Mul(z.Pow(3)).Polynomial(1, dd))
}

// tpssSpinFactor is C(ζ, ξ), with ξ = |∇ζ|/2k_F.
func tpssSpinFactor(d density) expr {
	const unpolarised = 0.53
	if d.rho[0] == d.rho[1] {
		return one.Times(unpolarised)
	}
	up, down := d.rho[0].Times(2).Over(d.total), d.rho[1].Times(2).Over(d.total) // 1 ± ζ
	crossed := d.totalSigma.Sub(d.sigma[0]).Sub(d.sigma[1])
	steepness := down.Pow(2).Mul(d.sigma[0]).Add(up.Pow(2).Mul(d.sigma[1])).Sub(up.Mul(down, crossed)).AtLeast(0)
	edge := up.Plus(zetaMargin).Cbrt().Inverse().Pow(4).Add(down.Plus(zetaMargin).Cbrt().Inverse().Pow(4)).Times(0.5)
	damping := reducedGradient(d.total, faded(steepness, d.total)).Mul(edge).Plus(1).Inverse()
	return d.zeta().Pow(2).Polynomial(unpolarised, 0.87, 0.50, 2.26).Mul(damping.Pow(4))
}
