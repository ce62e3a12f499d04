package xc

import "math"

const wb97Omega = 0.3 // per bohr

// b97 is a functional of Becke's 1997 kind with short-range exchange: the uniform gas's exchange, and its correlation
// between like and unlike spins, each times a series in u = γs²/(1 + γs²) and w = (t − 1)/(t + 1), where t = τ_uniform/τ.
type b97 struct {
	omega                  float64
	exchange, like, unlike []b97Term
}

// b97Term is c·wⁱ·uʲ.
type b97Term struct {
	c    float64
	w, u int
}

// Mardirossian and Head-Gordon, Phys. Chem. Chem. Phys. 16, 9904 (2014), and J. Chem. Phys. 144, 214110 (2016).
var (
	wb97xv = b97{
		omega:    wb97Omega,
		exchange: []b97Term{{c: 0.833}, {c: 0.603, u: 1}, {c: 1.194, u: 2}},
		like:     []b97Term{{c: 0.556}, {c: -0.257, u: 1}},
		unlike:   []b97Term{{c: 1.219}, {c: -1.850, u: 1}},
	}
	wb97mv = b97{
		omega:    wb97Omega,
		exchange: []b97Term{{c: 0.85}, {c: 1.007, u: 1}, {c: 0.259, w: 1}},
		like:     []b97Term{{c: 0.443}, {c: -1.437, u: 4}, {c: -4.535, w: 1}, {c: -3.39, w: 2}, {c: 4.278, w: 4, u: 3}},
		unlike:   []b97Term{{c: 1}, {c: 1.358, w: 1}, {c: 2.924, w: 2}, {c: -8.812, w: 2, u: 1}, {c: -1.39, w: 6}, {c: 9.142, w: 6, u: 1}},
	}
)

// Chai and Head-Gordon, Phys. Chem. Chem. Phys. 10, 6615 (2008).
var wb97xd = b97{
	omega:    0.2,
	exchange: powersOfU(0.777964, 0.661160, 0.574541, -5.25671, 11.6386),
	like:     powersOfU(1, -6.90539, 31.3343, -51.0533, 26.4423),
	unlike:   powersOfU(1, 1.79413, -12.0477, 14.0847, -8.50809),
}

func powersOfU(coefficients ...float64) (terms []b97Term) {
	for power, c := range coefficients {
		terms = append(terms, b97Term{c: c, u: power})
	}
	return terms
}

func series(terms []b97Term, gamma float64, s2, t expr) (sum expr) {
	u, w := one.Sub(s2.Polynomial(1, gamma).Inverse()), t.Plus(1).Inverse().Polynomial(1, -2)
	for _, term := range terms {
		sum = sum.Add(w.Pow(term.w).Mul(u.Pow(term.u)).Times(term.c))
	}
	return sum
}

func (f b97) energy(d density) (sum expr) {
	unlike := d.total.Mul(uniformCorrelation(wignerSeitz(d.total), d))
	var meanS2, meanT expr
	for spin, rho := range d.rho {
		twice := rho.Times(2)
		s2, t := d.scaledGradient(spin), one
		if d.tau[spin] != (expr{}) {
			t = uniformTau(twice).Over(d.tau[spin].Times(2).Plus(b97Floor))
		}
		exchange := slater(twice).Times(0.5).Mul(attenuation(twice.Cbrt().Inverse().Times(f.omega / (2 * fermiFactor))))
		like := rho.Mul(pwPolarised.at(wignerSeitz(rho)))
		sum = sum.Add(exchange.Mul(series(f.exchange, 0.004, s2, t))).Add(like.Mul(series(f.like, 0.2, s2, t)))
		unlike, meanS2, meanT = unlike.Sub(like), meanS2.Add(s2.Times(0.5)), meanT.Add(t.Times(0.5))
	}
	return sum.Add(unlike.Mul(series(f.unlike, 0.006, meanS2, meanT)))
}

const b97Floor = 1e-10

// attenuation is the short-range share of the uniform gas's exchange, at a = ω/2k_F. For large a it takes a series, which keeps its digits.
func attenuation(a expr) expr {
	const joint = 1.35
	small := a.AtMost(joint)
	half := small.Inverse().Times(0.5)
	bracket := half.Erf().Times(math.Sqrt(math.Pi)).Add(small.Polynomial(0, -3, 0, 4)).Add(small.Polynomial(0, 2, 0, -4).Mul(half.Pow(2).Times(-1).Exp()))
	large := a.AtLeast(joint).Inverse().Pow(2).Polynomial(0, 1.0/36, -1.0/960, 1.0/26880, -1.0/829440, 1.0/28385280, -1.0/1073479680)
	return a.IfBelow(joint, one.Sub(small.Mul(bracket).Times(8.0/3)), large)
}
