// Package packed is the energy within a point group G.
//
// The d partners of a level of an irreducible representation D obey ψ_a(g·r) = Σ_b D_ab(g)·ψ_b(r). So their values on a
// wedge, which has one point of each orbit, are all there is to store. They make one column x of a matrix for that
// representation, with a row for each partner and orbit, scaled by √(orbit's size/d) so that xᵀx = ψᵀψ.
//
// Products and projectors work on those matrices, and the stencil on one partner at a time, continued a little past the
// wedge. The preconditioner commutes with G but reaches everywhere. For it they are packed into a few columns on the
// whole grid: each is the sum of d orbitals from every representation, |G| in all.
package packed

import (
	"errors"
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/comm"
	"ksdft/internal/grid"
	"ksdft/internal/symmetry"
)

// Wedge is a grid's orbits under a group.
type Wedge struct {
	grid   *grid.Grid
	group  symmetry.Aligned
	irreps []symmetry.Irrep
	// orbits has a row for each, and spaces the rows of each representation's matrices: partner·orbits + orbit.
	orbits *block.Space
	spaces []*block.Space
	// points[orbit·|G| + g] is where turn g takes the orbit's first point. rows has the orbit of each first point, and else −1.
	points, rows []int32
	// weights is 1/√s by orbit, where s counts the turns that leave its points in place.
	weights []float64
	// Slot first[irrep] + a·d + b stands for D_ab.
	first    []int
	surround surround
}

// ErrAsymmetric reports a domain that the group does not map onto itself.
var ErrAsymmetric = errors.New("the grid is not symmetric")

// NewWedge needs the whole grid on one rank.
func NewWedge(g *grid.Grid, group symmetry.Aligned) (*Wedge, error) {
	w := &Wedge{grid: g, group: group, irreps: group.Irreps(), rows: make([]int32, g.Rows)}
	images := make([]int32, group.Order())
	for p := range g.Rows {
		if w.rows[p] != 0 {
			continue
		}
		if !w.findImages(images, p) {
			return nil, ErrAsymmetric
		}
		for _, image := range images {
			w.rows[image] = -1
		}
		// Taking the first in a dictionary's order gives the wedge flat faces.
		w.rows[slices.MinFunc(images, func(a, b int32) int { return slices.Compare(g.Cells[a][:], g.Cells[b][:]) })] = 1
	}
	for p := range g.Rows {
		if w.rows[p] < 0 {
			continue
		}
		w.findImages(images, p)
		staying := 0.0
		for _, image := range images {
			if int(image) == p {
				staying++
			}
		}
		w.rows[p] = int32(len(w.weights))
		w.points = append(w.points, images...)
		w.weights = append(w.weights, 1/math.Sqrt(staying))
	}
	w.orbits = block.NewSpace(len(w.weights), comm.Single{})
	slots := 0
	for _, irrep := range w.irreps {
		w.spaces = append(w.spaces, block.NewSpace(irrep.Size()*w.orbits.Rows, comm.Single{}))
		w.first = append(w.first, slots)
		slots += irrep.Size() * irrep.Size()
	}
	w.surround = w.newSurround()
	return w, nil
}

// findImages reports whether each turn takes a point to one of the grid.
func (w *Wedge) findImages(images []int32, point int) bool {
	position := w.grid.Position(point)
	for g, turn := range w.group.Turns {
		image, found := w.grid.PointAt(turn.Apply(position))
		if !found {
			return false
		}
		images[g] = int32(image)
	}
	return true
}

func (w *Wedge) orbit(o int) []int32 { return w.points[o*w.group.Order():][:w.group.Order()] }

// Sector is the orbitals of one spin and representation. Each matrix of a frame belongs to one.
type Sector struct{ Spin, Irrep int }

func (w *Wedge) size(s Sector) int { return w.irreps[s.Irrep].Size() }

// partner views the rows of one.
func partner[T block.Float](w *Wedge, x block.Matrix[T], b int) block.Matrix[T] {
	return x.Slice(b*w.orbits.Rows, (b+1)*w.orbits.Rows)
}

// fill sets a field to one value on each orbit.
func (w *Wedge) fill(f grid.Field, value func(orbit int) float64) {
	w.orbits.For(func(worker *block.Worker) {
		for o := worker.Lo; o < worker.Hi; o++ {
			v := value(o)
			for _, p := range w.orbit(o) {
				f[p] = v
			}
		}
	})
}

// symmetrise averages a field over each orbit.
func (w *Wedge) symmetrise(f grid.Field) {
	w.fill(f, func(o int) (mean float64) {
		for _, p := range w.orbit(o) {
			mean += f[p]
		}
		return mean / float64(w.group.Order())
	})
}

// expand writes a sector's orbitals on the whole grid to out's first columns, partner by partner.
func expand[T block.Float](w *Wedge, out block.Matrix[T], s Sector, x block.Matrix[T]) {
	d := w.size(s)
	w.orbits.For(func(worker *block.Worker) {
		for o := worker.Lo; o < worker.Hi; o++ {
			scale := math.Sqrt(float64(d)/float64(w.group.Order())) / w.weights[o]
			for g, p := range w.orbit(o) {
				for a := range d {
					row := out.Row(int(p))[a*x.Cols:][:x.Cols]
					clear(row)
					for b, entry := range w.irreps[s.Irrep][g].Row(a) {
						block.Combine(row, 1, row, scale*entry, partner(w, x, b).Row(o))
					}
				}
			}
		}
	})
}
