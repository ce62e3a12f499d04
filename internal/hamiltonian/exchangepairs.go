package hamiltonian

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/molecule"
	"ksdft/internal/pseudo/paw"
	"ksdft/internal/xc"
)

// exchangeBuilder finds W = KU for one spin. Each orbital lies in a row, so that a pair's product is a simple loop.
type exchangeBuilder[T block.Float] struct {
	model *Model[T]
	share float64
	// fill is each orbital's occupation, from 0 to 1.
	fill []float64
	// u and w are orbitals × points. overlaps is orbitals × projectors, and weights has the projectors' part of W likewise.
	u, w              block.Matrix[T]
	overlaps, weights dense.Matrix
}

func (m *Model[T]) newExchangeBuilder(spin int, blocks []block.Matrix[T]) *exchangeBuilder[T] {
	count := 0
	for _, orbitals := range blocks {
		count += orbitals.Cols
	}
	projectors := m.projectors().count
	b := &exchangeBuilder[T]{
		model:    m,
		share:    xc.ExactExchange(m.Functional),
		fill:     make([]float64, count),
		u:        block.New[T](count, m.Grid.Rows),
		w:        block.New[T](count, m.Grid.Rows),
		overlaps: block.New[float64](count, projectors),
		weights:  block.New[float64](count, projectors),
	}
	floats.ScaleTo(b.fill[:blocks[0].Cols], 1/m.Electrons.Capacity(), m.Occupations[spin])
	first := 0
	for _, orbitals := range blocks {
		overlaps := m.projectors().overlaps(m.Space(), orbitals, func(_ *block.Worker, lo, hi int) {
			transpose(b.u.Slice(first, first+orbitals.Cols).Columns(lo, hi), orbitals.Slice(lo, hi))
		})
		transpose(b.overlaps.Slice(first, first+orbitals.Cols), overlaps)
		first += orbitals.Cols
	}
	return b
}

func transpose[T block.Float](to, from block.Matrix[T]) {
	for i := range to.Rows {
		row := to.Row(i)
		for j := range row {
			row[j] = from.Data[j*from.Stride+i]
		}
	}
}

// negligibleFill is the occupation below which a pair of such orbitals is skipped.
const negligibleFill = 1e-10

// sumPairs adds each pair's potential times either orbital to the other's W. With slopes it adds the compensation charges' forces.
func (b *exchangeBuilder[T]) sumPairs(slopes *wideSlopes, forces []molecule.Vector) {
	m, g, c := b.model, b.model.Grid, b.model.coulomb
	solver := m.pairSolver()
	rho, smooth, whole := charge{field: g.NewField()}, g.NewField(), g.NewField()
	var charges [][]paw.Moments
	var strengths []float64
	for i := range b.u.Rows {
		for j := range i + 1 {
			if max(b.fill[i], b.fill[j]) < negligibleFill {
				continue
			}
			b.setPairCharge(&rho, i, j)
			c.spread(smooth, rho.field, wideCharge, rho.moments)
			solver.Solve(smooth, smooth)
			c.spread(whole, smooth, widePotential, rho.moments)
			byMoments, _ := c.momentPotential(rho, smooth)
			b.addPotential(i, j, charge{field: whole, moments: byMoments})

			// The pair's energy is ½·strength·(rho|rho).
			strength := -b.share * m.Electrons.Capacity() * b.fill[i] * b.fill[j] * float64(1+min(i-j, 1))
			if slopes != nil && strength != 0 {
				slopes.addForces(forces, strength, charge{field: smooth, moments: rho.moments}, rho)
				charges, strengths = append(charges, rho.moments), append(strengths, strength)
			}
		}
	}
	if slopes != nil {
		c.multipoles.addPairForces(forces, strengths, charges)
	}
}

// eachSphere visits the PAW ions with their columns of a matrix of orbitals × projectors.
func (b *exchangeBuilder[T]) eachSphere(visit func(a int, sphere *paw.Species, lo, hi int)) {
	for _, a := range b.model.coulomb.wideIons {
		visit(a, b.model.Ions[a].PAW, b.model.layout.first[a], b.model.layout.first[a+1])
	}
}

func (b *exchangeBuilder[T]) setPairCharge(rho *charge, i, j int) {
	scale := 1 / b.model.Grid.Volume()
	b.model.Grid.For(func(w *block.Worker) {
		out := rho.field[w.Lo:w.Hi]
		first, second := b.u.Row(i)[w.Lo:][:len(out)], b.u.Row(j)[w.Lo:][:len(out)]
		for p := range out {
			out[p] = scale * float64(first[p]*second[p])
		}
	})
	rho.moments = make([]paw.Moments, len(b.model.Ions))
	b.eachSphere(func(a int, sphere *paw.Species, lo, hi int) {
		rho.moments[a] = sphere.PairMoments(b.overlaps.Row(i)[lo:hi], b.overlaps.Row(j)[lo:hi])
	})
}

func (b *exchangeBuilder[T]) addPotential(i, j int, potential charge) {
	toFirst, toSecond := b.fill[j], b.fill[i]
	if i == j {
		toSecond = 0
	}
	b.model.Grid.For(func(w *block.Worker) {
		v := potential.field[w.Lo:w.Hi]
		first, second := b.u.Row(i)[w.Lo:][:len(v)], b.u.Row(j)[w.Lo:][:len(v)]
		outFirst, outSecond := b.w.Row(i)[w.Lo:][:len(v)], b.w.Row(j)[w.Lo:][:len(v)]
		for p, value := range v {
			outFirst[p] += T(toFirst*value) * second[p]
			outSecond[p] += T(toSecond*value) * first[p]
		}
	})
	b.eachSphere(func(a int, sphere *paw.Species, lo, hi int) {
		sphere.AddPairWeights(b.weights.Row(i)[lo:hi], toFirst, potential.moments[a], b.overlaps.Row(j)[lo:hi])
		sphere.AddPairWeights(b.weights.Row(j)[lo:hi], toSecond, potential.moments[a], b.overlaps.Row(i)[lo:hi])
	})
}

// compress returns ξ = √α·W·R⁻¹, where UᵀW = RᵀR, and the energy. The first orbitals are the occupied ones.
func (b *exchangeBuilder[T]) compress(occupied int) (operator LowRank, energy float64, err error) {
	m, count := b.model, b.u.Rows
	weights := b.weights.Transposed()
	addProjectors := m.projectors().adder(weights)
	w := block.New[T](m.Grid.Rows, count)
	matrix := block.SymmetricGram(m.Space(), count, func(worker *block.Worker, lo, hi int) (_, _ block.Matrix[T]) {
		u := block.Scratch[T](worker, block.ChunkSlot, hi-lo, count)
		clear(u.Data)
		transpose(u, b.u.Columns(lo, hi))
		transpose(w.Slice(lo, hi), b.w.Columns(lo, hi))
		addProjectors(w.Slice(lo, hi), lo)
		return u, w.Slice(lo, hi)
	})
	b.u, b.w = block.Matrix[T]{}, block.Matrix[T]{}
	energy = -b.share * m.Electrons.Capacity() / 2 * floats.Dot(b.fill, dense.Diagonal(matrix))
	for i := occupied; i < count; i++ { // a diffuse empty orbital may have next to no exchange
		matrix.Row(i)[i] += 1e-6
	}
	factor, err := dense.InverseCholesky(matrix)
	if err != nil {
		return operator, 0, err
	}
	block.Times(m.Space(), w, w, block.Scaled[float64](math.Sqrt(b.share), factor), block.UpperB)
	operator.single, operator.double = block.Recast[float32](m.Space(), w), block.Recast[float64](m.Space(), w)
	operator.throughProjectors = block.Scaled[float64](-b.share, weights.Columns(0, occupied))
	return operator, energy, nil
}
