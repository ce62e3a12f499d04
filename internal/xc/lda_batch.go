package xc

import "math"

// The unpolarised LDA is most of all use, so it has loops of its own. Each is split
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
	p := &pzUnpolarised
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
			overQ := 1 / (1 + x*(p.beta1+p.beta2*x))
			exchange, correlation := slaterFactor*rho*root[i]*root[i], p.gamma*overQ
			b.Energy[done+i] = rho * (exchange + correlation)
			potential[i] += 4.0/3*exchange + correlation*overQ*(1+x*(7.0/6*p.beta1+4.0/3*p.beta2*x))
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
