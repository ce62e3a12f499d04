package ground

import (
	"encoding/json"
	"fmt"
	"slices"

	"ksdft/internal/hamiltonian"
	"ksdft/internal/molecule"
	"ksdft/internal/plan"
	"ksdft/internal/solvent"
)

// State is one multiplicity that was tried.
type State struct {
	Multiplicity int     `json:"multiplicity"`
	Energy       float64 `json:"energy"`
	Converged    bool    `json:"converged"`
}

// Solvation is the free energy of moving a rigid molecule from the gas into the solvent, at the same concentration.
type Solvation struct {
	FreeEnergy float64 `json:"free_energy"`
	// Surface is the CDS term's share of it.
	Surface float64 `json:"surface"`
}

// Result is a ground state in atomic units, in the user's frame and atom order.
type Result struct {
	plan.Description
	Converged   bool `json:"converged"`
	Iterations  int  `json:"iterations"`
	Evaluations int  `json:"evaluations"`
	// Corrections counts backtracks or improved steps.
	Corrections int     `json:"corrections"`
	Residual    float64 `json:"residual"`
	Seconds     float64 `json:"seconds"`
	Phases      Phases  `json:"phase_seconds"`
	Kernel      string  `json:"kernel"`
	Threads     int     `json:"threads"`

	Atoms       molecule.Atoms       `json:"atoms"`
	Energy      hamiltonian.Energies `json:"energy"`
	Solvation   *Solvation           `json:"solvation,omitempty"`
	Eigenvalues [][]float64          `json:"eigenvalues"`
	Occupations [][]float64          `json:"occupations"`
	// HOMO is nil without electrons, LUMO and Gap without empty states, and Forces unless asked for.
	HOMO    *float64          `json:"homo"`
	LUMO    *float64          `json:"lumo"`
	Gap     *float64          `json:"gap"`
	Dipole  molecule.Vector   `json:"dipole"`
	Charges []float64         `json:"hirshfeld_charges"`
	Forces  []molecule.Vector `json:"forces"`
	// SpinSquared is ⟨S²⟩. SpinPopulations is nil for a restricted state.
	SpinSquared     float64   `json:"spin_squared"`
	SpinPopulations []float64 `json:"spin_populations,omitempty"`
	States          []State   `json:"multiplicities,omitempty"`

	Trace []Iterate `json:"-"`
	// Refreshes counts the minimisation's Fock builds.
	Refreshes int `json:"-"`
	// MayBreakSymmetry says that the electrons may lack the symmetry of the nuclei.
	MayBreakSymmetry bool `json:"-"`
}

// UnmarshalJSON gives what an earlier release did not store its default.
func (r *Result) UnmarshalJSON(text []byte) error {
	type fields Result
	r.Solvent = solvent.None
	r.Symmetry = plan.SymmetrySummary{Group: "C1", Order: 1}
	return json.Unmarshal(text, (*fields)(r))
}

// Warn adds a warning, unless it has it. Copies of the result keep their own.
func (r *Result) Warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(r.Warnings, warning) {
		r.Warnings = append(slices.Clip(r.Warnings), warning)
	}
}

// Note adds a note.
func (r *Result) Note(format string, args ...any) {
	r.Notes = append(slices.Clip(r.Notes), fmt.Sprintf(format, args...))
}

// IsFilled reports whether a level is at least half full.
func (r *Result) IsFilled(spin, level int) bool {
	return r.Occupations[spin][level] >= 1/float64(len(r.Occupations))
}
