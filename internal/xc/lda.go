package xc

// lda is Slater exchange with Perdew and Zunger's correlation.
func lda(d density) expr { return localExchange(d).Add(localCorrelation(d)) }

func localCorrelation(d density) expr {
	rs := wignerSeitz(d.total)
	return d.total.Mul(between(pzUnpolarised.at(rs), pzPolarised.at(rs), d.spinInterpolation()))
}

func localExchange(d density) expr {
	return d.bySpinScaling(func(rho, _, _ expr) expr { return slater(rho) })
}

// perdewZunger is a fit of Phys. Rev. B 23, 5048 (1981).
type perdewZunger struct{ gamma, beta1, beta2, a, b, c, d float64 }

var (
	pzUnpolarised = perdewZunger{gamma: -0.1423, beta1: 1.0529, beta2: 0.3334, a: 0.0311, b: -0.048, c: 0.0020, d: -0.0116}
	pzPolarised   = perdewZunger{gamma: -0.0843, beta1: 1.3981, beta2: 0.2611, a: 0.01555, b: -0.0269, c: 0.0007, d: -0.0048}
)

// The fit's two branches differ by 3e-5 Ha at r_s = 1. On a grid the energy would jump by 1e-7 Ha whenever
// a point crossed over, which spoils line searches and finite differences. So they are blended within this
// distance of r_s = 1, symmetrically, which changes a molecule's energy by about as much as one such jump.
const blendWidth = 0.04

func (p perdewZunger) at(rs expr) expr {
	near := rs.AtMost(2) // the dense branch is of no use beyond, and would cost digits
	dense := near.Log().Mul(near.Polynomial(p.a, p.c)).Add(near.Polynomial(p.b, p.d))
	dilute := rs.Sqrt().Polynomial(1, p.beta1, p.beta2).Inverse().Times(p.gamma)
	x := near.Plus(-1).Times(1 / blendWidth).AtLeast(-1).AtMost(1)
	// The quintic step from 1 to 0 has two continuous derivatives.
	return between(dilute, dense, x.Mul(x.Pow(2).Polynomial(-15, 10, -3)).Times(1.0/16).Plus(0.5))
}
