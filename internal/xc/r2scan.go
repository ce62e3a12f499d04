package xc

import (
	"math"

	"ksdft/internal/formula"
)

// The constants of r²SCAN: Furness, Kaplan, Ning, Perdew and Sun, J. Phys. Chem. Lett. 11, 8208 (2020).
const (
	scanEta     = 0.001
	scanDamping = 0.361
)

// scanSwitch is f(α), which leads from one orbital (α = 0) through the uniform gas (1) to weak bonds.
type scanSwitch struct {
	c1, c2, d float64
	middle    []float64
}

var (
	scanExchangeSwitch = scanSwitch{c1: 0.667, c2: 0.8, d: 1.24, middle: []float64{
		1, -0.667, -0.4445555, -0.663086601049, 1.451297044490, -0.887998041597, 0.234528941479, -0.023185843322,
	}}
	scanCorrelationSwitch = scanSwitch{c1: 0.64, c2: 1.5, d: 0.7, middle: []float64{
		1, -0.64, -0.4352, -1.535685604549, 3.061560252336, -1.915710236206, 0.516884468372, -0.051848879792,
	}}
)

func (s scanSwitch) at(alpha expr) expr {
	const joint = 2.5
	negative := alpha.AtMost(0)
	below := negative.Over(one.Sub(negative)).Times(-s.c1).Exp()
	above := one.Sub(alpha.AtLeast(joint)).Inverse().Times(s.c2).Exp().Times(-s.d)
	return alpha.IfBelow(0, below, alpha.IfBelow(joint, alpha.AtLeast(0).AtMost(joint).Polynomial(s.middle...), above))
}

// slope is f′(1).
func (s scanSwitch) slope() (sum float64) {
	for k, c := range s.middle {
		sum += float64(k) * c
	}
	return sum
}

// scanAlpha is (τ − τ_W)/(τ_uniform + η·τ_W).
func scanAlpha(rho, sigma, tau, uniform expr) expr {
	weizsaecker := sigma.Over(rho).Times(1.0 / 8)
	return tau.Sub(weizsaecker).Over(uniform.Add(weizsaecker.Times(scanEta)).Plus(scanFloor))
}

// scanFloor makes α vanish in near vacuum, as for one orbital. There τ − τ_W is the grid's noise.
const scanFloor = 1e-9

// slowly confines a term of the gradient expansion to small s².
func slowly(s2 expr) expr { return s2.Pow(2).Times(-1 / math.Pow(scanDamping, 4)).Exp() }

func r2scan(d density) expr { return d.bySpinScaling(scanExchange).Add(scanCorrelation(d)) }

func scanExchange(rho, sigma, tau expr) expr {
	const k1, h0, a1, mu = 0.065, 1.174, 4.9479, 10.0 / 81
	s2 := reducedGradient(rho, sigma)
	x := s2.Mul(slowly(s2).Polynomial(mu, (20.0/27+5*scanEta/3)*(h0-1)*scanExchangeSwitch.slope()))
	h1 := x.Polynomial(1, 1/k1).Inverse().Polynomial(1+k1, -k1)
	g := one.Sub(s2.Plus(1e-20).Sqrt().Sqrt().Inverse().Times(-a1).Exp())
	return slater(rho).Mul(g, between(h1, formula.Const(h0), scanExchangeSwitch.at(scanAlpha(rho, sigma, tau, uniformTau(rho)))))
}

func scanCorrelation(d density) expr {
	const b1, b2, b3, chi = 0.0285764, 0.0889, 0.125541, 0.12802585262625815
	rs, sigma := wignerSeitz(d.total), faded(d.totalSigma, d.total)
	s2, phi, spinTau := reducedGradient(d.total, sigma), d.spinMean(2, zetaMargin), d.spinMean(5, 0)
	// gradientTerm is scale·ln(1 + w·(1 − (1 + 4y)^(−1/4))).
	gradientTerm := func(scale, w, y expr) expr {
		return scale.Mul(w.Mul(one.Sub(y.Polynomial(1, 4).Sqrt().Sqrt().Inverse())).Plus(1).Log())
	}

	oneOrbital := rs.Sqrt().Polynomial(1, b2, b3).Inverse().Times(-b1)
	bySpin := d.spinMean(4, 0).Polynomial(1+2.363, -2.363).Mul(one.Sub(d.zeta().Pow(12)))
	eps0 := oneOrbital.Add(gradientTerm(formula.Const(b1), oneOrbital.Times(-1/b1).Exp().Plus(-1), s2.Times(chi))).Mul(bySpin)

	uniform, scale := uniformCorrelation(rs, d), phi.Pow(3).Times(pbeGamma)
	w := uniform.Over(scale).Times(-1).Exp().Plus(-1)
	beta := rs.Polynomial(1, 0.1).Over(rs.Polynomial(1, 0.1778)).Times(pbeBeta)
	gap := oneOrbital.Mul(bySpin).Sub(uniform)
	restoring := rs.Mul(gap.Derivatives(rs)[0]).Times(20).Sub(gap.Times(45*scanEta)).
		Mul(s2, slowly(s2)).Over(spinTau.Mul(scale)).Times(scanCorrelationSwitch.slope() / 27)
	y := beta.Mul(screenedGradient(d.total, s2, phi)).Times(1 / pbeGamma).Sub(restoring).Over(w)
	eps1 := uniform.Add(gradientTerm(scale, w, y))

	alpha := scanAlpha(d.total, sigma, d.tau[0].Add(d.tau[1]), uniformTau(d.total).Mul(spinTau))
	return d.total.Mul(between(eps1, eps0, scanCorrelationSwitch.at(alpha)))
}
