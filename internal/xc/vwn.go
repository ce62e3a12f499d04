package xc

import "math"

// vwnFit is a fit of Vosko, Wilk and Nusair, Can. J. Phys. 58, 1200 (1980), in x = √r_s.
type vwnFit struct{ a, x0, b, c float64 }

var (
	vwnUnpolarised    = vwnFit{a: 0.0310907, x0: -0.10498, b: 3.72744, c: 12.9352}
	vwnPolarised      = vwnFit{a: 0.01554535, x0: -0.325, b: 7.06042, c: 18.0578}
	vwnMinusStiffness = vwnFit{a: 1 / (6 * math.Pi * math.Pi), x0: -0.0047584, b: 1.13107, c: 13.0045}
)

func (f vwnFit) at(rs expr) expr {
	x, q := rs.Sqrt(), math.Sqrt(4*f.c-f.b*f.b)
	poly := x.Polynomial(f.c, f.b, 1)
	angle := x.Polynomial(f.b, 2).Inverse().Times(q).Atan()
	shifted := x.Plus(-f.x0).Pow(2).Over(poly).Log().Add(angle.Times(2 * (f.b + 2*f.x0) / q))
	return rs.Over(poly).Log().Add(angle.Times(2 * f.b / q)).Sub(shifted.Times(f.b * f.x0 / (f.x0*f.x0 + f.b*f.x0 + f.c))).Times(f.a)
}

func vwnCorrelation(unpolarised, polarised vwnFit, d density) expr {
	rs := wignerSeitz(d.total)
	return d.total.Mul(between(unpolarised.at(rs), polarised.at(rs), d.spinInterpolation()))
}

// vwn5 is their fit to the Monte Carlo energies.
func vwn5(d density) expr {
	rs := wignerSeitz(d.total)
	return d.total.Mul(d.withStiffness(vwnUnpolarised.at(rs), vwnPolarised.at(rs), vwnMinusStiffness.at(rs)))
}

func vwn(d density) expr { return localExchange(d).Add(vwn5(d)) }
