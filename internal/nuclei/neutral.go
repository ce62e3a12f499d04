package nuclei

import (
	"math"

	"ksdft/internal/block"
	"ksdft/internal/grid"
	"ksdft/internal/pseudo"
	"ksdft/internal/pseudo/paw"
)

// NeutralWidth is that of the narrowest Gaussian that the lattice holds to round-off.
func NeutralWidth(g *grid.Grid) float64 { return 2.6 * g.Spacing }

// Neutralising returns Gaussians at the ions that hold their valence charges, and the exact potential of those.
// What is left of a molecule's density has next to no charge, and so spares an approximate Poisson solver.
func Neutralising(g *grid.Grid, ions []Ion) (density, potential grid.Field) {
	width := NeutralWidth(g)
	reach := 5.2 * width
	gaussian := pseudo.Tabulate(reach, func(r float64) float64 { return math.Exp(-r*r/(width*width)) / math.Pow(math.Pi*width*width, 1.5) })
	near := pseudo.Tabulate(reach, func(r float64) float64 { return paw.GaussianPotential(width, max(r, 1e-9)) })
	density, potential = g.NewField(), g.NewField()
	g.For(func(w *block.Worker) {
		EachPatch(g, w, func(p *Patch) {
			densities, potentials := density[p.Lo:][:p.Count], potential[p.Lo:][:p.Count]
			for _, ion := range ions {
				if !p.IsWithin(ion.Position, reach) {
					p.AddCoulomb(potentials, ion.Position, ion.Charge)
					continue
				}
				for i, r := range p.Measure(ion.Position, math.Inf(1)) {
					if r >= reach {
						potentials[i] += ion.Charge / r
						continue
					}
					densities[i] += ion.Charge * gaussian.At(r)
					potentials[i] += ion.Charge * near.At(r)
				}
			}
		})
	})
	return density, potential
}
