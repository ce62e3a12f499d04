package hamiltonian

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/poisson"
	"ksdft/internal/pseudo"
	"ksdft/internal/pseudo/paw"
)

// charge is a density on the grid with the moments of its compensation charges, by ion; or the energy's derivative by those.
type charge struct {
	field   grid.Field
	moments []paw.Moments
}

// coulomb is the interaction of such charges. With wide Gaussians ĝ on the grid for the narrow g (see paw.Species),
//
//	(n + Qg|n + Qg) = (n + Qĝ|n + Qĝ) + 2∫n·Q·v̂ + Q·M·Q.
//
// Without PAW ions it is the first term alone.
type coulomb struct {
	system *System
	layout *poisson.Layout
	double *poisson.Solver[float64]
	single *poisson.Solver[float32] // nil until it is needed
	// wide and multipoles are nil without PAW ions.
	wide       *centred[float64]
	wideIons   []int // the ion of each set of wide's functions
	multipoles *multipoles
}

// The two halves of an ion's wide functions.
const (
	wideCharge    = 0
	widePotential = paw.Multipoles
)

func (p Physics) hasPAW() bool {
	return slices.ContainsFunc(p.Ions, func(ion Ion) bool { return ion.PAW != nil })
}

func wideOf(ion Ion) []pseudo.Harmonic {
	if ion.PAW == nil {
		return nil
	}
	return ion.PAW.Wide
}

func newCoulomb(s *System) *coulomb {
	layout := poisson.NewLayout(s.Grid.Shape)
	c := &coulomb{system: s, layout: layout, double: poisson.NewSolver[float64](s.Grid, layout)}
	for a, ion := range s.Ions {
		if ion.PAW != nil {
			c.wideIons = append(c.wideIons, a)
		}
	}
	return c
}

// coulombMemory counts the kernel, in both precisions the box and this rank's share of the spectra, and the wide functions.
func coulombMemory(p Physics, size Size) float64 {
	bytes := size.PoissonPoints * (8 + 13 + 26/size.Ranks)
	for _, ion := range p.Ions {
		bytes += 4.2 * math.Pow(pseudo.Reach(wideOf(ion))/size.Spacing, 3) * 16 * paw.Multipoles / size.Ranks
	}
	return bytes
}

func (c *coulomb) place() {
	if c.wideIons != nil {
		c.wide = newCentred[float64](c.system, wideOf, valueSampler)
		c.multipoles = newMultipoles(c.system.Ions)
	}
}

// fieldSolver is a Poisson solver of either precision.
type fieldSolver interface {
	Solve(potential, density grid.Field)
	SelfInteraction(density grid.Field) float64
}

func (c *coulomb) solver(single bool) fieldSolver {
	if !single {
		return c.double
	}
	if c.single == nil {
		c.single = poisson.NewSolver[float32](c.system.Grid, c.layout)
	}
	return c.single
}

// spread sets out to in + Σ q·ĝ, or in + Σ q·v̂.
func (c *coulomb) spread(out, in grid.Field, half int, q []paw.Moments) {
	g := c.system.Grid
	scale := 1 / math.Sqrt(g.Volume())
	g.For(func(w *block.Worker) {
		copy(out[w.Lo:w.Hi], in[w.Lo:])
		if c.wide == nil {
			return
		}
		c.wide.within(w.Lo, w.Hi, func(piece centredPiece[float64]) {
			m := &q[c.wideIons[piece.first/(2*paw.Multipoles)]]
			for i, p := range piece.points {
				v := (*paw.Moments)(piece.values.Data[i*piece.values.Stride+half:])
				out[p] += scale * ((m[0]*v[0] + m[1]*v[1] + m[2]*v[2]) + (m[3]*v[3] + m[4]*v[4] + m[5]*v[5]) + (m[6]*v[6] + m[7]*v[7] + m[8]*v[8]))
			}
		})
	})
}

// gather is ∫f·ĝ, or ∫f·v̂, for each ion.
func (c *coulomb) gather(f grid.Field, half int) []paw.Moments {
	g := c.system.Grid
	moments := make([]paw.Moments, len(c.system.Ions))
	if c.wide == nil {
		return moments
	}
	sums := make([]float64, len(c.wideIons)*paw.Multipoles)
	g.Sum(sums, func(w *block.Worker) {
		c.wide.within(w.Lo, w.Hi, func(piece centredPiece[float64]) {
			m := (*paw.Moments)(w.Sums[piece.first/2:])
			m0, m1, m2, m3, m4, m5, m6, m7, m8 := m[0], m[1], m[2], m[3], m[4], m[5], m[6], m[7], m[8]
			for i, p := range piece.points {
				x, v := f[p], (*paw.Moments)(piece.values.Data[i*piece.values.Stride+half:])
				m0, m1, m2 = m0+x*v[0], m1+x*v[1], m2+x*v[2]
				m3, m4, m5 = m3+x*v[3], m4+x*v[4], m5+x*v[5]
				m6, m7, m8 = m6+x*v[6], m7+x*v[7], m8+x*v[8]
			}
			*m = paw.Moments{m0, m1, m2, m3, m4, m5, m6, m7, m8}
		})
	})
	for i, a := range c.wideIons {
		block.Combine(moments[a][:], math.Sqrt(g.Volume()), sums[i*paw.Multipoles:], 0, sums[i*paw.Multipoles:])
	}
	return moments
}

// momentPotential is the derivative of ½(rho|rho) by rho's moments. smooth is the potential of n + Qĝ.
func (c *coulomb) momentPotential(rho charge, smooth grid.Field) (potential, ofField []paw.Moments) {
	potential, ofField = c.gather(smooth, wideCharge), c.gather(rho.field, widePotential)
	if c.multipoles != nil {
		c.multipoles.addPotential(potential, rho.moments)
	}
	for a := range potential {
		block.Combine(potential[a][:], 1, potential[a][:], 1, ofField[a][:])
	}
	return potential, ofField
}

// selfInteraction is (rho|rho). It overwrites scratch.
func (c *coulomb) selfInteraction(rho charge, scratch grid.Field, single bool) float64 {
	c.spread(scratch, rho.field, wideCharge, rho.moments)
	sum := c.solver(single).SelfInteraction(scratch)
	if c.multipoles == nil {
		return sum
	}
	near := make([]paw.Moments, len(rho.moments))
	c.multipoles.addPotential(near, rho.moments)
	return sum + dotMoments(rho.moments, near) + 2*dotMoments(rho.moments, c.gather(rho.field, widePotential))
}

func (c *coulomb) wideGradients() *centred[float64] {
	return newCentred[float64](c.system, wideOf, gradientSampler)
}

// addWideForces adds Σ q·∫f·∇ĝ for one pair of q and f, and the like with v̂ for another.
func (c *coulomb) addWideForces(forces []molecule.Vector, onCharge, onPotential charge) {
	const width = 6 * paw.Multipoles
	g, gradients := c.system.Grid, c.wideGradients()
	sums := make([]float64, 3*len(forces))
	g.Sum(sums, func(w *block.Worker) {
		gradients.within(w.Lo, w.Hi, func(piece centredPiece[float64]) {
			a := c.wideIons[piece.first/width]
			fields, products := block.Scratch[float64](w, block.ChunkSlot, 2, len(piece.points)), block.Scratch[float64](w, block.OverlapSlot, 2, width)
			for i, p := range piece.points {
				fields.Data[i], fields.Data[fields.Stride+i] = onCharge.field[p], onPotential.field[p]
			}
			block.Product(products, fields, piece.values, 0)
			for k := range width / 2 {
				w.Sums[3*a+k%3] += onCharge.moments[a][k/3]*products.At(0, k) + onPotential.moments[a][k/3]*products.At(1, width/2+k)
			}
		})
	})
	floats.Scale(math.Sqrt(g.Volume()), sums)
	addVectors(forces, molecule.Vectors(sums))
}

// moments are those of the compensation charges for some density matrices, summed.
func (s *System) moments(matrices ...[]float64) []paw.Moments {
	q := make([]paw.Moments, len(s.Ions))
	for a, ion := range s.Ions {
		for spin := 0; ion.PAW != nil && spin < len(matrices); spin++ {
			own := ion.PAW.Moments(s.layout.matrix(matrices[spin], a).Data)
			block.Combine(q[a][:], 1, q[a][:], 1, own[:])
		}
	}
	return q
}
