package report

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot/plotter"

	"ksdft/internal/molecule"
	"ksdft/internal/structure"
	"ksdft/internal/units"
)

// Profile is a scan's result.
type Profile struct {
	Coordinate molecule.Coordinate
	Points     []structure.ScanPoint
}

func ownEnergy(point structure.ScanPoint) *float64     { return &point.Energy }
func refinedEnergy(point structure.ScanPoint) *float64 { return point.Refined }

func (s Profile) isRefined() bool {
	return slices.ContainsFunc(s.Points, func(point structure.ScanPoint) bool { return point.Refined != nil })
}

// heights are in kcal/mol above the lowest point, and nil for one without that energy.
func (s Profile) heights(energy func(structure.ScanPoint) *float64) []*float64 {
	lowest := math.Inf(1)
	for _, point := range s.Points {
		if e := energy(point); e != nil {
			lowest = min(lowest, *e)
		}
	}
	heights := make([]*float64, len(s.Points))
	for i, point := range s.Points {
		if e := energy(point); e != nil {
			heights[i] = new((*e - lowest) * units.KcalPerHartree)
		}
	}
	return heights
}

// value is a point's, in the coordinate's customary unit.
func (s Profile) value(i int) float64 {
	_, unit := s.Coordinate.Unit()
	return s.Points[i].Value / unit
}

func (s Profile) curve(energy func(structure.ScanPoint) *float64) (curve plotter.XYs) {
	for i, height := range s.heights(energy) {
		if height != nil {
			curve = append(curve, plotter.XY{X: s.value(i), Y: *height})
		}
	}
	return curve
}

// Label names the coordinate, with its unit.
func (s Profile) Label() string {
	unit, _ := s.Coordinate.Unit()
	return fmt.Sprintf("%v (%s)", s.Coordinate, unit)
}

// Table writes the profile for people.
func (s Profile) Table(w io.Writer) error {
	var p page
	p.add("%28s %16s %10s", s.Label(), "energy (Ha)", "kcal/mol")
	if s.isRefined() {
		p.add(" %16s %10s", "refined (Ha)", "kcal/mol")
	}
	p.WriteByte('\n')
	own, refined := s.heights(ownEnergy), s.heights(refinedEnergy)
	for i, point := range s.Points {
		p.add("%28.4f %16.7f %10.3f", s.value(i), point.Energy, *own[i])
		if point.Refined != nil {
			p.add(" %16.7f %10.3f", *point.Refined, *refined[i])
		}
		if !point.Converged {
			p.WriteString("   not converged")
		}
		p.WriteByte('\n')
	}
	return p.writeTo(w)
}

// Tops lists the points, from 0, that lie above both their neighbours by more than the noise.
func (s Profile) Tops() (tops []int) {
	const noise = 1e-5 // hartree
	for i := 1; i+1 < len(s.Points); i++ {
		before, here, after := s.Points[i-1].Energy, s.Points[i].Energy, s.Points[i+1].Energy
		if here > before && here >= after && here > min(before, after)+noise {
			tops = append(tops, i)
		}
	}
	return tops
}

// decimals returns a format with so many.
func decimals(n int) func(float64) string {
	return func(v float64) string { return strconv.FormatFloat(v, 'f', n, 64) }
}

// CSV writes a line for each point.
func (s Profile) CSV(w io.Writer) error {
	unit, _ := s.Coordinate.Unit()
	records := [][]string{{unit, "energy", "kcal_mol", "converged"}}
	if s.isRefined() {
		records[0] = append(records[0], "refined", "refined_kcal_mol")
	}
	own, refined := s.heights(ownEnergy), s.heights(refinedEnergy)
	for i, point := range s.Points {
		cells := []string{
			decimals(6)(s.value(i)),
			decimals(9)(point.Energy),
			decimals(4)(*own[i]),
			strconv.FormatBool(point.Converged),
			optional(point.Refined, decimals(9)),
			optional(refined[i], decimals(4)),
		}
		records = append(records, cells[:len(records[0])])
	}
	return csv.NewWriter(w).WriteAll(records)
}

// Figure plots the profile.
func (s Profile) Figure(name string) Figure {
	f := Figure{Name: "scan", title: name, x: s.Label(), y: "energy (kcal/mol)", fromZero: true, series: []series{
		{label: "profile", style: solid, points: s.curve(ownEnergy)},
		{label: "relaxed points", style: dots, points: s.curve(ownEnergy)},
	}}
	if s.isRefined() {
		f.series = append(f.series, series{label: "refined", colour: 1, style: solid, points: s.curve(refinedEnergy)})
	}
	return f
}
