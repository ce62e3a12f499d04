package grid

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
)

// PlaneVisitor receives plane x of a block: a row for each cell of the bounding
// box's plane, at y·Size[2] + z, with zeros outside the domain. Blocks travel
// plane by plane to files and to other grids, so that no rank holds a whole one.
type PlaneVisitor func(x int, plane block.Matrix[float64]) error

// NewPlane returns a buffer for one plane of cols columns.
func (s *Shape) NewPlane(cols int) block.Matrix[float64] {
	return block.New[float64](s.Size[1]*s.Size[2], cols)
}

// pointsInPlane calls visit with each local point of plane x and its row in the plane.
func (g *Grid) pointsInPlane(x int, visit func(point, y, z int)) {
	for y := range g.Size[1] {
		for z, number := range g.numbers[g.offset(x, y, 0):][:g.Size[2]] {
			if p := int(g.local(number)); p < g.Rows {
				visit(p, y, z)
			}
		}
	}
}

// GatherPlanes shows every rank each plane of m in turn. It is collective to the
// end: after an error the visits stop, but the planes go on.
func GatherPlanes[T block.Float](g *Grid, m block.Matrix[T], visit PlaneVisitor) (err error) {
	plane := g.NewPlane(m.Cols)
	for x := range g.Size[0] {
		clear(plane.Data)
		g.pointsInPlane(x, func(p, y, z int) { block.Convert(plane.Row(y*g.Size[2]+z), m.Row(p)) })
		g.Team.Sum(plane.All())
		if err == nil {
			err = visit(x, plane)
		}
	}
	return err
}

// resamplingTaps is the points a side from which a value is interpolated.
const resamplingTaps = 6

// Resampler returns a visitor that adds the planes of a block of orbitals on another lattice to out.
func (g *Grid) Resampler(out block.Matrix[float64], from *Shape) PlaneVisitor {
	taps := g.tapsFrom(from)
	for axis := range taps {
		for cell, own := range taps[axis] {
			for k, tap := range own { // an orbital is stored with the root of each point's volume
				own[k].Weight *= math.Sqrt(g.Spacing * g.Axes[axis].J[cell] / (from.Spacing * from.Axes[axis].J[tap.Cell]))
			}
		}
	}
	resampled := g.NewPlane(out.Cols)
	return func(source int, plane block.Matrix[float64]) error {
		g.resamplePlane(resampled, plane, from.Size[2], taps)
		g.Team.Each(g.Size[0], func(_, x int) {
			for _, tap := range taps[0][x] {
				if tap.Cell == source {
					g.pointsInPlane(x, func(p, y, z int) {
						block.Combine(out.Flat(p, p+1), 1, out.Flat(p, p+1), tap.Weight, resampled.Data[(y*g.Size[2]+z)*out.Stride:])
					})
				}
			}
		})
		return nil
	}
}

// tapsFrom is by axis and by this lattice's cell.
func (s *Shape) tapsFrom(from *Shape) (taps [3][][]Tap) {
	for axis := range taps {
		for _, x := range s.Axes[axis].X {
			taps[axis] = append(taps[axis], from.Axes[axis].Taps(x, resamplingTaps))
		}
	}
	return taps
}

// resamplePlane interpolates along y and then along z.
func (g *Grid) resamplePlane(out, in block.Matrix[float64], lineLength int, taps [3][][]Tap) {
	g.Team.Ranges(len(taps[1]), func(lo, hi int) {
		line := block.New[float64](lineLength, in.Cols)
		for y := lo; y < hi; y++ {
			clear(line.Data)
			for _, tap := range taps[1][y] {
				block.Combine(line.All(), 1, line.Data, tap.Weight, in.Data[tap.Cell*lineLength*in.Stride:])
			}
			for z, alongZ := range taps[2] {
				row := out.Flat(y*len(taps[2])+z, y*len(taps[2])+z+1)
				clear(row)
				for _, tap := range alongZ {
					block.Combine(row, 1, row, tap.Weight, line.Data[tap.Cell*line.Stride:])
				}
			}
		}
	})
}

// ResampleField shows every rank a field on each plane of another lattice in turn. It is collective.
func (g *Grid) ResampleField(f Field, to *Shape, visit PlaneVisitor) error {
	taps := to.tapsFrom(g.Shape)
	planes := make([][]float64, g.Size[0])
	resampled := to.NewPlane(1)
	_ = GatherPlanes(g, block.View(f, g.Rows, 1), func(x int, plane block.Matrix[float64]) error {
		g.resamplePlane(resampled, plane, g.Size[2], taps)
		planes[x] = resampled.Transposed().Row(0)
		return nil
	})
	sum := make([]float64, resampled.Rows)
	for x, alongX := range taps[0] {
		clear(sum)
		for _, tap := range alongX {
			floats.AddScaled(sum, tap.Weight, planes[tap.Cell])
		}
		if err := visit(x, block.View(sum, len(sum), 1)); err != nil {
			return err
		}
	}
	return nil
}
