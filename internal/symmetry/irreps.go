package symmetry

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/parallel"
)

// Irrep is an irreducible representation: an orthogonal matrix D(g) for each operation, with D(gh) = D(g)·D(h).
type Irrep []dense.Matrix

// Size is its dimension.
func (d Irrep) Size() int { return d[0].Rows }

func (d Irrep) characters() (traces []float64) {
	for _, m := range d {
		traces = append(traces, math.Round(floats.Sum(dense.Diagonal(m))))
	}
	return traces
}

// Irreps has one of each kind. They are the eigenspaces of a random matrix that commutes with the regular representation.
func (a Aligned) Irreps() (irreps []Irrep) {
	n := len(a.Operations)
	product := func(g, h int) int { return slices.Index(a.Operations, a.Operations[g].after(a.Operations[h])) }
	rng, commuting := rand.New(rand.NewPCG(5, 5)), block.New[float64](n, n)
	for right := range n {
		weight := rng.NormFloat64()
		for g := range n {
			commuting.Row(g)[product(g, right)] += weight
			commuting.Row(product(g, right))[g] += weight
		}
	}
	values, vectors := dense.Eigen(parallel.Team{}, commuting)
	for lo, hi := 0, 0; lo < n; lo = hi {
		for hi < n && values[hi]-values[lo] < 1e-9 {
			hi++
		}
		irrep := make(Irrep, n)
		for g := range irrep {
			irrep[g] = block.New[float64](hi-lo, hi-lo)
			for h := range n {
				dense.AddOuter(irrep[g], 1, vectors.Row(product(g, h))[lo:hi], vectors.Row(h)[lo:hi])
			}
		}
		if !slices.ContainsFunc(irreps, func(known Irrep) bool { return slices.Equal(known.characters(), irrep.characters()) }) {
			irreps = append(irreps, irrep)
		}
	}
	return irreps
}
