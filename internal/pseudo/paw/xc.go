package paw

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/molecule"
	"ksdft/internal/xc"
)

// XC is the one-centre exchange-correlation energy, full less smooth, on a grid of directions × radii.
// Each radius is there twice: for the full density, and with a negative weight for the smooth one.
type XC struct {
	sphere     *Sphere
	functional xc.Functional
	// angular is directions × harmonics: Y_L, and its slopes along two tangents.
	angular [3]dense.Matrix
	// products and slopes are φφ_p and its derivative, as pairs × radii; the other two are their transposes.
	products, slopes, productsT, slopesT dense.Matrix
	// kinetic is ½·φ′φ′ + (l(l + 1) + l′(l′ + 1))·φφ/4r², and kineticT its transpose.
	kinetic, kineticT dense.Matrix
	// smoothCore has the filler, on the mesh.
	smoothCore []float64
	// core is the core density's component along Y_00, with its derivative and its τ.
	core, coreSlope, coreTau []float64
	inverseRadii             []float64
	weights                  []float64 // directions × radii
	// bare is the energy of the full core alone.
	bare float64
	// exchange is nil unless the functional is a hybrid.
	exchange *Exchange
}

// resolution picks the radii and the directions' degree. The radii resolve the core's shells;
// the degree is about four times the highest occupied l.
func (s *Sphere) resolution() (radii, degree int) {
	radii = 4 * int(3.5+2.2*math.Cbrt(float64(s.Element-1)))
	degree = 5
	for _, w := range s.Waves {
		if w.L == 2 && w.Occupation > 0 {
			return radii, 13
		}
		if w.L == 2 {
			degree = 9
		}
	}
	if s.Element > 2 {
		degree = 9
	}
	return radii, degree
}

// NewXC tabulates the grid.
func NewXC(s *Sphere, f xc.Functional) *XC {
	count, degree := s.resolution()
	if f.UsesTau() || f.Exact.LongRange != 0 { // these vary faster with the density, also around hydrogen
		count *= 2
		degree = max(degree, 9)
	}
	x := &XC{sphere: s, functional: f}
	filler := s.fillerFor(f)
	x.smoothCore = s.Mesh.Tabulate(func(i int, r float64) float64 { return s.SmoothCore[i] + filler.at(r) })
	rule := ruleOfDegree(degree)
	x.tabulateDirections(rule)
	if f.IsHybrid() {
		x.exchange = NewExchange(s)
	}

	// r = R·tᵖ crowds the radii toward the nucleus.
	crowding, radius := 2.0, s.Radius()
	if s.Element > 10 {
		crowding = 3
	}
	radii, volumes := gaussLegendre(count, 0, 1)
	for k, t := range radii {
		radii[k] = radius * math.Pow(t, crowding)
		volumes[k] *= crowding * radii[k] / t * radii[k] * radii[k]
	}
	x.tabulateRadii(radii)
	for _, angular := range rule.weights {
		for _, sign := range []float64{1, -1} {
			for _, volume := range volumes {
				x.weights = append(x.weights, sign*angular*volume)
			}
		}
	}

	// With this constant, grid and sphere together give a bare core no energy.
	none := [][]float64{make([]float64, s.Size*s.Size)}
	x.bare = x.smoothCoreEnergy() + x.Add(new(Scratch), none, [][]float64{make([]float64, s.Size*s.Size)})
	return x
}

func (x *XC) tabulateDirections(rule sphereRule) {
	highest := x.sphere.highest
	for i := range x.angular {
		x.angular[i] = block.New[float64](len(rule.directions), harmonicCount(highest))
	}
	for k, direction := range rule.directions {
		values, gradients := solidHarmonics(highest, direction)
		first := direction.Cross(molecule.Vector{0.36, 0.48, 0.8}).Unit() // any axis that is none of the directions
		second := direction.Cross(first)
		copy(x.angular[0].Row(k), values)
		for harmonic, gradient := range molecule.Vectors(gradients) {
			x.angular[1].Set(k, harmonic, gradient.Dot(first))
			x.angular[2].Set(k, harmonic, gradient.Dot(second))
		}
	}
}

func (x *XC) tabulateRadii(radii []float64) {
	s := x.sphere
	mesh := s.sphere()
	// sample gives a full and a smooth function, and their slopes, at the doubled radii.
	sample := func(full, smooth []float64, factor func(r float64) float64) (values, slopes []float64) {
		for _, f := range [][]float64{full, smooth} {
			scaled := mesh.Tabulate(func(i int, r float64) float64 { return f[i] * factor(r) })
			derivative := mesh.Derivative(scaled)
			for _, r := range radii {
				values = append(values, mesh.At(scaled, r))
				slopes = append(slopes, mesh.At(derivative, r))
			}
		}
		return values, slopes
	}
	x.core, x.coreSlope = sample(s.Core, x.smoothCore, func(float64) float64 { return math.Sqrt(4 * math.Pi) })
	values, slopes := make([][]float64, len(s.Waves)), make([][]float64, len(s.Waves))
	for i, w := range s.Waves {
		values[i], slopes[i] = sample(w.Full, w.Smooth, func(r float64) float64 { return 1 / r })
	}
	if x.functional.UsesTau() {
		x.coreTau, _ = sample(s.CoreTau, s.SmoothCoreTau, func(float64) float64 { return math.Sqrt(4 * math.Pi) })
	}
	x.kinetic = block.New[float64](len(s.pairs), 2*len(radii))
	x.products = block.New[float64](len(s.pairs), 2*len(radii))
	x.slopes = block.New[float64](len(s.pairs), 2*len(radii))
	for k := range 2 * len(radii) {
		x.inverseRadii = append(x.inverseRadii, 1/radii[k%len(radii)])
		for p, pair := range s.pairs {
			i, j := pair[0], pair[1]
			x.products.Set(p, k, values[i][k]*values[j][k])
			a, b := s.Waves[i].L, s.Waves[j].L
			x.kinetic.Set(p, k, slopes[i][k]*slopes[j][k]/2+float64(a*(a+1)+b*(b+1))/4*x.products.At(p, k)*x.inverseRadii[k]*x.inverseRadii[k])
			x.slopes.Set(p, k, slopes[i][k]*values[j][k]+values[i][k]*slopes[j][k])
		}
	}
	x.productsT = x.products.Transposed()
	x.slopesT = x.slopes.Transposed()
	x.kineticT = x.kinetic.Transposed()
}

// Scratch is one thread's working memory. The zero value is ready.
type Scratch struct {
	data []float64
	used int
}

// take returns a matrix without padding, and with undefined contents.
func (s *Scratch) take(rows, cols int) dense.Matrix {
	if s.used+rows*cols > len(s.data) {
		s.data = make([]float64, 2*len(s.data)+16*rows*cols)
		s.used = 0
	}
	s.used += rows * cols
	return block.View(s.data[s.used-rows*cols:], rows, cols)
}

func (s *Scratch) product(a, b dense.Matrix, form block.Form) dense.Matrix {
	rows := a.Rows
	if form&block.TransposeA != 0 {
		rows = a.Cols
	}
	c := s.take(rows, b.Cols)
	block.Product(c, a, b, form)
	return c
}

func (x *XC) divideByRadius(m dense.Matrix) {
	for i := range m.Rows {
		block.Multiply(m.Row(i), x.inverseRadii)
	}
}

// Add returns the energy of the density matrices, by spin, and adds its derivative to couplings.
func (x *XC) Add(scratch *Scratch, matrices, couplings [][]float64) float64 {
	scratch.used = 0
	gradients := x.functional.UsesGradient()
	directions, radii := x.angular[0].Rows, x.products.Cols
	grid := func(values []float64) dense.Matrix {
		block.Multiply(values, x.weights)
		return block.View(values, directions, radii)
	}
	b := xc.Batch{Spins: len(matrices), Energy: scratch.take(directions, radii).Data}
	for spin, matrix := range matrices {
		components := x.sphere.contract(matrix)
		density := scratch.product(components, x.products, 0)
		if x.functional.UsesTau() {
			tau := scratch.product(components, x.kinetic, 0)
			x.addAngularTau(tau, density)
			floats.AddScaled(tau.Row(0), 1/float64(b.Spins), x.coreTau)
			b.Tau[spin] = scratch.product(x.angular[0], tau, 0).Data
			b.ByTau[spin] = scratch.take(directions, radii).Data
			clear(b.ByTau[spin])
		}
		floats.AddScaled(density.Row(0), 1/float64(b.Spins), x.core)
		b.Density[spin] = scratch.product(x.angular[0], density, 0).Data
		b.Potential[spin] = scratch.take(directions, radii).Data
		clear(b.Potential[spin])
		if !gradients {
			continue
		}
		slope := scratch.product(components, x.slopes, 0)
		floats.AddScaled(slope.Row(0), 1/float64(b.Spins), x.coreSlope)
		x.divideByRadius(density)
		for axis, radial := range []dense.Matrix{slope, density, density} {
			b.Gradient[spin][axis] = scratch.product(x.angular[axis], radial, 0).Data
		}
	}
	xc.Add(x.functional, &b)

	// The same steps transposed carry the derivatives back.
	for spin := range matrices {
		byDensity := scratch.product(x.angular[0], grid(b.Potential[spin]), block.TransposeA)
		derivative := scratch.take(byDensity.Rows, x.productsT.Cols)
		clear(derivative.Data)
		if flux := b.Gradient[spin]; gradients {
			tangential := scratch.product(x.angular[1], grid(flux[1]), block.TransposeA)
			block.Product(tangential, x.angular[2], grid(flux[2]), block.TransposeA|block.Accumulate)
			x.divideByRadius(tangential)
			floats.Add(byDensity.Data, tangential.Data)
			block.Product(derivative, scratch.product(x.angular[0], grid(flux[0]), block.TransposeA), x.slopesT, 0)
		}
		if x.functional.UsesTau() {
			byTau := scratch.product(x.angular[0], grid(b.ByTau[spin]), block.TransposeA)
			x.addAngularTau(byDensity, byTau)
			block.Product(derivative, byTau, x.kineticT, block.Accumulate)
		}
		block.Product(derivative, byDensity, x.productsT, block.Accumulate)
		x.sphere.addTransposed(couplings[spin], derivative)
	}
	return floats.Dot(b.Energy, x.weights) - x.bare
}

// Energies are the parts of a one-centre energy.
type Energies struct{ Kinetic, Ionic, Hartree, XC float64 }

// AddAll is Add for the whole one-centre energy.
func (x *XC) AddAll(scratch *Scratch, matrices, couplings [][]float64) (e Energies) {
	s := x.sphere
	total, shared := make([]float64, s.Size*s.Size), make([]float64, s.Size*s.Size)
	for _, matrix := range matrices {
		floats.Add(total, matrix)
	}
	e.Kinetic = floats.Dot(total, s.KineticMatrix)
	e.Ionic = floats.Dot(total, s.IonicMatrix)
	e.Hartree = s.AddHartree(total, shared)
	e.XC = x.Add(scratch, matrices, couplings)
	for spin := 0; x.exchange != nil && spin < len(matrices); spin++ {
		e.XC += x.exchange.Add(x.functional.Exact, 2/float64(len(matrices)), matrices[spin], couplings[spin])
	}
	floats.Add(shared, s.KineticMatrix)
	floats.Add(shared, s.IonicMatrix)
	for _, own := range couplings {
		floats.Add(own, shared)
	}
	return e
}

// addAngularTau adds −L(L + 1)/4r² times each component of in. It is what ½·∇Y·∇Y′ has besides the terms in kinetic.
func (x *XC) addAngularTau(out, in dense.Matrix) {
	for harmonic := 1; harmonic < in.Rows; harmonic++ {
		l, row := momentumOf(harmonic), out.Row(harmonic)
		for k, v := range in.Row(harmonic) {
			row[k] -= float64(l*(l+1)) / 4 * v * x.inverseRadii[k] * x.inverseRadii[k]
		}
	}
}

// smoothCoreEnergy is that of the smooth core alone, in all space.
func (x *XC) smoothCoreEnergy() float64 {
	s := x.sphere
	zeros := func() []float64 { return make([]float64, len(s.Mesh.R)) }
	b := xc.Batch{Spins: 1, Energy: zeros()}
	b.Density[0], b.Tau[0], b.Potential[0], b.ByTau[0] = x.smoothCore, s.SmoothCoreTau, zeros(), zeros()
	b.Gradient[0] = [3][]float64{s.Mesh.Derivative(x.smoothCore), zeros(), zeros()}
	xc.Add(x.functional, &b)
	return s.Mesh.Charge(b.Energy)
}
