package xc

import "math"

// LDA is most of all use, so it has loops of its own. Each is split
// in stages with short chains of dependent operations, which the processor overlaps.

const batch = 64

// roots finds ρ^(−1/3) and √r_s, for the floored density.
func roots(root, sqrtRs *[batch]float64, density []float64) {
	for i, rho := range density {
		root[i] = inverseCbrt(floored(rho))
	}
	for i := range density {
		sqrtRs[i] = math.Sqrt(rsFactor * root[i])
	}
}

func floored(rho float64) float64 { return math.Abs(rho) + 2*densityFloor }

func (lda) addUnpolarised(b *Batch) {
	var root, sqrtRs [batch]float64
	for done := 0; done < len(b.Energy); done += batch {
		part := b.Density[0][done:min(done+batch, len(b.Energy))]
		potential := b.Potential[0][done:]
		roots(&root, &sqrtRs, part)
		for i, rho := range part {
			x := sqrtRs[i]
			if x*x < 1+blendWidth {
				e, v, _ := LDA.Unpolarised(rho, 0)
				b.Energy[done+i] = e
				potential[i] += v
				continue
			}
			rho = floored(rho)
			exchange := slaterFactor * rho * root[i] * root[i]
			correlation, correlationPotential := pzUnpolarised.diluteAt(x)
			b.Energy[done+i] = rho * (exchange + correlation)
			potential[i] += 4.0/3*exchange + correlationPotential
		}
	}
}

// diluteAt is ε and ∂(ρε)/∂ρ at x = √r_s, above the blend.
func (p *perdewZunger) diluteAt(x float64) (eps, potential float64) {
	overQ := 1 / (1 + x*(p.beta1+p.beta2*x))
	eps = p.gamma * overQ
	return eps, eps * overQ * (1 + x*(7.0/6*p.beta1+4.0/3*p.beta2*x))
}

func (lda) addPolarised(b *Batch) {
	// twice is 2ρ of each spin, and cbrt its cube root.
	var twice, cbrt [2][batch]float64
	var total, root, sqrtRs [batch]float64
	for done := 0; done < len(b.Energy); done += batch {
		n := min(batch, len(b.Energy)-done)
		for spin := range twice {
			for i, rho := range b.Density[spin][done:][:n] {
				twice[spin][i] = 2 * (positive(rho) + densityFloor)
				inverse := inverseCbrt(twice[spin][i])
				cbrt[spin][i] = twice[spin][i] * inverse * inverse
			}
		}
		for i := range n {
			total[i] = positive(b.Density[0][done+i]) + positive(b.Density[1][done+i])
		}
		roots(&root, &sqrtRs, total[:n])
		up, down := b.Potential[0][done:][:n], b.Potential[1][done:][:n]
		for i, x := range sqrtRs[:n] {
			if x*x < 1+blendWidth {
				e, v := ldaPolarised([2]float64{twice[0][i] / 2, twice[1][i] / 2})
				b.Energy[done+i] = e
				up[i] += v[0]
				down[i] += v[1]
				continue
			}
			base, basePotential := pzUnpolarised.diluteAt(x)
			full, fullPotential := pzPolarised.diluteAt(x)
			plus, minus := cbrt[0][i]*root[i], cbrt[1][i]*root[i] // (1 ± ζ)^(1/3)
			plusCubed, minusCubed := plus*plus*plus, minus*minus*minus
			f := (plusCubed*plus + minusCubed*minus - 2) * (1 / spinNorm)
			byZeta := (full - base) * (plus - minus) * (4.0 / 3 / spinNorm)
			byDensity := basePotential + f*(fullPotential-basePotential)
			exchange := slaterFactor / 2 * (twice[0][i]*cbrt[0][i] + twice[1][i]*cbrt[1][i])
			b.Energy[done+i] = exchange + floored(total[i])*(base+f*(full-base))
			up[i] += 4.0/3*slaterFactor*cbrt[0][i] + byDensity + byZeta*minusCubed
			down[i] += 4.0/3*slaterFactor*cbrt[1][i] + byDensity - byZeta*plusCubed
		}
	}
}

func (lda) sumUnpolarisedCurvature(density, change []float64) (sum float64) {
	var root, sqrtRs [batch]float64
	p := &pzUnpolarised
	for done := 0; done < len(density); done += batch {
		part := density[done:min(done+batch, len(density))]
		change := change[done:]
		roots(&root, &sqrtRs, part)
		for i, rho := range part {
			x := sqrtRs[i]
			if x*x < 1+blendWidth {
				sum += ldaUnpolarised(rho).bend * change[i] * change[i]
				continue
			}
			// With v = γ·t/q², dv/dρ = −x·(dv/dx)/6ρ.
			q, t := 1+x*(p.beta1+p.beta2*x), 1+x*(7.0/6*p.beta1+4.0/3*p.beta2*x)
			slope := p.gamma * (q*(7.0/6*p.beta1+8.0/3*p.beta2*x) - 2*t*(p.beta1+2*p.beta2*x)) / (q * q * q)
			sum += root[i] * root[i] * (4.0/9*slaterFactor - x*slope*root[i]*(1.0/6)) * change[i] * change[i]
		}
	}
	return sum
}
