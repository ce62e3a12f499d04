package exchange

import (
	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/molecule"
	"ksdft/internal/nuclei"
	"ksdft/internal/poisson"
	"ksdft/internal/pseudo/paw"
)

// pairCharges are the pairs' compensation charges in the first and last of coulomb's three terms.
// The wide Gaussians are products of one factor for each axis, which makes them cheap.
type pairCharges[T block.Float] struct {
	*builder[T]
	// gaussians is by ion. byOrbital and ownWeights are the overlaps and each layer's share of the weights, as orbitals × projectors.
	gaussians  []*poisson.Functions[T]
	byOrbital  dense.Matrix
	ownWeights []dense.Matrix
	// slots has one for each row of a panel in each layer, so that threads share none and sums keep their order.
	slots []chargeSlot[T]
}

// chargeSlot is scratch memory for one pair, and sums over pairs for the forces.
type chargeSlot[T block.Float] struct {
	coefficients       block.Matrix[T]
	moments, potential []paw.Moments
	// outside marks the ions that the pair's window leaves out.
	outside  []bool
	forces   []float64
	products nuclei.NearProducts
}

func (b *builder[T]) newPairCharges(pairs *poisson.Pairs[T], width, layers int) *pairCharges[T] {
	m := b.problem
	if m.Coulomb.Wide == nil {
		return nil
	}
	c := &pairCharges[T]{
		builder:   b,
		gaussians: make([]*poisson.Functions[T], len(m.Ions)),
		byOrbital: b.overlaps.Transposed(),
	}
	m.Grid.Team.Each(len(m.Coulomb.WideIons), func(_, k int) {
		a := m.Coulomb.WideIons[k]
		ion := m.Ions[a]
		c.gaussians[a] = pairs.Around(ion.Position, ion.PAW.Wide[0].Radial.Radius(), paw.WidePowers, ion.PAW.WideFactor)
	})
	for range layers {
		c.ownWeights = append(c.ownWeights, block.New[float64](b.overlaps.Cols, b.overlaps.Rows))
	}
	for range width * layers {
		slot := chargeSlot[T]{
			coefficients: block.New[T](paw.WidePowers*paw.WidePowers, paw.WidePowers),
			moments:      make([]paw.Moments, len(m.Ions)),
			potential:    make([]paw.Moments, len(m.Ions)),
			outside:      make([]bool, len(m.Ions)),
		}
		if b.forces != nil {
			slot.forces = make([]float64, 3*len(m.Ions))
			slot.products = m.Coulomb.Multipoles.NewProducts()
		}
		c.slots = append(c.slots, slot)
	}
	return c
}

// of is an ion's part of an orbital's row.
func (c *pairCharges[T]) of(m dense.Matrix, orbital, a int) []float64 {
	return m.Row(orbital)[c.problem.Layout.First[a]:c.problem.Layout.First[a+1]]
}

func (s *chargeSlot[T]) coefficient(powers [3]int) *T {
	return &s.coefficients.Row(powers[0]*paw.WidePowers + powers[1])[powers[2]]
}

// solve is the solver's, with the charges of orbitals i and j. It adds what their potential does to the weights and the forces.
func (c *pairCharges[T]) solve(solver *poisson.PairSolver[T], p pair, i, j int) {
	m, slot, weights := c.problem, &c.slots[p.i*len(c.ownWeights)+p.layer], c.ownWeights[p.layer]
	clear(slot.moments)
	for _, a := range m.Coulomb.WideIons {
		if slot.outside[a] = !solver.Holds(c.gaussians[a]); slot.outside[a] {
			continue
		}
		sphere := m.Ions[a].PAW
		slot.moments[a] = sphere.PairMoments(c.of(c.byOrbital, i, a), c.of(c.byOrbital, j, a))
		clear(slot.coefficients.Data)
		for _, term := range sphere.WideTerms {
			*slot.coefficient(term.Powers) += T(term.Factor * slot.moments[a][term.Harmonic])
		}
		solver.Spread(slot.coefficients, c.gaussians[a])
	}
	solver.Solve()

	// The pair's energy is ½·strength·(rho|rho).
	strength := c.strength() * c.fill[i] * c.fill[j] * float64(1+min(i-j, 1))
	clear(slot.potential)
	m.Coulomb.Multipoles.AddPotentialWithout(slot.outside, slot.potential, slot.moments)
	for _, a := range m.Coulomb.WideIons {
		if slot.outside[a] {
			continue
		}
		sphere := m.Ions[a].PAW
		solver.Gather(slot.coefficients, c.gaussians[a])
		for _, term := range sphere.WideTerms {
			slot.potential[a][term.Harmonic] += term.Factor * float64(*slot.coefficient(term.Powers))
		}
		sphere.AddPairWeights(c.of(weights, i, a), c.fill[j], slot.potential[a], c.of(c.byOrbital, j, a))
		if i != j {
			sphere.AddPairWeights(c.of(weights, j, a), c.fill[i], slot.potential[a], c.of(c.byOrbital, i, a))
		}
		if c.forces != nil {
			slot.addForce(a, sphere, strength)
		}
	}
	if c.forces != nil {
		m.Coulomb.Multipoles.AddProductsWithout(slot.outside, slot.products, strength, slot.moments)
	}
}

// addForce adds strength·Σ q·∫v·∇ĝ from the coefficients of v, with (xⁿ·G)′ = (n·xⁿ⁻¹ − 2xⁿ⁺¹/w²)·G.
func (s *chargeSlot[T]) addForce(a int, sphere *paw.Species, strength float64) {
	for _, term := range sphere.WideTerms {
		for axis, n := range term.Powers {
			above, below := term.Powers, term.Powers
			above[axis]++
			below[axis] = max(n-1, 0)
			slope := float64(n)*float64(*s.coefficient(below)) - 2/(sphere.WideWidth*sphere.WideWidth)*float64(*s.coefficient(above))
			s.forces[3*a+axis] += strength * s.moments[a][term.Harmonic] * term.Factor * slope
		}
	}
}

// finish hands the sums over all pairs to the builder.
func (c *pairCharges[T]) finish() {
	ranks := c.problem.Grid.Team
	for _, own := range c.ownWeights {
		ranks.Sum(own.All())
		floats.Add(c.weights.All(), own.Transposed().All())
	}
	if c.forces == nil {
		return
	}
	total := c.slots[0]
	for _, slot := range c.slots[1:] {
		floats.Add(total.forces, slot.forces)
		floats.Add(total.products, slot.products)
	}
	ranks.Sum(total.forces)
	ranks.Sum(total.products)
	molecule.AddVectors(c.forces, molecule.Vectors(total.forces))
	c.problem.Coulomb.Multipoles.AddPairForces(c.forces, total.products)
}
