package generate

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/parallel"
	"ksdft/internal/pseudo"
	"ksdft/internal/pseudo/paw"
	"ksdft/internal/pseudo/radial"
)

// smoothAtom solves a spherical atom with a dataset, through the one-centre code that molecules use.
// Its orbitals are sums of even-tempered Gaussians, so that one diagonalisation shows every level, ghosts too.
type smoothAtom struct {
	sphere    *paw.Sphere
	oneCentre *paw.XC
	ion       radial.Ion
	channels  []gaussianChannel
	scratch   paw.Scratch
}

// gaussianChannel is the basis of one l.
type gaussianChannel struct {
	// functions is basis × mesh points, and projections basis × the channel's waves.
	functions, projections dense.Matrix
	overlap, kinetic       dense.Matrix
	waves                  []int
}

func newSmoothAtom(d *paw.Dataset) *smoothAtom {
	sphere := paw.NewSphere(d)
	a := &smoothAtom{sphere: sphere, oneCentre: paw.NewXC(sphere, d.Functional), ion: d.Potential().Ion}
	for l := range d.Waves[len(d.Waves)-1].L + 1 {
		a.channels = append(a.channels, a.newChannel(l))
	}
	return a
}

func (a *smoothAtom) newChannel(l int) (c gaussianChannel) {
	const count, widest, ratio = 27, 0.002, 1.5
	mesh := a.ion.Mesh
	for i, w := range a.sphere.Waves {
		if w.L == l {
			c.waves = append(c.waves, i)
		}
	}
	c.functions, c.projections = block.New[float64](count, len(mesh.R)), block.New[float64](count, len(c.waves))
	c.overlap, c.kinetic = block.New[float64](count, count), block.New[float64](count, count)
	exponent := func(i int) float64 { return widest * math.Pow(ratio, float64(i)) }
	power := float64(l) + 1.5
	for i := range count {
		x := exponent(i)
		norm := math.Sqrt(2 * math.Pow(2*x, power) / math.Gamma(power))
		copy(c.functions.Row(i), mesh.Tabulate(func(_ int, r float64) float64 { return norm * pseudo.Power(r, l+1) * math.Exp(-x*r*r) }))
		for k, wave := range c.waves {
			c.projections.Set(i, k, mesh.Dot(c.functions.Row(i), a.sphere.Waves[wave].Projector))
		}
		for j := range count {
			y := exponent(j)
			c.overlap.Set(i, j, math.Pow(2*math.Sqrt(x*y)/(x+y), power))
			c.kinetic.Set(i, j, 2*power*x*y/(x+y)*c.overlap.At(i, j))
		}
	}
	return c
}

// element is the place of two waves' first m in a sphere's matrix.
func (a *smoothAtom) element(i, j int) int {
	return a.sphere.First(i)*a.sphere.Size + a.sphere.First(j)
}

// levels diagonalises a channel for an operator: a potential on the mesh, followed by the couplings.
func (a *smoothAtom) levels(l int, operator []float64) (levels []float64, vectors dense.Matrix, err error) {
	c, mesh := &a.channels[l], a.ion.Mesh
	couplings := operator[len(mesh.R):]
	h, s := c.kinetic.Clone(), c.overlap.Clone()
	for i := range h.Rows {
		weighted := floats.MulTo(make([]float64, len(mesh.R)), c.functions.Row(i), operator[:len(mesh.R)])
		for j := range h.Rows {
			h.Row(i)[j] += mesh.Dot(weighted, c.functions.Row(j))
			for p, first := range c.waves {
				for q, second := range c.waves {
					both := c.projections.At(i, p) * c.projections.At(j, q)
					h.Row(i)[j] += both * couplings[a.element(first, second)]
					s.Row(i)[j] += both * a.sphere.Overlap[a.element(first, second)]
				}
			}
		}
	}
	levels, vectors, err = dense.GeneralisedEigen(parallel.Team{}, h, s, h.Rows)
	if err != nil {
		err = errors.New("the overlap operator is not positive")
	}
	return levels, vectors, err
}

// operators returns each spin's operator and the energy of all but the smooth kinetic part.
// A state is a density on the mesh, followed by the density matrix.
func (a *smoothAtom) operators(states [][]float64) (operators [][]float64, energy float64) {
	mesh, n := a.ion.Mesh, len(a.ion.Mesh.R)
	var densities, matrices, couplings [][]float64
	total := make([]float64, len(states[0]))
	for _, state := range states {
		operator := make([]float64, len(state))
		operators, couplings = append(operators, operator), append(couplings, operator[n:])
		densities, matrices = append(densities, state[:n]), append(matrices, state[n:])
		floats.Add(total, state)
	}
	shape := paw.Shape(mesh, 0, a.sphere.Width)
	deficit := floats.Dot(total[n:], a.sphere.Overlap)
	compensated := mesh.Tabulate(func(i int, r float64) float64 { return total[i] + deficit*shape[i]/(4*math.Pi*r*r) })
	hartree := mesh.Hartree(compensated)
	potentials, energy := a.ion.ExchangeCorrelation(densities)
	energy += mesh.Charge(mesh.Tabulate(func(i int, _ float64) float64 { return compensated[i]*hartree[i]/2 + total[i]*a.ion.Local[i] }))
	own := a.oneCentre.AddAll(&a.scratch, matrices, couplings)
	for spin, operator := range operators {
		floats.AddTo(operator[:n], hartree, a.ion.Local)
		floats.Add(operator[:n], potentials[spin])
		floats.AddScaled(operator[n:], mesh.Dot(shape, hartree), a.sphere.Overlap)
	}
	return operators, energy + own.Kinetic + own.Ionic + own.Hartree + own.XC
}

// occupy returns the state of some shells in an operator, their smooth kinetic energy, and their levels.
func (a *smoothAtom) occupy(shells radial.Configuration, operator []float64) (state []float64, kinetic float64, found []float64, err error) {
	mesh := a.ion.Mesh
	state, found = make([]float64, len(operator)), make([]float64, len(shells))
	for l, c := range a.channels {
		levels, vectors, err := a.levels(l, operator)
		if err != nil {
			return nil, 0, nil, err
		}
		lower := 0
		for k, shell := range shells {
			if shell.L != l {
				continue
			}
			vector := vectors.Columns(lower, lower+1).Clone()
			found[k] = levels[lower]
			lower++
			row := func(m dense.Matrix) []float64 {
				return dense.Product(parallel.Team{}, vector, m, block.TransposeA).Row(0)
			}
			kinetic += shell.Occupation * floats.Dot(row(c.kinetic), vector.Transposed().Row(0))
			for i, u := range row(c.functions) {
				state[i] += shell.Occupation * u * u / (4 * math.Pi * mesh.R[i] * mesh.R[i])
			}
			a.addToMatrix(state[len(mesh.R):], shell, row(c.projections))
		}
	}
	return state, kinetic, found, nil
}

func (a *smoothAtom) addToMatrix(matrix []float64, shell radial.Shell, projections []float64) {
	waves := a.channels[shell.L].waves
	for p, first := range waves {
		for q, second := range waves {
			for m := range 2*shell.L + 1 {
				matrix[a.element(first, second)+m*(a.sphere.Size+1)] += shell.Occupation / float64(2*shell.L+1) * projections[p] * projections[q]
			}
		}
	}
}

func (a *smoothAtom) referenceState() []float64 {
	return slices.Concat(a.sphere.Potential().Atom.Density, a.sphere.Atomic)
}

// solve returns the self-consistent energy of one configuration, or of one for each spin, and the last one's levels.
func (a *smoothAtom) solve(spins []radial.Configuration) (energy float64, levels []float64, err error) {
	mesh := a.ion.Mesh
	start := a.referenceState()
	floats.Scale(1/float64(len(spins)), start)
	weights := mesh.Tabulate(func(_ int, r float64) float64 { return 4 * math.Pi * r * r * r * mesh.Step })
	weights = slices.Repeat(append(weights, slices.Repeat([]float64{0.01}, len(start)-len(weights))...), len(spins))
	input := slices.Repeat(start, len(spins))
	var mixer radial.Anderson
	for range 150 {
		operators, _ := a.operators(slices.Collect(slices.Chunk(input, len(start))))
		states, kinetic := make([][]float64, len(spins)), 0.0
		for spin, shells := range spins {
			var own float64
			if states[spin], own, levels, err = a.occupy(shells, operators[spin]); err != nil {
				return 0, nil, err
			}
			kinetic += own
		}
		residual := slices.Concat(states...)
		floats.Sub(residual, input)
		if floats.Dot(floats.MulTo(make([]float64, len(weights)), weights, residual), residual) < 1e-12 {
			_, energy = a.operators(states)
			return energy + kinetic, levels, nil
		}
		input = mixer.Next(input, residual, weights)
	}
	return 0, nil, radial.ErrNotConverged
}
