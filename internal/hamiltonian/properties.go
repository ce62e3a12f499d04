package hamiltonian

import (
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/nuclei"
	"ksdft/internal/pseudo"
	"ksdft/internal/pseudo/paw"
)

// CompensatedDensity is a spin's density with its compensation charges, so that it has the true one's multipoles.
func (s *System) CompensatedDensity(spin int) grid.Field {
	density := s.Grid.NewField()
	s.Coulomb.Spread(density, s.State.Density[spin], nuclei.WideCharge, s.moments(s.State.Matrices[spin]))
	return density
}

// Dipole is Σ Z·R − ∫ρ·r, about the grid's origin.
func (s *System) Dipole() (dipole molecule.Vector) {
	density := s.TotalDensity()
	s.Grid.Sum(dipole[:], func(w *block.Worker) {
		nuclei.EachPatch(s.Grid, w, func(p *nuclei.Patch) {
			for axis, v := range p.WeightedDisplacement(molecule.Vector{}, density[p.Lo:p.Lo+p.Count]) {
				w.Sums[axis] -= v
			}
		})
	})
	for a, q := range s.moments(s.State.Matrices...) {
		dipole = dipole.Plus(s.Ions[a].Position.Times(s.Ions[a].Charge - math.Sqrt(4*math.Pi)*q[0]))
		dipole = dipole.Minus(molecule.Vector(q[1:4]).Times(math.Sqrt(4 * math.Pi / 3)))
	}
	return dipole
}

// HirshfeldCharges are the ions' charges less their populations.
func (s *System) HirshfeldCharges() []float64 { return s.ChargesWith(s.TotalDensity()) }

// ChargesWith is HirshfeldCharges with another density on the grid.
func (s *System) ChargesWith(density grid.Field) []float64 {
	charges := s.populations(density, s.moments(s.State.Matrices...))
	for a, ion := range s.Ions {
		charges[a] = ion.Charge - charges[a]
	}
	return charges
}

// populations shares a density among the atoms in proportion to the free atoms' densities. A compensation charge is its own atom's.
func (s *System) populations(density grid.Field, moments []paw.Moments) []float64 {
	populations := make([]float64, len(s.Ions))
	s.Grid.Sum(populations, func(w *block.Worker) {
		type share struct {
			ion     int
			density [block.ChunkRows]float64
		}
		var shares []share
		nuclei.EachPatch(s.Grid, w, func(p *nuclei.Patch) {
			if !slices.ContainsFunc(density[p.Lo:][:p.Count], func(v float64) bool { return v != 0 }) {
				return
			}
			var total [block.ChunkRows]float64
			shares = shares[:0]
			for a, ion := range s.Ions {
				if distances := p.Measure(ion.Position, max(ion.Density.Radius(), s.Grid.Radius+pseudo.LocalRadius/5)); distances != nil {
					shares = append(shares, share{ion: a})
					own := &shares[len(shares)-1].density
					for i, r := range distances {
						own[i] = ion.Density.At(r) + 1e-14/(1+r*r) // beyond every table, nearer atoms get more
						total[i] += own[i]
					}
				}
			}
			for i := range p.Count {
				total[i] = density[p.Lo+i] * s.Grid.Volumes[p.Lo+i] / total[i]
			}
			for k := range shares {
				w.Sums[shares[k].ion] += block.ChunkDot(w, shares[k].density[:p.Count], total[:p.Count])
			}
		})
	})
	for a, q := range moments {
		populations[a] += math.Sqrt(4*math.Pi) * q[0]
	}
	return populations
}

// WallEnergy estimates how much the domain's edge raises the energy. The pressure on a hard wall
// is ½∮Σ|∇u|², which is proportional to the density summed over the outermost points, and
// it falls off over about a bohr. Together the factors come to about 1.
func (s *System) WallEnergy(density grid.Field) float64 {
	return s.Grid.Total(func(_ *block.Worker, lo, hi int) (sum float64) {
		for p := lo; p < hi; p++ {
			sum += s.Grid.EdgeShare(p) * density[p]
		}
		return sum
	})
}
