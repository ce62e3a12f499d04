package xc

import "math"

// PBE is most of the work outside the orbitals, so it has loops of its own, on tables. They are split
// in stages with short chains of dependent operations, which the processor overlaps.

const pbeRatio = pbeBeta / pbeGamma

func tableOf(fit *perdewWang) func() *octaveTable {
	return ofDensity(func(rs float64) float64 {
		eps, _ := fit.at(rs)
		return eps
	})
}

var (
	unpolarisedTable = tableOf(&pwUnpolarised)
	polarisedTable   = tableOf(&pwPolarised)
	stiffnessTable   = tableOf(&pwMinusStiffness)
	// factorTable is PBE's A without spin polarisation.
	factorTable = ofDensity(func(rs float64) float64 {
		eps, _ := pwUnpolarised.at(rs)
		return pbeRatio / math.Expm1(-eps/pbeGamma)
	})
)

// pbeRun is up to batch points of one density, and what is found for them. Energies and derivatives are summed.
type pbeRun struct {
	n int
	// perSigma is the faded ρ^(−7/3), and logSlope the fading's ρ·d(ln w)/dρ.
	rho, sigma, root, perSigma, logSlope [batch]float64
	e, dRho, dSigma                      [batch]float64
}

// prepare follows the setting of n, rho and sigma.
func (r *pbeRun) prepare() {
	for i, rho := range r.rho[:r.n] {
		r.root[i] = inverseCbrt(rho)
	}
	for i, rho := range r.rho[:r.n] {
		inverse := 1 / (rho*rho + fadeThreshold*fadeThreshold)
		r.perSigma[i] = inverse * r.root[i]
		r.logSlope[i] = 2 * fadeThreshold * fadeThreshold * inverse
		r.e[i], r.dRho[i], r.dSigma[i] = 0, 0, 0
	}
}

// addExchange is pbeExchange, times share.
func (r *pbeRun) addExchange(share float64) {
	for i, rho := range r.rho[:r.n] {
		perSigma := r.perSigma[i] * r.root[i] * (1 / (4 * fermiFactor * fermiFactor))
		s2 := r.sigma[i] * perSigma
		damp := 1 / (1 + pbeMu/pbeKappa*s2)
		factor, factorSlope := 1+pbeKappa*(1-damp), pbeMu*damp*damp
		eps := share * slaterFactor * rho * r.root[i] * r.root[i]
		r.e[i] += rho * eps * factor
		r.dRho[i] += eps * (4.0/3*factor + factorSlope*s2*(r.logSlope[i]-8.0/3))
		r.dSigma[i] += rho * eps * factorSlope * perSigma
	}
}

// correlationInputs are ε, A and φ at each point. The slopes are ρ·∂/∂ρ.
type correlationInputs struct {
	eps, epsSlope, a, aSlope [batch]float64
	// g is γφ³, and overPhi2 is 1/φ².
	g, overPhi2 [batch]float64
	// For the derivative by ζ, addCorrelation leaves H, t²·∂H/∂t² and ∂H/∂A.
	h, hT2, hA [batch]float64
}

// addCorrelation is pbeCorrelation, but for the derivative by ζ.
func (r *pbeRun) addCorrelation(c *correlationInputs) {
	var inner [batch]float64
	for i, rho := range r.rho[:r.n] {
		perSigma := r.perSigma[i] * c.overPhi2[i] * (math.Pi / (16 * fermiFactor))
		t2 := r.sigma[i] * perSigma
		y := c.a[i] * t2
		bottom := 1 + y + y*y
		top := bottom + pbeRatio*t2*(1+y)
		both := 1 / (top * bottom)
		inner[i] = top * top * both
		common := c.g[i] * pbeRatio * both
		c.hT2[i] = common * (1 + 2*y) * t2
		c.hA[i] = -common * t2 * t2 * y * (2 + y)
		r.dSigma[i] += rho * common * (1 + 2*y) * perSigma
	}
	log := logTable()
	for i, rho := range r.rho[:r.n] {
		x := max(inner[i], 1)
		c.h[i] = c.g[i] * log.piece(x).value(x)
		r.e[i] += rho * (c.eps[i] + c.h[i])
		r.dRho[i] += c.eps[i] + c.h[i] + c.epsSlope[i] + c.hA[i]*c.aSlope[i] + c.hT2[i]*(r.logSlope[i]-7.0/3)
	}
}

func positive(rho float64) float64 {
	if rho > 0 {
		return rho
	}
	return 0
}

func (f pbe) addUnpolarised(b *Batch) {
	var r pbeRun
	var c correlationInputs
	uniform, factor := unpolarisedTable(), factorTable()
	for done := 0; done < len(b.Energy); done += batch {
		r.n = min(batch, len(b.Energy)-done)
		x, y, z := b.Gradient[0][0][done:][:r.n], b.Gradient[0][1][done:][:r.n], b.Gradient[0][2][done:][:r.n]
		for i, rho := range b.Density[0][done:][:r.n] {
			rho = positive(rho) + 2*densityFloor
			r.rho[i], r.sigma[i] = rho, x[i]*x[i]+y[i]*y[i]+z[i]*z[i]
			eps, a := uniform.piece(rho), factor.piece(rho)
			c.eps[i], c.epsSlope[i] = eps.value(rho), rho*eps.slope(rho)
			c.a[i], c.aSlope[i] = a.value(rho), rho*a.slope(rho)
			c.g[i], c.overPhi2[i] = pbeGamma, 1
		}
		r.prepare()
		r.addExchange(1 - f.exact)
		r.addCorrelation(&c)
		copy(b.Energy[done:], r.e[:r.n])
		potential := b.Potential[0][done:][:r.n]
		for i := range potential {
			potential[i] += r.dRho[i]
			twice := 2 * r.dSigma[i]
			x[i], y[i], z[i] = twice*x[i], twice*y[i], twice*z[i]
		}
	}
}

// spinInputs are ∂ε/∂ζ, ∂A/∂ζ and ∂(ln φ)/∂ζ.
type spinInputs struct{ eps, a, logPhi [batch]float64 }

// setPolarised fills the inputs for the densities in total, with the polarisations zeta.
func (c *correlationInputs) setPolarised(dZeta *spinInputs, total *pbeRun, zeta *[batch]float64) {
	var up, down [batch]float64
	for i, z := range zeta[:total.n] {
		up[i], down[i] = inverseCbrt(1+z+zetaMargin), inverseCbrt(1-z+zetaMargin)
	}
	uniform, polarised, stiffness := unpolarisedTable(), polarisedTable(), stiffnessTable()
	for i, rho := range total.rho[:total.n] {
		const overBend = 9 * spinNorm / 8 // 1/f″(0)
		u, du := uniform.at(rho)
		p, dp := polarised.at(rho)
		m, dm := stiffness.at(rho)
		z := zeta[i]
		plus, minus := (1+z+zetaMargin)*up[i], (1-z+zetaMargin)*down[i] // to the power 2/3
		f := (plus*plus + minus*minus - 2) * (1 / spinNorm)
		fSlope := (plus*up[i] - minus*down[i]) * (4.0 / 3 / spinNorm)
		z3 := z * z * z
		extra := (p-u)*z3*z - m*(1-z3*z)*overBend
		c.eps[i] = u + f*extra
		c.epsSlope[i] = rho * (du + f*((dp-du)*z3*z-dm*(1-z3*z)*overBend))
		dZeta.eps[i] = fSlope*extra + f*4*z3*(p-u+m*overBend)
		phi := (plus + minus) / 2
		overPhi := 1 / phi
		c.g[i], c.overPhi2[i] = pbeGamma*phi*phi*phi, overPhi*overPhi
		dZeta.logPhi[i] = (up[i] - down[i]) * overPhi * (1.0 / 3)
		up[i] = c.overPhi2[i] * overPhi * (1 / pbeGamma) // 1/g from here on
	}
	for i, overG := range up[:total.n] {
		c.a[i] = math.Exp(-c.eps[i]*overG) - 1
	}
	for i, overG := range up[:total.n] {
		a := pbeRatio / c.a[i]
		byEps := a * (a + pbeRatio) * overG * (1 / pbeRatio)
		c.a[i], c.aSlope[i] = a, byEps*c.epsSlope[i]
		dZeta.a[i] = byEps * (dZeta.eps[i] - 3*c.eps[i]*dZeta.logPhi[i])
	}
}

func (f pbe) addPolarised(b *Batch) {
	var total, own pbeRun
	var c correlationInputs
	var dZeta spinInputs
	var zeta [batch]float64
	var sum [3][batch]float64
	for done := 0; done < len(b.Energy); done += batch {
		total.n = min(batch, len(b.Energy)-done)
		own.n = total.n
		for i := range total.n {
			up, down := positive(b.Density[0][done+i])+densityFloor, positive(b.Density[1][done+i])+densityFloor
			total.rho[i], total.sigma[i], zeta[i] = up+down, 0, (up-down)/(up+down)
		}
		for axis := range sum {
			down := b.Gradient[1][axis][done:][:total.n]
			for i, up := range b.Gradient[0][axis][done:][:total.n] {
				sum[axis][i] = up + down[i]
				total.sigma[i] += sum[axis][i] * sum[axis][i]
			}
		}
		total.prepare()
		c.setPolarised(&dZeta, &total, &zeta)
		total.addCorrelation(&c)
		for spin, sign := range []float64{1, -1} {
			g := &b.Gradient[spin]
			x, y, z := g[0][done:][:own.n], g[1][done:][:own.n], g[2][done:][:own.n]
			for i, rho := range b.Density[spin][done:][:own.n] {
				own.rho[i], own.sigma[i] = 2*(positive(rho)+densityFloor), 4*(x[i]*x[i]+y[i]*y[i]+z[i]*z[i])
			}
			own.prepare()
			own.addExchange(1 - f.exact)
			potential := b.Potential[spin][done:][:own.n]
			for i := range potential {
				byZeta := dZeta.eps[i] + c.hA[i]*dZeta.a[i] + (3*c.h[i]-2*c.hT2[i])*dZeta.logPhi[i]
				potential[i] += own.dRho[i] + total.dRho[i] + byZeta*(sign-zeta[i])
				total.e[i] += own.e[i] / 2
				ofOwn, ofSum := 4*own.dSigma[i], 2*total.dSigma[i]
				x[i], y[i], z[i] = ofOwn*x[i]+ofSum*sum[0][i], ofOwn*y[i]+ofSum*sum[1][i], ofOwn*z[i]+ofSum*sum[2][i]
			}
		}
		copy(b.Energy[done:], total.e[:total.n])
	}
}
