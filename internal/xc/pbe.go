package xc

import "math"

// Constants of Phys. Rev. Lett. 77, 3865 (1996).
const (
	pbeKappa = 0.804
	pbeBeta  = 0.06672455060314922
	pbeMu    = pbeBeta * math.Pi * math.Pi / 3
	pbeGamma = (1 - math.Ln2) / (math.Pi * math.Pi)

	fermiFactor = 3.0936677262801355 // (3π²)^(1/3): k_F = fermiFactor·ρ^(1/3)
)

// pbe leaves a share of its exchange to the exact one, as PBE0 does.
type pbe struct {
	name  string
	exact float64
}

func (f pbe) String() string   { return f.name }
func (pbe) UsesGradient() bool { return true }

func (f pbe) exactExchange() float64 { return f.exact }

func (f pbe) Unpolarised(rho, sigma float64) (e, dRho, dSigma float64) {
	rho = max(rho, 0) + 2*densityFloor
	x := pbeExchange(rho, sigma)
	c := pbeCorrelation(rho, 0, sigma)
	share := 1 - f.exact
	return share*x.e + c.e, share*x.dRho + c.dRho, share*x.dSigma + c.dSigma
}

// partials is an energy with its derivatives.
type partials struct{ e, dRho, dZeta, dSigma float64 }

const fadeThreshold = 1e-7

// fade switches the gradient off smoothly in near vacuum, where ripples in the
// density's tail would give potentials of hundreds of hartree. It returns the
// weight w of σ, and d(ln w)/dρ.
func fade(rho float64) (weight, logSlope float64) {
	weight = rho * rho / (rho*rho + fadeThreshold*fadeThreshold)
	return weight, 2 * (1 - weight) / rho
}

// pbeExchange is e_Slater·F(s²), where F = 1 + κ − κ/(1 + μs²/κ) and s = |∇ρ|/(2k_Fρ).
func pbeExchange(rho, sigma float64) partials {
	root := inverseCbrt(rho)
	x := slater(rho, root)
	weight, logSlope := fade(rho)
	perSigma := weight * root * root / (4 * fermiFactor * fermiFactor * rho * rho)
	s2 := sigma * perSigma
	damp := 1 / (1 + pbeMu/pbeKappa*s2)
	factor, factorSlope := 1+pbeKappa*(1-damp), pbeMu*damp*damp
	return partials{
		e:      x.value * factor,
		dRho:   x.slope*factor + x.value*factorSlope*s2*(logSlope-8.0/3/rho),
		dSigma: x.value * factorSlope * perSigma,
	}
}

// perdewWang is the fit G(r_s) of Phys. Rev. B 45, 13244 (1992).
type perdewWang struct{ a, alpha, beta1, beta2, beta3, beta4 float64 }

var (
	pwUnpolarised    = perdewWang{0.0310907, 0.21370, 7.5957, 3.5876, 1.6382, 0.49294}
	pwPolarised      = perdewWang{0.01554535, 0.20548, 14.1189, 6.1977, 3.3662, 0.62517}
	pwMinusStiffness = perdewWang{0.0168869, 0.11125, 10.357, 3.6231, 0.88026, 0.49671}
)

func (p *perdewWang) at(rs float64) (value, slope float64) {
	x := math.Sqrt(rs)
	q := 2 * p.a * x * (p.beta1 + x*(p.beta2+x*(p.beta3+x*p.beta4)))
	qSlope := p.a * (p.beta1/x + 2*p.beta2 + x*(3*p.beta3+4*x*p.beta4))
	log, front := math.Log1p(1/q), -2*p.a*(1+p.alpha*rs)
	return front * log, -2*p.a*p.alpha*log - front*qSlope/(q*(q+1))
}

// uniformCorrelation is Perdew and Wang's ε(r_s, ζ) with its derivatives.
func uniformCorrelation(rs, zeta float64) (eps, dRs, dZeta float64) {
	u, du := pwUnpolarised.at(rs)
	if zeta == 0 {
		return u, du, 0
	}
	const bendAtZero = 8.0 / 9 / spinNorm // f″(0)
	p, dp := pwPolarised.at(rs)
	m, dm := pwMinusStiffness.at(rs)
	f, z3 := spinInterpolation(1+zeta+zetaMargin, 1-zeta+zetaMargin), zeta*zeta*zeta
	z4 := z3 * zeta
	extra := (p-u)*z4 - m*(1-z4)/bendAtZero
	return u + f.value*extra, du + f.value*((dp-du)*z4-dm*(1-z4)/bendAtZero), f.slope*extra + f.value*4*z3*(p-u+m/bendAtZero)
}

// zetaMargin keeps φ′(ζ) finite at full polarisation.
const zetaMargin = 1e-10

// pbeCorrelation is ρ(ε + H), where H = γφ³·ln(1 + (β/γ)·t²(1 + At²)/(1 + At² + A²t⁴)),
// A = (β/γ)/(exp(−ε/γφ³) − 1) and t = |∇ρ|/(2φk_sρ).
func pbeCorrelation(rho, zeta, sigma float64) partials {
	root := inverseCbrt(rho)
	rs := rsFactor * root
	eps, epsRs, epsZeta := uniformCorrelation(rs, zeta)
	phi, logPhiSlope := 1.0, 0.0
	if zeta != 0 {
		plus, minus := 1+zeta+zetaMargin, 1-zeta+zetaMargin
		p, m := inverseCbrt(plus), inverseCbrt(minus)
		phi = (plus*p + minus*m) / 2
		logPhiSlope = (p - m) / (3 * phi)
	}
	weight, logSlope := fade(rho)
	perSigma := weight * math.Pi * root / (16 * fermiFactor * phi * phi * rho * rho)
	t2, g := sigma*perSigma, pbeGamma*phi*phi*phi

	const ratio = pbeBeta / pbeGamma
	a := ratio / math.Expm1(-eps/g)
	y := a * t2
	bottom := 1 + y + y*y
	inner := ratio * t2 * (1 + y) / bottom
	h := g * math.Log1p(inner)
	common := g * ratio / ((1 + inner) * bottom * bottom)
	hT2 := common * (1 + 2*y)
	hEps := -common * t2 * t2 * y * (2 + y) * a * (a + ratio) / (ratio * g)
	hLogPhi := 3*(h-hEps*eps) - 2*hT2*t2
	return partials{
		e:      rho * (eps + h),
		dRho:   eps + h - (1+hEps)*epsRs*rs/3 + hT2*t2*(rho*logSlope-7.0/3),
		dZeta:  rho * ((1+hEps)*epsZeta + hLogPhi*logPhiSlope),
		dSigma: rho * hT2 * perSigma,
	}
}

func (f pbe) Polarised(p Point) (e float64, d Point) {
	total, gradient := p.Density[0]+p.Density[1], add(p.Gradient[0], p.Gradient[1])
	c := pbeCorrelation(total, (p.Density[0]-p.Density[1])/total, square(gradient))
	dZeta := zetaSlopes(p.Density[0]/total, p.Density[1]/total, total)
	e = c.e
	for s := range 2 {
		x := pbeExchange(2*p.Density[s], 4*square(p.Gradient[s]))
		share := 1 - f.exact
		e += share * x.e / 2
		d.Density[s] = share*x.dRho + c.dRho + c.dZeta*dZeta[s]
		d.Gradient[s] = add(scale(4*share*x.dSigma, p.Gradient[s]), scale(2*c.dSigma, gradient))
	}
	return e, d
}
