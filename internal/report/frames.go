package report

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"

	"ksdft/internal/ground"
	"ksdft/internal/molecule"
	"ksdft/internal/molecule/formats"
	"ksdft/internal/units"
)

// XYZ writes a result as a frame of extended XYZ. masses may be nil.
func XYZ(w io.Writer, r *ground.Result, masses []float64, extras ...formats.Extra) error {
	frame := frameOf(r)
	frame.Masses, frame.Extras = masses, append(frame.Extras, extras...)
	return formats.WriteExtendedXYZ(w, frame)
}

func frameOf(r *ground.Result) formats.Frame {
	frame := formats.Frame{
		Atoms:        r.Atoms,
		Charge:       r.Charge,
		Multiplicity: r.Multiplicity,
		Energy:       r.Energy.Total,
		Forces:       r.Forces,
		Dipole:       &r.Dipole,
		Number:       r.Frame,
	}
	if r.Refined != nil { // energy stays the one that goes with the forces
		frame.Extras = []formats.Extra{inEV("refined_energy", r.Refined.Total)}
	}
	return frame
}

func inEV(key string, hartree float64) formats.Extra {
	return formats.Extra{Key: key, Value: hartree * units.EVPerHartree}
}

// FrameOutcome is what became of one frame: a result, or the reason for none.
type FrameOutcome struct {
	Frame  int
	Result *ground.Result
	Err    error
	// Annotations are what it came with.
	Annotations formats.Annotations
}

// FramesXYZ writes the frames that converged, since a training set must not hold a wrong label.
func FramesXYZ(w io.Writer, frames []FrameOutcome) error {
	for _, frame := range frames {
		if frame.Result == nil || !frame.Result.Converged {
			continue
		}
		labelled := frameOf(frame.Result)
		labelled.Annotations = frame.Annotations
		if err := formats.WriteExtendedXYZ(w, labelled); err != nil {
			return err
		}
	}
	return nil
}

// FramesCSV writes a line for every frame, in atomic units.
func FramesCSV(w io.Writer, frames []FrameOutcome) error {
	header := []string{"frame", "status", "formula", "charge", "multiplicity", "energy", "max_force", "dipole", "iterations", "seconds"}
	if slices.ContainsFunc(frames, func(f FrameOutcome) bool { return f.Result != nil && f.Result.Refined != nil }) {
		header = append(header, "refined")
	}
	records := [][]string{header}
	for _, frame := range frames {
		record := make([]string, len(header))
		record[0] = strconv.Itoa(frame.Frame)
		if r := frame.Result; r != nil {
			copy(record[1:], resultCells(r))
		} else {
			record[1] = spreadsheetText("failed: " + frame.Err.Error())
		}
		records = append(records, record)
	}
	return csv.NewWriter(w).WriteAll(records)
}

func resultCells(r *ground.Result) []string {
	status, force, refined := "converged", "", ""
	if r.Refined != nil {
		refined = number(r.Refined.Total)
	}
	if !r.Converged {
		status = "not converged"
	}
	if r.Forces != nil {
		force = number(molecule.Longest(r.Forces))
	}
	return []string{
		status, r.Formula, strconv.Itoa(r.Charge), strconv.Itoa(r.Multiplicity), number(r.Energy.Total),
		force, number(r.Dipole.Norm()), strconv.Itoa(r.Iterations), number(r.Seconds), refined,
	}
}
