package report

import (
	"cmp"
	"io"
	"math"
	"strconv"

	"ksdft/internal/block"
	"ksdft/internal/grid"
	"ksdft/internal/ground"
	"ksdft/internal/molecule"
)

// Cube writes a field in Gaussian's cube format: in bohr, in the user's frame, on an even lattice
// over the domain's bounding box, and zero outside the domain. It is collective.
func Cube(w io.Writer, scene ground.Pictures, picture ground.Picture) error {
	source, axes := scene.Grid, scene.Axes
	g, err := grid.NewShape(source.Centres, source.Spacing, source.Radius)
	if err != nil {
		return err
	}
	corner := scene.Origin.Plus(axes.Compose(molecule.Vector{g.Coordinate(0, 0), g.Coordinate(1, 0), g.Coordinate(2, 0)}))
	var p page
	p.line("ksdft: %s\nOUTER LOOP: X, MIDDLE LOOP: Y, INNER LOOP: Z", picture.Title)
	p.line("%5d%12.6f%12.6f%12.6f", len(scene.Atoms), corner[0], corner[1], corner[2])
	for axis, n := range g.Size {
		step := axes[axis].Times(g.Spacing)
		p.line("%5d%12.6f%12.6f%12.6f", n, step[0], step[1], step[2])
	}
	for i, charge := range scene.Valences {
		atom := scene.Atoms[i]
		p.line("%5d%12.6f%12.6f%12.6f%12.6f", int(atom.Element), charge, atom.Position[0], atom.Position[1], atom.Position[2])
	}
	headErr := p.writeTo(w)

	var text []byte
	return cmp.Or(headErr, source.ResampleField(picture.Values, g, func(_ int, plane block.Matrix[float64]) error {
		text = text[:0]
		for row := range plane.Rows {
			value, z := plane.At(row, 0), row%g.Size[2]
			if math.Abs(value) < 1e-90 { // Fortran readers need two-digit exponents
				value = 0
			}
			if text = append(text, ' '); value >= 0 {
				text = append(text, ' ')
			}
			if text = strconv.AppendFloat(text, value, 'E', 5, 64); z%6 == 5 || z == g.Size[2]-1 {
				text = append(text, '\n')
			}
		}
		_, err := w.Write(text)
		return err
	}))
}
