package grid

import (
	"errors"
	"math/bits"

	"ksdft/internal/block"
	"ksdft/internal/molecule"
	"ksdft/internal/symmetry"
)

// Orbits are the sets of points that a group maps onto one another.
type Orbits struct {
	// Firsts has the first point of each, as a grid without derivatives.
	Firsts *Grid
	Whole  *Grid
	Group  symmetry.Aligned
	// points[orbit·|G| + g] is where operation g takes the orbit's first point.
	points []int32
}

// ErrAsymmetric reports a domain that the group does not map onto itself.
var ErrAsymmetric = errors.New("the grid is not symmetric")

// NewOrbits needs the whole grid on one rank.
func (g *Grid) NewOrbits(group symmetry.Aligned) (*Orbits, error) {
	o := &Orbits{Firsts: &Grid{Shape: g.Shape}, Whole: g, Group: group}
	covered := 0
	for p := range g.Rows {
		position := g.Position(p)
		if !comesFirst(position, group.Operations) {
			continue
		}
		for _, operation := range group.Operations {
			image, found := g.PointAt(operation.Apply(position))
			if !found {
				return nil, ErrAsymmetric
			}
			o.points = append(o.points, int32(image))
		}
		covered += group.Order() / o.StabiliserOrder(len(o.Firsts.Cells))
		o.Firsts.Cells = append(o.Firsts.Cells, g.Cells[p])
	}
	if covered != g.Rows {
		return nil, ErrAsymmetric
	}
	o.Firsts.Space = block.NewSpace(len(o.Firsts.Cells), g.Team.Local())
	return o, nil
}

// comesFirst reports that no image lies before a position in a dictionary's order. Such points make a wedge with flat faces.
func comesFirst(position molecule.Vector, operations []symmetry.CubeOperation) bool {
	for _, operation := range operations {
		for _, step := range operation.Apply(position).Minus(position) {
			if step < -samePlace {
				return false
			}
			if step > samePlace {
				break
			}
		}
	}
	return true
}

// Points lists the images of the first points of orbits lo to hi, operation by operation.
func (o *Orbits) Points(lo, hi int) []int32 {
	return o.points[lo*o.Group.Order() : hi*o.Group.Order()]
}

// Of lists the images of one orbit's first point.
func (o *Orbits) Of(orbit int) []int32 { return o.Points(orbit, orbit+1) }

// OperationsTo has a bit for each operation that takes an orbit's first point to the given one.
func (o *Orbits) OperationsTo(point int32, orbit int) (operations uint64) {
	for g, image := range o.Of(orbit) {
		if image == point {
			operations |= 1 << g
		}
	}
	return operations
}

// StabiliserOrder counts the operations that leave an orbit's first point in place.
func (o *Orbits) StabiliserOrder(orbit int) int {
	return bits.OnesCount64(o.OperationsTo(o.Of(orbit)[0], orbit))
}

// Fill sets a field on the whole grid to one value on each orbit.
func (o *Orbits) Fill(f Field, value func(orbit int) float64) {
	o.Firsts.For(func(w *block.Worker) {
		for orbit := w.Lo; orbit < w.Hi; orbit++ {
			v := value(orbit)
			for _, p := range o.Of(orbit) {
				f[p] = v
			}
		}
	})
}

// Spread continues a field on the first points to the whole grid.
func (o *Orbits) Spread(onFirsts Field) Field {
	whole := o.Whole.NewField()
	o.Fill(whole, func(orbit int) float64 { return onFirsts[orbit] })
	return whole
}
