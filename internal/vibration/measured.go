package vibration

import (
	"encoding/json"
	"errors"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/dense"
)

// Measured is all of an analysis that takes solves. The Hessian is Cartesian, in hartree/bohr².
type Measured struct {
	Derivatives
	// Displacements counts those that it was made from, and SoftSteps the further solves along soft modes.
	Displacements, SoftSteps int
	// Flaw, unless 0, is how far the Hessian was from symmetric or from free of rotations, which was too far.
	Flaw float64
}

// Stored is Measured as it is kept in a file.
type Stored struct{ Measured }

type storedFields struct {
	Hessian       [][]float64 `json:"hessian"`
	Dipole        [][]float64 `json:"dipole_derivatives"`
	Displacements int         `json:"displacements"`
	SoftSteps     int         `json:"soft_steps"`
	Flaw          float64     `json:"flaw,omitzero"`
}

// MarshalJSON writes the matrices by rows.
func (s Stored) MarshalJSON() ([]byte, error) {
	return json.Marshal(storedFields{
		Hessian:       rowsOf(s.Hessian),
		Dipole:        rowsOf(s.Dipole),
		Displacements: s.Displacements,
		SoftSteps:     s.SoftSteps,
		Flaw:          s.Flaw,
	})
}

// UnmarshalJSON checks the matrices' shapes.
func (s *Stored) UnmarshalJSON(text []byte) error {
	var f storedFields
	if err := json.Unmarshal(text, &f); err != nil {
		return err
	}
	n := len(f.Hessian)
	if len(f.Dipole) != n || !haveLength(f.Hessian, n) || !haveLength(f.Dipole, 3) {
		return errors.New("the Hessian is not square, or the dipole's derivatives do not fit it")
	}
	s.Measured = Measured{
		Derivatives:   Derivatives{Hessian: matrixOf(f.Hessian, n), Dipole: matrixOf(f.Dipole, 3)},
		Displacements: f.Displacements,
		SoftSteps:     f.SoftSteps,
		Flaw:          f.Flaw,
	}
	return nil
}

// Fits reports a Hessian of so many atoms. One atom has none.
func (m Measured) Fits(atoms int) bool { return m.Hessian.Rows == 3*atoms || atoms == 1 }

func haveLength(rows [][]float64, n int) bool {
	return !slices.ContainsFunc(rows, func(row []float64) bool { return len(row) != n })
}

func rowsOf(m dense.Matrix) (rows [][]float64) {
	for i := range m.Rows {
		rows = append(rows, m.Row(i)[:m.Cols])
	}
	return rows
}

func matrixOf(rows [][]float64, columns int) dense.Matrix {
	m := block.New[float64](len(rows), columns)
	for i, row := range rows {
		copy(m.Row(i), row)
	}
	return m
}
