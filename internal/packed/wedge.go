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
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/grid"
	"ksdft/internal/parallel"
	"ksdft/internal/symmetry"
)

// Wedge is how a group's representations are stored on a grid's orbits.
type Wedge struct {
	orbits *grid.Orbits
	group  symmetry.Aligned
	irreps []symmetry.Irrep
	// space has a row for each orbit, and spaces the rows of each representation's matrices: partner·orbits + orbit.
	space  *block.Space
	spaces []*block.Space
	// rows has the orbit of each first point, and else −1.
	rows []int32
	// weights is 1/√s by orbit, where s counts the operations that leave its points in place.
	weights []float64
	// Slot first[irrep] + a·d + b stands for D_ab.
	first    []int
	surround surround
}

// NewWedge lays out the representations on the orbits.
func NewWedge(orbits *grid.Orbits) *Wedge {
	w := &Wedge{orbits: orbits, group: orbits.Group, irreps: orbits.Group.Irreps(), space: orbits.Firsts.Space}
	w.rows = slices.Repeat([]int32{-1}, orbits.Whole.Rows)
	for o := range w.space.Rows {
		w.rows[orbits.Of(o)[0]] = int32(o)
		w.weights = append(w.weights, 1/math.Sqrt(float64(orbits.StabiliserOrder(o))))
	}
	slots := 0
	for _, irrep := range w.irreps {
		w.spaces = append(w.spaces, block.NewSpace(irrep.Size()*w.space.Rows, w.space.Team))
		w.first = append(w.first, slots)
		slots += irrep.Size() * irrep.Size()
	}
	w.surround = w.newSurround()
	return w
}

// Sector is the orbitals of one spin and representation. Each matrix of a frame belongs to one.
type Sector struct{ Spin, Irrep int }

func (w *Wedge) size(s Sector) int { return w.irreps[s.Irrep].Size() }

// partner views the rows of one.
func partner[T block.Float](w *Wedge, x block.Matrix[T], b int) block.Matrix[T] {
	return x.Slice(b*w.space.Rows, (b+1)*w.space.Rows)
}

// symmetrise averages a field over each orbit.
func (w *Wedge) symmetrise(f grid.Field) {
	w.orbits.Fill(f, func(o int) (mean float64) {
		for _, p := range w.orbits.Of(o) {
			mean += f[p]
		}
		return mean / float64(w.group.Order())
	})
}

// expand writes a sector's orbitals on the whole grid to out's first columns, partner by partner.
func expand[T block.Float](team parallel.Team, w *Wedge, out block.Matrix[T], s Sector, x block.Matrix[T]) {
	d := w.size(s)
	block.NewSpace(w.space.Rows, team).For(func(worker *block.Worker) {
		for o := worker.Lo; o < worker.Hi; o++ {
			scale := math.Sqrt(float64(d)/float64(w.group.Order())) / w.weights[o]
			for g, p := range w.orbits.Of(o) {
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
