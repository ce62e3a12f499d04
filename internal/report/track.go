package report

import (
	"encoding/csv"
	"io"
	"math"

	"gonum.org/v1/plot/plotter"

	"ksdft/internal/molecule"
	"ksdft/internal/molecule/formats"
	"ksdft/internal/units"
)

// Track is the geometries along a reaction, with the energies of xc.
type Track struct {
	Atoms                molecule.Atoms
	Masses               []float64
	Charge, Multiplicity int
	Points               []TrackPoint
}

// TrackPoint has its length in bohr·√dalton. Only a stationary one has a name.
type TrackPoint struct {
	Length, Energy float64
	Positions      []molecule.Vector
	Name           string
}

// TrackAxis is the label of the lengths.
const TrackAxis = "length (bohr √amu)"

// Measure gives each point its mass-weighted distance along the track from one of them. With mayMove it first lays each over its neighbour.
func (t Track) Measure(origin int, mayMove bool) {
	for _, step := range []int{-1, 1} {
		for n := origin + step; n >= 0 && n < len(t.Points); n += step {
			here, last := &t.Points[n], t.Points[n-step]
			if mayMove {
				here.Positions = molecule.Superpose(here.Positions, last.Positions).Apply(here.Positions)
			}
			here.Length = last.Length + float64(step)*t.Distance(here.Positions, last.Positions)
		}
	}
}

// Distance is mass-weighted.
func (t Track) Distance(a, b []molecule.Vector) float64 {
	sum := 0.0
	for atom, mass := range t.Masses {
		move := a[atom].Minus(b[atom])
		sum += mass * move.Dot(move)
	}
	return math.Sqrt(sum)
}

func (t Track) height(p TrackPoint) float64 {
	return (p.Energy - t.Points[0].Energy) * units.KcalPerHartree
}

// CSV writes a line for each point.
func (t Track) CSV(w io.Writer) error {
	records := [][]string{{"length_bohr_sqrt_amu", "energy", "kcal_mol", "point"}}
	for _, p := range t.Points {
		records = append(records, []string{decimals(5)(p.Length), decimals(9)(p.Energy), decimals(4)(t.height(p)), p.Name})
	}
	return csv.NewWriter(w).WriteAll(records)
}

// XYZ writes a frame for each point.
func (t Track) XYZ(w io.Writer) error {
	for _, p := range t.Points {
		err := formats.WriteExtendedXYZ(w, formats.Frame{
			Atoms:        t.Atoms.At(p.Positions),
			Charge:       t.Charge,
			Multiplicity: t.Multiplicity,
			Energy:       p.Energy,
			Masses:       t.Masses,
			Extras:       []formats.Extra{{Key: "length", Value: p.Length}},
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Figure plots the profile. kind names its files.
func (t Track) Figure(title, kind string) Figure {
	var curve, stationary plotter.XYs
	for _, p := range t.Points {
		if curve = append(curve, plotter.XY{X: p.Length, Y: t.height(p)}); p.Name != "" {
			stationary = append(stationary, curve[len(curve)-1])
		}
	}
	return Figure{Name: kind, title: title, x: TrackAxis, y: "energy (kcal/mol)", series: []series{
		{label: "profile", style: solid, points: curve},
		{label: "minima and saddles", style: dots, points: stationary},
	}}
}
