package xc

import "math"

// Constants of Phys. Rev. Lett. 77, 3865 (1996).
const (
	pbeKappa = 0.804
	pbeBeta  = 0.06672455060314922
	pbeMu    = pbeBeta * math.Pi * math.Pi / 3
	pbeGamma = (1 - math.Ln2) / (math.Pi * math.Pi)
)

// pbe is Perdew, Burke and Ernzerhof's, with a share of its exchange.
func pbe(share float64) func(d density) expr {
	return func(d density) expr { return d.bySpinScaling(pbeExchange).Times(share).Add(pbeCorrelation(d)) }
}

// pbeExchange is e_Slater·(1 + κ − κ/(1 + μs²/κ)).
func pbeExchange(rho, sigma, _ expr) expr {
	return slater(rho).Mul(reducedGradient(rho, sigma).Polynomial(1, pbeMu/pbeKappa).Inverse().Polynomial(1+pbeKappa, -pbeKappa))
}

// perdewWang is the fit G(r_s) of Phys. Rev. B 45, 13244 (1992).
type perdewWang struct{ a, alpha, beta1, beta2, beta3, beta4 float64 }

func (p perdewWang) at(rs expr) expr {
	q := rs.Sqrt().Polynomial(0, p.beta1, p.beta2, p.beta3, p.beta4).Times(2 * p.a)
	return rs.Polynomial(1, p.alpha).Mul(q.Inverse().Plus(1).Log()).Times(-2 * p.a)
}

var (
	pwUnpolarised    = perdewWang{a: 0.0310907, alpha: 0.21370, beta1: 7.5957, beta2: 3.5876, beta3: 1.6382, beta4: 0.49294}
	pwPolarised      = perdewWang{a: 0.01554535, alpha: 0.20548, beta1: 14.1189, beta2: 6.1977, beta3: 3.3662, beta4: 0.62517}
	pwMinusStiffness = perdewWang{a: 0.0168869, alpha: 0.11125, beta1: 10.357, beta2: 3.6231, beta3: 0.88026, beta4: 0.49671}
)

// uniformCorrelation is Perdew and Wang's ε(r_s, ζ).
func uniformCorrelation(rs expr, d density) expr {
	return d.withStiffness(pwUnpolarised.at(rs), pwPolarised.at(rs), pwMinusStiffness.at(rs))
}

// withStiffness is Vosko, Wilk and Nusair's interpolation in ζ, which has the right curvature at 0.
func (d density) withStiffness(plain, polarised, minusStiffness expr) expr {
	const bendAtZero = 8.0 / 9 / spinNorm // f″(0)
	return plain.Add(d.spinInterpolation().Mul(between(minusStiffness.Times(-1/bendAtZero), polarised.Sub(plain), d.zeta().Pow(4))))
}

// screenedGradient is t² = σ/(2φ·k_s·ρ)², from s².
func screenedGradient(rho, s2, phi expr) expr {
	return s2.Mul(rho.Cbrt()).Over(phi.Pow(2)).Times(math.Pi * fermiFactor / 4)
}

func pbeCorrelation(d density) expr {
	phi, eps := d.spinMean(2, zetaMargin), uniformCorrelation(wignerSeitz(d.total), d)
	return d.total.Mul(pbeGradientCorrected(d.total, faded(d.totalSigma, d.total), eps, phi))
}

// pbeGradientCorrected is ε + H, where H = γφ³·ln(1 + w·y(1 + y)/(1 + y + y²)), w = exp(−ε/γφ³) − 1 and y = β·t²/(γ·w).
func pbeGradientCorrected(rho, sigma, eps, phi expr) expr {
	scale := phi.Pow(3).Times(pbeGamma)
	t2 := screenedGradient(rho, reducedGradient(rho, sigma), phi)
	w := eps.Over(scale).Times(-1).Exp().Plus(-1)
	y := t2.Over(w).Times(pbeBeta / pbeGamma)
	return eps.Add(scale.Mul(w.Mul(one.Sub(y.Polynomial(1, 1, 1).Inverse())).Plus(1).Log()))
}
