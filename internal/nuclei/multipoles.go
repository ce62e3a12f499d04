package nuclei

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/pseudo/paw"
)

// Multipoles holds the Coulomb energies between atoms that neither the grid nor the ions' repulsion has:
//
//	½·Q·M·Q + Q·field + constant.
//
// M is the difference between the narrow compensation charges and the wide ones on the grid. field is the
// potential of the other atoms' cores. constant corrects the repulsion of cores that overlap.
type Multipoles struct {
	team     parallel.Team
	ions     []Ion
	near     []nearPair
	Field    []paw.Moments
	Constant float64
}

// nearPair has M between atoms a and b, indexed by b's multipole first.
type nearPair struct {
	a, b   int
	kernel paw.Kernel
	matrix [paw.Multipoles]paw.Moments
}

// wideReach is the distance, in widths, from which two wide Gaussians act as points to 1e-10.
const wideReach = 6.8

// reach is the radius beyond which the ion's core and compensation charge act as points.
func (ion Ion) reach() float64 {
	if ion.PAW == nil {
		return 0
	}
	return ion.PAW.Reach
}

func (ion Ion) coreSpectrum() []float64 {
	if ion.PAW == nil {
		return slices.Repeat([]float64{-ion.Charge}, paw.SpectrumLength)
	}
	return ion.PAW.CoreSpectrum
}

// pairKernels are those of ion a's charges with ion b's.
type pairKernels struct {
	// withCore is for a's compensation charge and b's core; cores and compensations are corrections.
	withCore, cores, compensations paw.Kernel
	near                           bool
}

func kernelsOf(a, b Ion, separation *paw.Separation) (k pairKernels) {
	d := a.Position.Minus(b.Position)
	k.withCore = paw.PointKernel(-b.Charge, d)
	k.cores = paw.PointKernel(0, d)
	overlap := d.Norm() < a.reach()+b.reach()
	k.near = b.PAW != nil && d.Norm() < wideReach*max(a.PAW.WideWidth, b.PAW.WideWidth)
	if overlap || k.near {
		separation.Set(d)
	}
	if overlap {
		k.withCore = separation.Kernel(a.PAW.NarrowSpectrum, b.coreSpectrum())
		k.cores = separation.Kernel(a.PAW.CoreSpectrum, b.coreSpectrum()).Minus(paw.PointKernel(a.Charge*b.Charge, d))
	}
	if k.near {
		narrow := separation.Kernel(a.PAW.NarrowSpectrum, b.PAW.NarrowSpectrum)
		k.compensations = narrow.Minus(separation.Kernel(a.PAW.WideSpectrum, b.PAW.WideSpectrum))
	}
	return k
}

// eachPair visits, on many threads, each PAW ion a with every other ion b. share is the part of the pair's core energy that is a's.
func eachPair(team parallel.Team, ions []Ion, visit func(a, b int, k *pairKernels, share float64)) {
	separations := make([]paw.Separation, team.Threads())
	team.Each(len(ions), func(worker, a int) {
		for b := range ions {
			if b == a || ions[a].PAW == nil {
				continue
			}
			k, share := kernelsOf(ions[a], ions[b], &separations[worker]), 0.5
			if ions[b].PAW == nil {
				share = 1
			}
			visit(a, b, &k, share)
		}
	})
}

func newMultipoles(team parallel.Team, ions []Ion) *Multipoles {
	m := &Multipoles{team: team, ions: ions, Field: make([]paw.Moments, len(ions))}
	near, constants := make([][]nearPair, len(ions)), make([]float64, len(ions))
	eachPair(team, ions, func(a, b int, k *pairKernels, share float64) {
		field := k.withCore.OnFirst([3]int{})
		floats.Add(m.Field[a][:], field[:])
		constants[a] += share * k.cores.Derivative([3]int{})
		if k.near && b < a {
			near[a] = append(near[a], nearPair{a: a, b: b, kernel: k.compensations, matrix: k.compensations.Between([3]int{})})
		}
	})
	m.near = slices.Concat(near...)
	m.Constant = floats.Sum(constants)
	return m
}

// AddPotential adds M·q to potential.
func (m *Multipoles) AddPotential(potential, q []paw.Moments) {
	m.AddPotentialWithout(nil, potential, q)
}

// AddPotentialWithout may leave out some ions, which have no charge and whose potential is not needed.
func (m *Multipoles) AddPotentialWithout(skipped []bool, potential, q []paw.Moments) {
	for a, ion := range m.ions {
		for harmonic := 0; ion.PAW != nil && harmonic < paw.Multipoles; harmonic++ {
			potential[a][harmonic] += ion.PAW.SelfExcess[harmonic] * q[a][harmonic]
		}
	}
	for i := range m.near {
		pair := &m.near[i]
		if skipped != nil && (skipped[pair.a] || skipped[pair.b]) {
			continue
		}
		for harmonic := range pair.matrix {
			row := pair.matrix[harmonic][:]
			potential[pair.b][harmonic] += floats.Dot(row, q[pair.a][:])
			floats.AddScaled(potential[pair.a][:], q[pair.b][harmonic], row)
		}
	}
}

var axes = [3][3]int{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}

// NearProducts has Σ weight·Q_b·Q_aᵀ for each near pair in turn.
type NearProducts []float64

func (m *Multipoles) NewProducts() NearProducts {
	return make(NearProducts, len(m.near)*paw.Multipoles*paw.Multipoles)
}

func (p NearProducts) row(pair, harmonic int) []float64 {
	return p[(pair*paw.Multipoles+harmonic)*paw.Multipoles:][:paw.Multipoles]
}

func (m *Multipoles) AddProducts(products NearProducts, weight float64, q []paw.Moments) {
	m.AddProductsWithout(nil, products, weight, q)
}

// AddProductsWithout may leave out some ions, which have no charge.
func (m *Multipoles) AddProductsWithout(skipped []bool, products NearProducts, weight float64, q []paw.Moments) {
	for i := range m.near {
		if skipped != nil && (skipped[m.near[i].a] || skipped[m.near[i].b]) {
			continue
		}
		for harmonic, moment := range q[m.near[i].b] {
			floats.AddScaled(products.row(i, harmonic), weight*moment, q[m.near[i].a][:])
		}
	}
}

// AddPairForces adds the forces of ½·Σ weight·Q·M·Q.
func (m *Multipoles) AddPairForces(forces []molecule.Vector, products NearProducts) {
	for i, pair := range m.near {
		for axis, further := range axes {
			slope := 0.0
			for harmonic, row := range pair.kernel.Between(further) {
				slope += floats.Dot(row[:], products.row(i, harmonic))
			}
			forces[pair.a][axis] -= slope
			forces[pair.b][axis] += slope
		}
	}
}

// AddCoreForces adds the forces of Q·field + constant.
func (m *Multipoles) AddCoreForces(forces []molecule.Vector, q []paw.Moments) {
	slopes := make([][]molecule.Vector, len(m.ions))
	for a := range slopes {
		slopes[a] = make([]molecule.Vector, len(m.ions))
	}
	eachPair(m.team, m.ions, func(a, b int, k *pairKernels, share float64) {
		for axis, further := range axes {
			field := k.withCore.OnFirst(further)
			slopes[a][b][axis] = floats.Dot(field[:], q[a][:]) + share*k.cores.Derivative(further)
		}
	})
	for a := range slopes {
		for b, slope := range slopes[a] {
			forces[a] = forces[a].Minus(slope)
			forces[b] = forces[b].Plus(slope)
		}
	}
}

func DotMoments(a, b []paw.Moments) (sum float64) {
	for i := range a {
		sum += floats.Dot(a[i][:], b[i][:])
	}
	return sum
}
