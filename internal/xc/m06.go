package xc

// m06Correlation scales the uniform gas's correlation between like or unlike spins: by a series in γx²/(1 + γx²),
// plus Van Voorhis and Scuseria's function of x² and z = 2τ/ρ^(5/3) less its uniform value.
type m06Correlation struct {
	gamma, alpha float64
	c, d         [5]float64
}

// The constants of M06-2X: Zhao and Truhlar, Theor. Chem. Acc. 120, 215 (2008).
var (
	m062xExchange = []float64{0.46, -0.2206052, -0.09431788, 2.164494, -2.556466, -14.22133, 15.55044, 35.98078, -27.22754, -39.24093, 15.22808, 15.22227}
	m062xLike     = m06Correlation{
		gamma: 0.06,
		alpha: 0.00515088,
		c:     [5]float64{0.3097855, -5.528642, 13.47420, -32.13623, 28.46742},
		d:     [5]float64{0.6902145, 0.09847204, 0.2214797, -1.968264e-3, -6.775479e-3},
	}
	m062xUnlike = m06Correlation{
		gamma: 0.0031,
		alpha: 0.00304966,
		c:     [5]float64{0.8833596, 33.57972, -70.43548, 49.78271, -18.52891},
		d:     [5]float64{0.1166404, -0.09120847, -0.06726189, 6.720580e-5, 8.448011e-4},
	}
)

func (m m06Correlation) at(x2, z expr) expr {
	over := x2.Add(z).Polynomial(1, m.alpha).Inverse()
	x, y := x2.Mul(over), z.Mul(over)
	h := over.Mul(x.Polynomial(m.d[0], m.d[1], m.d[3]).Add(y.Mul(x.Polynomial(m.d[2], m.d[4]))))
	return one.Sub(x2.Polynomial(1, m.gamma).Inverse()).Polynomial(m.c[:]...).Add(h)
}

func m062x(d density) expr {
	const uniformZ = 9.115599744691194 // (3/5)·(6π²)^(2/3)
	sum := d.bySpinScaling(func(rho, sigma, tau expr) expr {
		w := uniformTau(rho).Over(tau.Plus(b97Floor)).Plus(1).Inverse().Polynomial(1, -2)
		// The series doubles in its last tenth, where τ vanishes. On a grid, an orbital would flatten into terraces to gain that.
		w = levelledOff(w, 0.8, 0.08)
		return pbeExchange(rho, sigma, tau).Mul(w.Polynomial(m062xExchange...))
	})
	unlike := d.total.Mul(uniformCorrelation(wignerSeitz(d.total), d))
	var bothX2, bothZ expr
	for spin, rho := range d.rho {
		x2, z := d.scaledGradient(spin), d.tau[spin].Times(2).Over(rho.Cbrt().Pow(5)).Plus(-uniformZ)
		like := rho.Mul(pwPolarised.at(wignerSeitz(rho)))
		sum = sum.Add(like.Mul(m062xLike.at(x2, z), one.Sub(singleOrbital(rho, faded(d.sigma[spin], rho.Times(2)), d.tau[spin]))))
		unlike, bothX2, bothZ = unlike.Sub(like), bothX2.Add(x2), bothZ.Add(z)
	}
	return sum.Add(unlike.Mul(m062xUnlike.at(bothX2, bothZ)))
}
