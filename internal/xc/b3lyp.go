package xc

import "math"

// b3lyp is Stephens, Devlin, Chabalowski and Frisch's mix, J. Phys. Chem. 98, 11623 (1994), with
// Vosko, Wilk and Nusair's fit to the random-phase approximation, as Gaussian and libxc have it.
type b3lyp struct{}

const (
	b3lypExact = 0.2
	b3lypBecke = 0.72
	b3lypLYP   = 0.81
)

var (
	rpaUnpolarised = vwnFit{a: 0.0310907, x0: -0.409286, b: 13.0720, c: 42.7198}
	rpaPolarised   = vwnFit{a: 0.01554535, x0: -0.743294, b: 20.1231, c: 101.578}
)

func (b3lyp) String() string         { return "b3lyp" }
func (b3lyp) UsesGradient() bool     { return true }
func (b3lyp) exactExchange() float64 { return b3lypExact }

func (f b3lyp) Unpolarised(rho, sigma float64) (e, dRho, dSigma float64) {
	return viaPolarised(f, rho, sigma)
}

func (b3lyp) Polarised(p Point) (e float64, d Point) {
	local, potential := vwnCorrelation(rpaUnpolarised, rpaPolarised, p.Density)
	e, d = leeYangParr(p)
	e = b3lypLYP*e + (1-b3lypLYP)*local
	var x partials
	for s, rho := range p.Density {
		if s == 0 || rho != p.Density[0] || p.Gradient[1] != p.Gradient[0] {
			x = b3lypExchange(rho, square(p.Gradient[s]))
		}
		e += x.e
		d.Density[s] = b3lypLYP*d.Density[s] + (1-b3lypLYP)*potential[s] + x.dRho
		d.Gradient[s] = add(scale(b3lypLYP, d.Gradient[s]), scale(2*x.dSigma, p.Gradient[s]))
	}
	return e, d
}

// b3lypExchange is one spin's local exchange with Becke's correction, Phys. Rev. A 38, 3098 (1988):
// −β·ρ^(4/3)·x²/(1 + 6βx·asinh x), where x = |∇ρ|/ρ^(4/3).
func b3lypExchange(rho, sigma float64) partials {
	const beta, cbrt2 = 0.0042, 1.2599210498948732
	root := inverseCbrt(rho)
	scaled := rho * rho * root * root // ρ^(4/3)
	weight, logSlope := fade(2 * rho)
	perSigma := weight / (scaled * scaled)
	x2 := sigma * perSigma
	x, hypot := math.Sqrt(x2), math.Sqrt(1+x2)
	term := 6 * beta * x * math.Log(x+hypot)
	over := 1 / (1 + term)
	factor := (1-b3lypExact)*cbrt2*slaterFactor - b3lypBecke*beta*x2*over
	factorSlope := -b3lypBecke * beta * over * (1 - over*(term+6*beta*x2/hypot)/2) // by x²
	return partials{
		e:      scaled * factor,
		dRho:   scaled * (4.0/3*factor/rho + factorSlope*x2*(2*logSlope-8.0/3/rho)),
		dSigma: scaled * factorSlope * perSigma,
	}
}

// dual is a value with its derivatives by the two spin densities.
type dual struct{ v, up, down float64 }

func (a dual) plus(b dual) dual      { return dual{v: a.v + b.v, up: a.up + b.up, down: a.down + b.down} }
func (a dual) scaled(f float64) dual { return dual{v: f * a.v, up: f * a.up, down: f * a.down} }

func (a dual) times(b dual) dual {
	return dual{v: a.v * b.v, up: a.up*b.v + a.v*b.up, down: a.down*b.v + a.v*b.down}
}

// through applies a function with that value and slope.
func (a dual) through(value, slope float64) dual {
	return dual{v: value, up: slope * a.up, down: slope * a.down}
}

// leeYangParr is their correlation in the form of Miehlich, Savin, Stoll and Preuss, Chem. Phys. Lett. 157, 200 (1989).
func leeYangParr(p Point) (e float64, d Point) {
	const a, b, c, dd = 0.04918, 0.132, 0.2533, 0.349
	const fermi = 36.46239897876477 // 2^(11/3)·(3/10)·(3π²)^(2/3)
	spins := [2]dual{{v: p.Density[0], up: 1}, {v: p.Density[1], down: 1}}
	total, product := spins[0].plus(spins[1]), spins[0].times(spins[1])
	root := inverseCbrt(total.v)
	inverse, over := root*root*root, 1/(1+dd*root)
	delta := total.through(root*(c+dd*over), -root*inverse/3*(c+dd*over*over))
	omega := -a * b * math.Exp(-c*root) * over * inverse * inverse * inverse * root * root
	front := total.through(omega, omega*(delta.v-11)*inverse/3)

	local := total.through(-4*a*over*inverse, 4*a*over*inverse*inverse*(1-dd*root*over/3))
	mixed := product.times(dual{v: 47.0 / 9}.plus(delta.scaled(-7.0 / 9))).plus(total.times(total).scaled(-4.0 / 3))
	bracket := mixed.scaled(dot(p.Gradient[0], p.Gradient[1]))
	for s, own := range spins {
		power := own.v * own.v * inverseCbrt(own.v) // ρ^(5/3)
		share := own.times(total.through(inverse, -inverse*inverse))
		inner := dual{v: 1}.plus(delta.scaled(-3)).plus(delta.plus(dual{v: -11}).times(share).scaled(-1))
		same := product.times(inner).scaled(1.0 / 9).plus(spins[1-s].times(spins[1-s]).scaled(-1))
		bracket = bracket.plus(same.scaled(square(p.Gradient[s])))
		bracket = bracket.plus(product.times(own.through(power*own.v, 8.0/3*power)).scaled(fermi))
		d.Gradient[s] = add(scale(2*omega*same.v, p.Gradient[s]), scale(omega*mixed.v, p.Gradient[1-s]))
	}
	sum := product.times(local).plus(front.times(bracket))
	d.Density = [2]float64{sum.up, sum.down}
	return sum.v, d
}
