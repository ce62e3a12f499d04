package report

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"

	"gonum.org/v1/plot/plotter"

	"ksdft/internal/molecule"
	"ksdft/internal/units"
	"ksdft/internal/vibration"
)

// FrequencyText marks an imaginary frequency with an i, and leaves room for that after a real one.
func FrequencyText(frequency float64) string {
	if frequency < 0 {
		return fmt.Sprintf("%.1fi", -frequency)
	}
	return fmt.Sprintf("%.1f ", frequency)
}

func (p *page) spectrum(s *vibration.Spectrum, energy float64) {
	p.line("\nMode   frequency (1/cm)   intensity (km/mol)")
	for k, frequency := range s.Modes.Frequencies {
		p.line("%4d %19s %19.2f", k+1, FrequencyText(frequency), s.Modes.Intensities[k])
	}
	t := s.Thermo
	p.line("\n%s, symmetry number %d, point group %s", t.StandardState(), t.SymmetryNumber, t.PointGroup)
	p.line("  %-14s %14s %10s %18s", "", "correction (Ha)", "kcal/mol", "with the energy")
	row := func(name string, correction float64) {
		p.line("  %-14s %15.6f %10.3f %18.6f", name, correction, correction*units.KcalPerHartree, energy+correction)
	}
	row("zero point", t.ZeroPoint)
	row("enthalpy", t.Enthalpy)
	row("Gibbs energy", t.Gibbs)
	p.line("  %-14s %15.3f cal/(mol K)", "entropy", 1000*t.Entropy*units.KcalPerHartree)
	if t.SoftModes > 0 {
		p.line("  Of the Gibbs energy, %.2f kcal/mol come from %s under %d 1/cm, where the harmonic model is rough",
			t.SoftGibbs*units.KcalPerHartree, counted(t.SoftModes, "mode", "modes"), vibration.SoftFrequency)
	}
	if t.Scale != 0 && t.Scale != 1 {
		p.line("  These take the frequencies times %g", t.Scale)
	}
}

// SpectrumCSV writes a line for each mode.
func SpectrumCSV(w io.Writer, m vibration.Modes) error {
	records := [][]string{{"mode", "frequency_cm", "intensity_km_mol"}}
	for k, frequency := range m.Frequencies {
		records = append(records, []string{strconv.Itoa(k + 1), fmt.Sprintf("%.2f", frequency), fmt.Sprintf("%.3f", m.Intensities[k])})
	}
	return csv.NewWriter(w).WriteAll(records)
}

// ModesXYZ writes a frame for each mode, with its displacements after the positions, as Jmol animates them.
func ModesXYZ(w io.Writer, atoms molecule.Atoms, m vibration.Modes) error {
	var p page
	for k, mode := range m.Displacements {
		p.line("%d\nmode %d: %s cm^-1, %.2f km/mol", len(atoms), k+1, FrequencyText(m.Frequencies[k]), m.Intensities[k])
		for a, atom := range atoms {
			r := atom.Position.Times(units.AngstromPerBohr)
			p.line("%-2v %12.6f %12.6f %12.6f %10.5f %10.5f %10.5f", atom.Element, r[0], r[1], r[2], mode[a][0], mode[a][1], mode[a][2])
		}
	}
	return p.writeTo(w)
}

// SpectrumFigure plots the bands as sticks, under Lorentzians of the same height.
func SpectrumFigure(name string, m vibration.Modes) Figure {
	const halfWidth = 12.0 // cm⁻¹
	f := Figure{Name: "spectrum", title: name, x: "wavenumber (1/cm)", y: "infrared intensity (km/mol)", fromZero: true}
	var bands, curve plotter.XYs
	for k, frequency := range m.Frequencies {
		if frequency > 0 {
			bands = append(bands, plotter.XY{X: frequency, Y: m.Intensities[k]})
		}
	}
	for x := 0.0; len(bands) > 0 && x < slices.Max(m.Frequencies)+200; x += 2 {
		point := plotter.XY{X: x}
		for _, band := range bands {
			point.Y += band.Y / (1 + (x-band.X)*(x-band.X)/(halfWidth*halfWidth))
		}
		curve = append(curve, point)
	}
	f.series = []series{{label: "broadened", colour: 0, style: solid, points: curve}, {label: "modes", colour: 1, style: sticks, points: bands}}
	return f
}
