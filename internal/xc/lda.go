package xc

import "math"

const (
	rsFactor     = 0.6203504908994001  // (3/4π)^(1/3): r_s = rsFactor·ρ^(−1/3)
	slaterFactor = -0.7385587663820224 // −(3/4)(3/π)^(1/3)
	spinNorm     = 0.5198420997897464  // 2^(4/3) − 2
)

type lda struct{}

func (lda) String() string     { return "lda" }
func (lda) UsesGradient() bool { return false }

func (lda) Unpolarised(rho, _ float64) (e, dRho, dSigma float64) {
	total := ldaUnpolarised(rho)
	return total.value, total.slope, 0
}

func (lda) Polarised(p Point) (e float64, d Point) {
	e, d.Density = ldaPolarised(p.Density)
	return e, d
}

func (lda) curvature(spins int, p, change Point) float64 {
	if spins == 2 {
		return ldaPolarisedCurvature(floor(p.Density), change.Density)
	}
	return ldaUnpolarised(p.Density[0]).bend * change.Density[0] * change.Density[0]
}

func ldaUnpolarised(rho float64) curve {
	rho = max(rho, 0) + 2*densityFloor
	root := inverseCbrt(rho)
	x := slater(rho, root)
	c := timesDensity(rho, root, pzUnpolarised.at(rsFactor*root))
	return curve{value: x.value + c.value, slope: x.slope + c.slope, bend: x.bend + c.bend}
}

// curve is a function with its first two derivatives.
type curve struct{ value, slope, bend float64 }

// slater is the exchange energy as a function of ρ; root is ρ^(−1/3).
func slater(rho, root float64) curve {
	bend := slaterFactor * root * root
	return curve{bend * rho * rho, 4.0 / 3 * bend * rho, 4.0 / 9 * bend}
}

// timesDensity turns ε as a function of r_s into ρ·ε as a function of ρ.
func timesDensity(rho, root float64, eps curve) curve {
	rs := rsFactor * root
	return curve{rho * eps.value, eps.value - rs*eps.slope*(1.0/3), rs * (rs*eps.bend - 2*eps.slope) * root * root * root * (1.0 / 9)}
}

// perdewZunger is a fit of Phys. Rev. B 23, 5048 (1981).
type perdewZunger struct{ gamma, beta1, beta2, a, b, c, d float64 }

var (
	pzUnpolarised = perdewZunger{-0.1423, 1.0529, 0.3334, 0.0311, -0.048, 0.0020, -0.0116}
	pzPolarised   = perdewZunger{-0.0843, 1.3981, 0.2611, 0.01555, -0.0269, 0.0007, -0.0048}
)

// The fit's two branches differ by 3e-5 Ha at r_s = 1. On a grid the energy would jump by 1e-7 Ha whenever
// a point crossed over, which spoils line searches and finite differences. So they are blended within this
// distance of r_s = 1, symmetrically, which changes a molecule's energy by about as much as one such jump.
const blendWidth = 0.04

func (p *perdewZunger) at(rs float64) curve {
	x := (rs - 1) / blendWidth
	if x >= 1 {
		return p.dilute(rs)
	}
	log := math.Log(rs)
	dense := curve{p.a*log + p.b + (p.c*log+p.d)*rs, p.a/rs + p.c*(log+1) + p.d, (p.c - p.a/rs) / rs}
	if x <= -1 {
		return dense
	}
	// The quintic step from 0 to 1, with two continuous derivatives.
	step := curve{0.5 + x*(15-x*x*(10-3*x*x))/16, 15 * (1 - x*x) * (1 - x*x) / (16 * blendWidth), -15 * x * (1 - x*x) / (4 * blendWidth * blendWidth)}
	dilute := p.dilute(rs)
	gap := curve{dilute.value - dense.value, dilute.slope - dense.slope, dilute.bend - dense.bend}
	return curve{
		dense.value + step.value*gap.value,
		dense.slope + step.value*gap.slope + step.slope*gap.value,
		dense.bend + step.value*gap.bend + 2*step.slope*gap.slope + step.bend*gap.value,
	}
}

func (p *perdewZunger) dilute(rs float64) curve {
	// ε = γ/q with q = 1 + β₁√r_s + β₂r_s. One division gives both 1/q and 1/√r_s.
	root := math.Sqrt(rs)
	q := 1 + p.beta1*root + p.beta2*rs
	both := 1 / (q * root)
	overQ, overRoot := both*root, both*q
	eps, growth := p.gamma*overQ, (p.beta1/2*overRoot+p.beta2)*overQ
	return curve{eps, -eps * growth, eps * (2*growth*growth + p.beta1/4*overRoot*overRoot*overRoot*overQ)}
}

// spinInterpolation is f(ζ) = ((1+ζ)^(4/3) + (1−ζ)^(4/3) − 2)/(2^(4/3) − 2).
// It takes 1+ζ and 1−ζ, which keep their digits when one spin is nearly absent.
func spinInterpolation(plus, minus float64) curve {
	p, m := inverseCbrt(plus), inverseCbrt(minus)
	p, m = p*p, m*m
	return curve{(p*plus*plus + m*minus*minus - 2) / spinNorm, 4.0 / 3 * (p*plus - m*minus) / spinNorm, 4.0 / 9 * (p + m) / spinNorm}
}

// pzSpinParts splits the correlation energy as base(ρ) + extra(ρ)·f(ζ).
func pzSpinParts(rho [2]float64) (base, extra, f curve) {
	total := rho[0] + rho[1]
	root := inverseCbrt(total)
	u, p := pzUnpolarised.at(rsFactor*root), pzPolarised.at(rsFactor*root)
	return timesDensity(total, root, u),
		timesDensity(total, root, curve{p.value - u.value, p.slope - u.slope, p.bend - u.bend}),
		spinInterpolation(2*rho[0]/total, 2*rho[1]/total)
}

// Exchange follows from spin scaling: e_x[ρ↑, ρ↓] = ½(e_x[2ρ↑] + e_x[2ρ↓]).
func ldaPolarised(rho [2]float64) (e float64, potential [2]float64) {
	total := rho[0] + rho[1]
	base, extra, f := pzSpinParts(rho)
	e = base.value + extra.value*f.value
	dZeta := zetaSlopes(rho[0]/total, rho[1]/total, total)
	for s, r := range rho {
		x := slater(2*r, inverseCbrt(2*r))
		e += x.value / 2
		potential[s] = x.slope + base.slope + extra.slope*f.value + extra.value*f.slope*dZeta[s]
	}
	return e, potential
}

// zetaSlopes is ∂ζ/∂ρ↑ and ∂ζ/∂ρ↓, from each spin's share of the total density.
func zetaSlopes(up, down, total float64) [2]float64 {
	return [2]float64{2 * down / total, -2 * up / total}
}

func ldaPolarisedCurvature(rho, change [2]float64) float64 {
	total, dTotal := rho[0]+rho[1], change[0]+change[1]
	base, extra, f := pzSpinParts(rho)
	slopes := zetaSlopes(rho[0]/total, rho[1]/total, total)
	dZeta := slopes[0]*change[0] + slopes[1]*change[1]
	sum := (base.bend+extra.bend*f.value)*dTotal*dTotal + 2*extra.slope*f.slope*dTotal*dZeta +
		extra.value*dZeta*(f.bend*dZeta-2*f.slope*dTotal/total)
	for s, r := range rho {
		sum += 2 * slater(2*r, inverseCbrt(2*r)).bend * change[s] * change[s]
	}
	return sum
}
