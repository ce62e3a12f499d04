package formats

import (
	"fmt"
	"io"
	"math"
	"strings"

	"ksdft/internal/molecule"
	"ksdft/internal/units"
)

// Frame is one geometry with its results, in atomic units.
type Frame struct {
	Atoms                molecule.Atoms
	Charge, Multiplicity int
	Energy               float64
	// Forces may be nil.
	Forces []molecule.Vector
	// Masses, in daltons, may be nil. They are written if one is not the most abundant isotope's.
	Masses []float64
	// Number counts the frames of the input from 1. It is written unless it is 0.
	Number int
	// Extras follow on the comment line.
	Extras []Extra
	// Dipole may be nil.
	Dipole      *molecule.Vector
	Annotations Annotations
}

// Extra is a further number about a frame, in the unit that it is written in.
type Extra struct {
	Key   string
	Value float64
}

// WriteExtendedXYZ writes a frame in the format's customary units, Å and eV.
func WriteExtendedXYZ(w io.Writer, f Frame) error {
	properties := "species:S:1:pos:R:3"
	if f.Forces != nil {
		properties += ":forces:R:3"
	}
	labelled := false
	for i, mass := range f.Masses {
		labelled = labelled || math.Abs(mass-f.Atoms[i].Element.Mass()) > 1e-9
	}
	if labelled {
		properties += ":masses:R:1"
	}
	var text strings.Builder
	fmt.Fprintf(&text, "%d\nProperties=%s energy=%.9f charge=%d multiplicity=%d",
		len(f.Atoms), properties+f.Annotations.Columns, f.Energy*units.EVPerHartree, f.Charge, f.Multiplicity)
	// MACE reads the first two, and fairchem charge and spin.
	fmt.Fprintf(&text, " total_charge=%d total_spin=%d spin=%[2]d", f.Charge, f.Multiplicity)
	if f.Dipole != nil {
		dipole := f.Dipole.Times(units.AngstromPerBohr)
		fmt.Fprintf(&text, " dipole=\"%.8f %.8f %.8f\"", dipole[0], dipole[1], dipole[2])
	}
	for _, key := range f.Annotations.Keys {
		text.WriteString(" " + key)
	}
	if f.Number > 0 {
		fmt.Fprintf(&text, " frame=%d", f.Number)
	}
	for _, extra := range f.Extras {
		fmt.Fprintf(&text, " %s=%.9f", extra.Key, extra.Value)
	}
	text.WriteString(" pbc=\"F F F\" format_version=1\n")
	for i, atom := range f.Atoms {
		p := atom.Position.Times(units.AngstromPerBohr)
		fmt.Fprintf(&text, "%-2s %15.9f %15.9f %15.9f", atom.Element, p[0], p[1], p[2])
		if f.Forces != nil {
			force := f.Forces[i].Times(units.EVPerHartree / units.AngstromPerBohr)
			fmt.Fprintf(&text, " %14.8f %14.8f %14.8f", force[0], force[1], force[2])
		}
		if labelled {
			fmt.Fprintf(&text, " %11.6f", f.Masses[i])
		}
		if f.Annotations.Columns != "" {
			text.WriteString(f.Annotations.Cells[i])
		}
		text.WriteByte('\n')
	}
	_, err := io.WriteString(w, text.String())
	return err
}
