package ground

import (
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/molecule"
	"ksdft/internal/optimize"
	"ksdft/internal/parallel"
)

// GridSummary describes a grid, in bohr.
type GridSummary struct {
	Spacing float64 `json:"spacing"`
	Radius  float64 `json:"radius"`
	Order   int     `json:"order"`
	Points  int     `json:"points"`
}

// Description is what a result and a plan have in common.
type Description struct {
	Name         string      `json:"name"`
	Frame        int         `json:"frame,omitempty"`
	Formula      string      `json:"formula"`
	Charge       int         `json:"charge"`
	Multiplicity int         `json:"multiplicity"`
	XC           string      `json:"xc"`
	Accuracy     string      `json:"accuracy"`
	Strategy     string      `json:"strategy"`
	Tolerance    float64     `json:"tolerance"`
	Electrons    int         `json:"electrons"`
	Orbitals     int         `json:"orbitals"`
	Grid         GridSummary `json:"grid"`
	Ranks        int         `json:"ranks"`
	Warnings     []string    `json:"warnings"`
	Notes        []string    `json:"notes"`
}

func (s *Setup) describe(ranks int, warnings, notes []string) Description {
	return Description{
		Name: s.Job.Name, Frame: s.Job.Frame, Formula: s.Job.Atoms.Formula(), Charge: s.Job.Charge, Multiplicity: s.Multiplicity,
		XC: s.Job.Functional.String(), Accuracy: s.Job.Accuracy.String(), Strategy: s.Job.Solver.Strategy, Tolerance: s.Tolerance,
		Electrons: total(s.Electrons), Orbitals: total(s.Orbitals()), Ranks: ranks,
		Grid:     GridSummary{s.Shape.Spacing, s.Shape.Radius, s.Order, s.Shape.Points},
		Warnings: append([]string{}, warnings...), Notes: append([]string{}, notes...),
	}
}

// Result is a ground state in atomic units, in the user's frame and atom order.
type Result struct {
	Description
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
	Eigenvalues [][]float64          `json:"eigenvalues"`
	Occupations [][]float64          `json:"occupations"`
	HOMO        float64              `json:"homo"`
	// LUMO and Gap are nil without empty states, and Forces unless asked for.
	LUMO    *float64          `json:"lumo"`
	Gap     *float64          `json:"gap"`
	Dipole  molecule.Vector   `json:"dipole"`
	Charges []float64         `json:"hirshfeld_charges"`
	Forces  []molecule.Vector `json:"forces"`

	Trace []Iterate `json:"-"`
}

func (s *solve) result() *Result {
	density := s.model.TotalDensity()
	r := &Result{
		Converged: s.stop == optimize.Converged, Iterations: s.last.Iteration, Evaluations: s.last.Evaluations, Residual: s.last.Residual,
		Kernel: block.Kernel(), Threads: parallel.Threads(), Atoms: s.Atoms, Energy: s.model.Energies(), Trace: s.trace,
		Dipole:  s.system.Dipole(density).Plus(s.Origin().Times(float64(s.Job.Charge))),
		Charges: s.system.HirshfeldCharges(density),
	}
	for _, it := range s.trace {
		r.Corrections += it.Corrections
	}
	s.reportLevels(r)
	switch s.stop {
	case optimize.Converged:
	case optimize.Stalled:
		s.warn("not converged: backtracking found no step above t_min, at a residual of %.1e", r.Residual)
	default:
		s.warn("not converged: the residual is %.1e after %d iterations, and the tolerance %.1e", r.Residual, r.Iterations, s.tolerance)
	}
	if cost := s.system.WallEnergy(density); cost > wallWarning*energyPresets[s.Job.Accuracy].promise*float64(len(s.Atoms)) {
		s.warn("the density reaches the edge of the domain, which raises the energy by roughly %.0e Ha; increase grid.radius (now %.3g bohr)", cost, s.Shape.Radius)
	}
	s.clock.lap(&s.clock.phases.Properties)
	if s.Job.Forces {
		// The lattice follows the mean position, so the derivative of the energy has no net force.
		r.Forces = molecule.Centred(s.model.Forces(s.orbitals))
		s.clock.lap(&s.clock.phases.Forces)
	}
	r.Description = s.describe(s.Grid().Comm.Size(), s.warnings, s.notes)
	r.Tolerance, r.Grid.Points, r.Phases, r.Seconds = s.tolerance, s.Grid().Points, s.clock.phases, s.clock.phases.total()
	return r
}

// wallWarning is the share of the preset's promised error that the domain's edge may take unremarked.
const wallWarning = 1.2

// reportLevels lists the empty levels that were asked for. The gap also uses those that were found unasked.
func (s *solve) reportLevels(r *Result) {
	r.HOMO = math.Inf(-1)
	for _, levels := range s.spins {
		empty := levels.empty[:min(len(levels.empty), s.EmptyStates)]
		r.Eigenvalues = append(r.Eigenvalues, append(append([]float64{}, levels.occupied...), empty...))
		r.Occupations = append(r.Occupations, append(slices.Repeat([]float64{s.system.Occupation()}, len(levels.occupied)), make([]float64, len(empty))...))
		if len(levels.occupied) > 0 {
			r.HOMO = max(r.HOMO, slices.Max(levels.occupied))
		}
		if len(levels.empty) > 0 && (r.LUMO == nil || levels.empty[0] < *r.LUMO) {
			r.LUMO = &levels.empty[0]
		}
	}
	if r.LUMO != nil {
		r.Gap = new(*r.LUMO - r.HOMO)
	}
	s.warnAboutLevels(r.HOMO, r.LUMO)
}
