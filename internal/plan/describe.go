package plan

import (
	"fmt"

	"ksdft/internal/input"
	"ksdft/internal/solvent"
)

// GridSummary describes a grid, in bohr.
type GridSummary struct {
	Spacing float64 `json:"spacing"`
	Radius  float64 `json:"radius"`
	Order   int     `json:"order"`
	Points  int     `json:"points"`
	Stretch bool    `json:"stretch"`
}

// SymmetrySummary names the group that a solve uses.
type SymmetrySummary struct {
	Group string `json:"group"`
	Order int    `json:"order"`
}

// Description is what a result and a plan have in common.
type Description struct {
	Name         string          `json:"name"`
	Frame        int             `json:"frame,omitempty"`
	Formula      string          `json:"formula"`
	Charge       int             `json:"charge"`
	Multiplicity int             `json:"multiplicity"`
	XC           string          `json:"xc"`
	Potentials   string          `json:"potentials"`
	Smearing     float64         `json:"smearing"`
	Dispersion   string          `json:"dispersion"`
	Solvent      string          `json:"solvent"`
	Accuracy     string          `json:"accuracy"`
	Strategy     string          `json:"strategy"`
	Tolerance    float64         `json:"tolerance"`
	Electrons    int             `json:"electrons"`
	Orbitals     int             `json:"orbitals"`
	Grid         GridSummary     `json:"grid"`
	Symmetry     SymmetrySummary `json:"symmetry"`
	Ranks        int             `json:"ranks"`
	Warnings     []string        `json:"warnings"`
	Notes        []string        `json:"notes"`
}

// Describe is the job as it runs on so many ranks.
func (s *Setup) Describe(ranks int, warnings, notes []string) Description {
	return Description{
		Name:         s.Job.Name,
		Frame:        s.Job.Frame,
		Formula:      s.Job.Atoms.Formula(),
		Charge:       s.Job.Charge,
		Multiplicity: s.Multiplicity,
		XC:           s.Job.Functional.String(),
		Potentials:   s.Job.Potentials.String(),
		Smearing:     s.Job.Smearing,
		Dispersion:   s.Job.Dispersion.String(),
		Solvent:      s.Job.Solvent.String(),
		Accuracy:     s.Job.Accuracy.String(),
		Strategy:     s.Job.Solver.Strategy,
		Tolerance:    s.Tolerance(),
		Electrons:    s.Electrons.Total(),
		Orbitals:     s.OrbitalCount(),
		Grid:         GridSummary{Spacing: s.Shape.Spacing, Radius: s.Shape.Radius, Order: s.Order, Points: s.Shape.Points, Stretch: !s.Shape.Stretch.IsEven()},
		Symmetry:     SymmetrySummary{Group: s.Symmetry.Name(), Order: s.Symmetry.Order()},
		Ranks:        ranks,
		Warnings:     append([]string{}, warnings...),
		Notes:        append([]string{}, notes...),
	}
}

// Functional is its name as papers write it.
func (d Description) Functional() string { return input.MethodName(d.XC, "none") }

// Method is the functional with its dispersion and the solvent.
func (d Description) Method() string {
	method := input.MethodName(d.XC, d.Dispersion)
	if d.Solvent != solvent.None {
		method += fmt.Sprintf(", SMD(%s)", d.Solvent)
	}
	return method
}
