package plan

import (
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/pseudo"
)

// Lengths in bohr.
const (
	// stretchedMargin widens a stretched lattice's domain, which costs next to nothing.
	stretchedMargin = 2.0
	blur            = 0.5
	// The lattice stays even as far as an atom's filtered projectors reach, since their short waves would fold
	// back on wider cells. Hydrogen's are weak, and may reach a little further.
	leastMargin    = 3.0
	hydrogenMargin = 2.0
)

// stretch needs the species.
func (s *Setup) stretch(spacing float64) grid.Stretch {
	if !s.Job.Grid.IsStretched() {
		return grid.Stretch{}
	}
	chosen := presetFor(s.Job)
	stretch := grid.Stretch{Slope: chosen.growth / max(spacing, 0.335), Blur: blur}
	for _, atom := range s.Job.Atoms {
		margin := max(pseudo.Reach(s.species[atom.Element].Separable), leastMargin)
		if atom.Element == molecule.Hydrogen {
			margin = max(margin-1, hydrogenMargin)
		}
		stretch.Margins = append(stretch.Margins, margin+chosen.extraMargin)
	}
	return stretch
}

// ShapeAround is the job's domain for other positions, in the user's frame, and another radius.
func (s *Setup) ShapeAround(positions []molecule.Vector, radius float64) (*grid.Shape, error) {
	return grid.NewStretchedShape(s.OnLattice(positions), s.Shape.Spacing, radius, s.Shape.Stretch)
}
