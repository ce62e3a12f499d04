package xc

import "math"

// vwnFit is a fit of Vosko, Wilk and Nusair, Can. J. Phys. 58, 1200 (1980), in x = √r_s.
type vwnFit struct{ a, x0, b, c float64 }

var (
	vwnUnpolarised = vwnFit{a: 0.0310907, x0: -0.10498, b: 3.72744, c: 12.9352}
	vwnPolarised   = vwnFit{a: 0.01554535, x0: -0.325, b: 7.06042, c: 18.0578}
)

// at is ε(r_s) and its derivative.
func (f vwnFit) at(rs float64) (eps, slope float64) {
	a, x0, b, c := f.a, f.x0, f.b, f.c
	x := math.Sqrt(rs)
	q := math.Sqrt(4*c - b*b)
	poly := rs + b*x + c
	angle := math.Atan(q / (2*x + b))
	shifted := math.Log((x-x0)*(x-x0)/poly) + 2*(b+2*x0)/q*angle
	eps = a * (math.Log(rs/poly) + 2*b/q*angle - b*x0/(x0*x0+b*x0+c)*shifted)
	return eps, a * (c*(x-x0) - b*x0*x) / ((x - x0) * poly * rs)
}

// vwnCorrelation is ρ·(ε_u + (ε_p − ε_u)·f(ζ)), with its derivative for each spin.
func vwnCorrelation(unpolarised, polarised vwnFit, rho [2]float64) (e float64, potential [2]float64) {
	total := rho[0] + rho[1]
	rs := rsFactor * inverseCbrt(total)
	eps, slope := unpolarised.at(rs)
	dZeta := 0.0
	if rho[0] != rho[1] {
		other, otherSlope := polarised.at(rs)
		f := spinInterpolation(2*rho[0]/total, 2*rho[1]/total)
		dZeta = (other - eps) * f.slope
		eps += (other - eps) * f.value
		slope += (otherSlope - slope) * f.value
	}
	for s, zetaSlope := range zetaSlopes(rho[0]/total, rho[1]/total, total) {
		potential[s] = eps - rs*slope/3 + total*dZeta*zetaSlope
	}
	return total * eps, potential
}

// vwnLDA is Slater exchange with their fit to the Monte Carlo energies.
type vwnLDA struct{}

func (vwnLDA) String() string     { return "vwn" }
func (vwnLDA) UsesGradient() bool { return false }

func (f vwnLDA) Unpolarised(rho, sigma float64) (e, dRho, dSigma float64) {
	return viaPolarised(f, rho, sigma)
}

func (vwnLDA) Polarised(p Point) (e float64, d Point) {
	e, d.Density = vwnCorrelation(vwnUnpolarised, vwnPolarised, p.Density)
	for s, rho := range p.Density {
		x := slater(2*rho, inverseCbrt(2*rho))
		e += x.value / 2
		d.Density[s] += x.slope
	}
	return e, d
}
