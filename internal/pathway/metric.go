// Package pathway finds the saddles between two minima, and the ways down from a saddle. It sees only positions and forces.
package pathway

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
)

// geometry is the atoms' positions.
type geometry = []molecule.Vector

// metric measures a change of geometry by that of the scaled distances q = exp(−α(r − r₀)/r₀) + β·r₀/r, so that
// bonds count most (Zhu, Thompson and Martínez, J. Chem. Phys. 150, 164103).
type metric struct {
	pairs []pair
	fixed []int
}

// pair has the length r₀ of a single bond.
type pair struct {
	i, j int
	bond float64
}

const alpha, beta = 1.7, 0.01

func metricOf(atoms molecule.Atoms, fixed []int) metric {
	m, radii := metric{fixed: fixed}, atoms.Radii()
	for i := range atoms {
		for j := range i {
			m.pairs = append(m.pairs, pair{i: i, j: j, bond: radii[i] + radii[j]})
		}
	}
	return m
}

// at is q, and its gradient by the position of atom i.
func (p pair) at(x geometry) (q float64, slope molecule.Vector) {
	arm := x[p.i].Minus(x[p.j])
	r := max(arm.Norm(), 1e-6)
	morse, tail := math.Exp(alpha*(1-r/p.bond)), beta*p.bond/r
	return morse + tail, arm.Times(-(alpha*morse/p.bond + tail/r) / r)
}

func (m metric) of(x geometry) []float64 {
	q := make([]float64, len(m.pairs))
	for n, p := range m.pairs {
		q[n], _ = p.at(x)
	}
	return q
}

// length goes by way of the Cartesian midpoint, and so notices a mirror image.
func (m metric) length(a, b geometry) float64 {
	middle := m.of(between(a, b, 0.5))
	return floats.Distance(m.of(a), middle, 2) + floats.Distance(middle, m.of(b), 2)
}

// pull is the gradient of weights·q.
func (m metric) pull(x geometry, weights []float64) geometry {
	sum := make(geometry, len(x))
	for n, p := range m.pairs {
		_, slope := p.at(x)
		sum[p.i], sum[p.j] = sum[p.i].Plus(slope.Times(weights[n])), sum[p.j].Minus(slope.Times(weights[n]))
	}
	return sum
}

// between is a share of the straight way from a to b.
func between(a, b geometry, share float64) geometry { return moved(a, share, difference(b, a)) }

func difference(a, b geometry) geometry { return moved(a, -1, b) }

// moved is x + factor·move.
func moved(x geometry, factor float64, move geometry) geometry {
	sum := make(geometry, len(x))
	for a := range x {
		sum[a] = x[a].Plus(move[a].Times(factor))
	}
	return sum
}

// aligned lays x over a target, unless fixed atoms tie it down.
func (m metric) aligned(x, target geometry) geometry {
	if len(m.fixed) > 0 {
		return x
	}
	return molecule.Superpose(x, target).Apply(x)
}

// residuals hands each one at x to visit, with its pair and its gradient by that pair's atom i.
type residuals func(x geometry, visit func(p pair, value float64, slope molecule.Vector))

func (r residuals) squared(x geometry) (sum float64) {
	r(x, func(_ pair, value float64, _ molecule.Vector) { sum += value * value })
	return sum
}

// fit takes some damped Gauss-Newton steps toward the least sum of squares.
func (m metric) fit(x geometry, r residuals, steps int) geometry {
	const longestMove, halvings = 0.6, 5 // bohr
	for range steps {
		move, before := m.gaussNewton(x, r), r.squared(x)
		factor, isLower := min(longestMove/molecule.Longest(move), 1), false
		for n := 0; n < halvings && !isLower; n++ {
			trial := moved(x, factor, move)
			if isLower = r.squared(trial) < before; isLower {
				x = trial
			}
			factor /= 2
		}
		if !isLower || molecule.Longest(move) < 1e-3 {
			break
		}
	}
	return x
}

func (m metric) gaussNewton(x geometry, r residuals) geometry {
	const damping, rigid = 1e-4, 1e8
	normal, force := block.New[float64](3*len(x), 3*len(x)), make(geometry, len(x))
	r(x, func(p pair, value float64, slope molecule.Vector) {
		force[p.i], force[p.j] = force[p.i].Minus(slope.Times(value)), force[p.j].Plus(slope.Times(value))
		for k := range 3 {
			first, second := normal.Row(3*p.i+k), normal.Row(3*p.j+k)
			for l := range 3 {
				product := slope[k] * slope[l]
				first[3*p.i+l] += product
				first[3*p.j+l] -= product
				second[3*p.i+l] -= product
				second[3*p.j+l] += product
			}
		}
	})
	for k := range 3 * len(x) {
		normal.Row(k)[k] += damping
		if slices.Contains(m.fixed, k/3) {
			normal.Row(k)[k] += rigid
		}
	}
	return m.held(molecule.Vectors(dense.FactoriseSymmetric(parallel.Team{}, normal).Solve(molecule.Flatten(force))))
}

// held takes the fixed atoms out of a move.
func (m metric) held(move geometry) geometry {
	for _, atom := range m.fixed {
		move[atom] = molecule.Vector{}
	}
	return move
}

// interpolated has the scaled distances a share of the way from a to b, as nearly as a geometry can. The fit begins at start.
func (m metric) interpolated(a, b geometry, share float64, start geometry, steps int) geometry {
	target := m.of(a)
	floats.Scale(1-share, target)
	floats.AddScaled(target, share, m.of(b))
	return m.fit(start, func(x geometry, visit func(pair, float64, molecule.Vector)) {
		for n, p := range m.pairs {
			q, slope := p.at(x)
			visit(p, q-target[n], slope)
		}
	}, steps)
}
