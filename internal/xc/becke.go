package xc

import "ksdft/internal/formula"

func beckeExchange(d density) expr { return localExchange(d).Add(d.bySpinScaling(beckeCorrection)) }

func blyp(d density) expr { return beckeExchange(d).Add(leeYangParr(d)) }

// bp86 adds Perdew's correlation, Phys. Rev. B 33, 8822 (1986): the local one, and exp(−Φ)·C(r_s)·σ/(d·ρ^(4/3)).
func bp86(d density) expr {
	const far, near, alpha, beta, gamma, delta, cutoff = 0.001667, 0.002568, 0.023266, 7.389e-6, 8.723, 0.472, 1.745 * 0.11
	rs, sigma := wignerSeitz(d.total), faded(d.totalSigma, d.total)
	c := rs.Polynomial(near, alpha, beta).Over(rs.Polynomial(1, gamma, delta, 1e4*beta)).Plus(far)
	phi := sigma.Over(d.total.Cbrt().Pow(7)).Plus(1e-20).Sqrt().Over(c).Times(cutoff * (far + near))
	gradient := phi.AtMost(80).Times(-1).Exp().Mul(c, sigma).Over(d.spinMean(5, 0).Sqrt().Mul(d.total, d.total.Cbrt()))
	return beckeExchange(d).Add(localCorrelation(d)).Add(gradient)
}

// The shares of exact exchange at all ranges and at long range, and the range parameter per bohr.
const camFull, camLong, camOmega = 0.19, 0.46, 0.33

// camB3LYP is Yanai, Tew and Handy's, Chem. Phys. Lett. 393, 51 (2004). Becke's exchange is attenuated as the uniform
// gas's would be with a Fermi wave number smaller by the root of the enhancement (Iikura and others, J. Chem. Phys. 115, 3540).
func camB3LYP(d density) expr {
	exchange := d.bySpinScaling(func(rho, sigma, tau expr) expr {
		whole := slater(rho).Add(beckeCorrection(rho, sigma, tau))
		a := whole.Over(slater(rho)).Sqrt().Over(rho.Cbrt()).Times(camOmega / (2 * fermiFactor))
		return whole.Mul(attenuation(a).Polynomial(1-camFull-camLong, camLong))
	})
	return exchange.Add(between(vwn5(d), leeYangParr(d), formula.Const(b3lypLYP)))
}
