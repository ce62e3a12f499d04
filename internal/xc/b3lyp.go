package xc

import "ksdft/internal/formula"

const (
	b3lypExact = 0.2
	b3lypBecke = 0.72
	b3lypLYP   = 0.81
)

var (
	rpaUnpolarised = vwnFit{a: 0.0310907, x0: -0.409286, b: 13.0720, c: 42.7198}
	rpaPolarised   = vwnFit{a: 0.01554535, x0: -0.743294, b: 20.1231, c: 101.578}
)

// b3lyp is Stephens, Devlin, Chabalowski and Frisch's mix, J. Phys. Chem. 98, 11623 (1994), with
// Vosko, Wilk and Nusair's fit to the random-phase approximation, as Gaussian and libxc have it.
func b3lyp(d density) expr {
	exchange := localExchange(d).Times(1 - b3lypExact).Add(d.bySpinScaling(beckeCorrection).Times(b3lypBecke))
	return exchange.Add(between(vwnCorrelation(rpaUnpolarised, rpaPolarised, d), leeYangParr(d), formula.Const(b3lypLYP)))
}

// beckeCorrection is −β·ρ^(4/3)·x²/(1 + 6βx·asinh x) for each spin, with x = |∇ρ|/ρ^(4/3) (Phys. Rev. A 38, 3098).
func beckeCorrection(rho, sigma, _ expr) expr {
	const beta = 0.0042
	scaled := rho.Times(0.5).Mul(rho.Times(0.5).Cbrt())
	x2 := sigma.Times(0.25).Mul(scaled.Inverse().Pow(2))
	x := x2.Plus(1e-20).Sqrt()
	return scaled.Mul(x2).Over(x.Mul(x.Add(x2.Plus(1).Sqrt()).Log()).Polynomial(1, 6*beta)).Times(-2 * beta)
}

// leeYangParr is their correlation in the form of Miehlich, Savin, Stoll and Preuss, Chem. Phys. Lett. 157, 200 (1989).
func leeYangParr(d density) expr {
	const a, b, c, dd = 0.04918, 0.132, 0.2533, 0.349
	const fermi = 36.46239897876477 // 2^(11/3)·(3/10)·(3π²)^(2/3)
	root, product := d.total.Cbrt().Inverse(), d.rho[0].Mul(d.rho[1])
	over := root.Polynomial(1, dd).Inverse()
	delta := root.Mul(over.Polynomial(c, dd))
	omega := root.Times(-c).Exp().Mul(over, root.Pow(11))
	crossed := d.totalSigma.Sub(d.sigma[0]).Sub(d.sigma[1]).Times(0.5)
	bracket := crossed.Mul(product.Mul(delta.Polynomial(47.0/9, -7.0/9)).Sub(d.total.Pow(2).Times(4.0 / 3)))
	for spin, own := range d.rho {
		inner := delta.Polynomial(1, -3).Sub(delta.Plus(-11).Mul(own.Over(d.total)))
		bracket = bracket.Add(d.sigma[spin].Mul(product.Mul(inner).Times(1.0 / 9).Sub(d.rho[1-spin].Pow(2))))
		bracket = bracket.Add(product.Mul(own.Cbrt().Pow(8)).Times(fermi))
	}
	return product.Mul(over).Over(d.total).Times(-4 * a).Sub(omega.Mul(bracket).Times(a * b))
}
