package ground

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/molecule"
	"ksdft/internal/optimize"
	"ksdft/internal/plan"
	"ksdft/internal/solvent"
)

// State is one multiplicity that was tried.
type State struct {
	Multiplicity int     `json:"multiplicity"`
	Energy       float64 `json:"energy"`
	Converged    bool    `json:"converged"`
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
	// GridForce is the mean force on an atom from a fixed lattice, which Forces leave out.
	GridForce molecule.Vector `json:"-"`
	// Offsets are the atoms' from their nearest lattice points, in spacings along the lattice's axes.
	Offsets []molecule.Vector `json:"-"`
	// MayBreakSymmetry says that the electrons may lack the symmetry of the nuclei.
	MayBreakSymmetry bool `json:"-"`
	// Domain numbers the grid. Energies on different ones differ by the error of its edge.
	Domain int `json:"-"`
}

// UnmarshalJSON gives what an earlier release did not store its default.
func (r *Result) UnmarshalJSON(text []byte) error {
	type fields Result
	r.Solvent = solvent.None
	r.Symmetry = plan.SymmetrySummary{Group: "C1", Order: 1}
	return json.Unmarshal(text, (*fields)(r))
}

// Warn adds a warning. Copies of the result keep their own.
func (r *Result) Warn(format string, args ...any) {
	r.Warnings = append(slices.Clip(r.Warnings), fmt.Sprintf(format, args...))
}

// Note adds a note.
func (r *Result) Note(format string, args ...any) {
	r.Notes = append(slices.Clip(r.Notes), fmt.Sprintf(format, args...))
}

// IsFilled reports whether a level is at least half full.
func (r *Result) IsFilled(spin, level int) bool {
	return r.Occupations[spin][level] >= 1/float64(len(r.Occupations))
}

func (s *solve) result() *Result {
	c := s.calc
	r := &Result{
		Converged:   s.stop == optimize.Converged,
		Iterations:  s.last.Iteration,
		Evaluations: s.last.Evaluations,
		Residual:    s.last.Residual,
		Kernel:      block.Kernel(),
		Threads:     c.Grid().Team.Threads(),
		Atoms:       c.Atoms,
		Energy:      c.system.Energies(),
		Dipole:      c.Setup.Axes.Compose(c.system.Dipole()).Plus(c.Origin().Times(float64(s.setup.Job.Charge))),

		SpinSquared: modelOf(c, c.double).SpinSquared(c.orbitals),
		States:      c.States,
		Trace:       s.trace,
		Refreshes:   s.lag.refreshes,
		Domain:      c.domain,
	}
	for _, ion := range c.system.Ions {
		r.Offsets = append(r.Offsets, c.Grid().Offset(ion.Position))
	}
	for _, it := range s.trace {
		r.Corrections += it.Corrections
	}
	if !s.servesAnother() {
		s.analyse(r)
	}
	s.reportLevels(r)
	s.explainStop()

	c.clock.lap(&c.clock.phases.Properties)
	if s.wantsForces() {
		forces := modelOf(c, c.double).Forces(c.orbitals, c.lambda)
		for i, force := range forces {
			forces[i] = c.Setup.Axes.Compose(force)
		}
		// The lattice follows the mean position, so the derivative of the energy has no net force.
		r.Forces, r.GridForce = molecule.Centred(forces), molecule.Mean(forces)
		c.clock.lap(&c.clock.phases.Forces)
	}
	r.Description = s.setup.Describe(c.Grid().Team.Size(), s.warnings, slices.Concat(s.setup.Notes, c.notes, s.notes))
	r.Orbitals = len(slices.Concat(c.system.Occupations...))
	r.Tolerance = s.tolerance()
	r.Grid.Points = c.Grid().Points
	r.Grid.Radius = c.Grid().Radius
	r.Phases, r.Seconds = c.Time()
	return r
}

func (s *solve) explainStop() {
	switch s.stop {
	case optimize.Converged:
	case optimize.Stalled:
		s.warn("not converged: backtracking found no step above t_min, at a residual of %.1e", s.last.Residual)
	case optimize.NoProgress:
		s.warn("not converged: the solver has stalled at a residual of %.1e, with no progress in %d iterations. "+
			"Round-off may put the tolerance of %.1e out of reach", s.last.Residual, doublePatience, s.tolerance())
	default:
		s.warn("not converged: the residual is %.1e after %d iterations, and the tolerance %.1e",
			s.last.Residual, s.last.Iteration, s.tolerance())
	}
}

// reportLevels lists the empty levels that were asked for. The gap also uses those that were found unasked.
func (s *solve) reportLevels(r *Result) {
	homo := math.Inf(-1)
	for spin, levels := range s.calc.spins {
		listed := max(s.setup.EmptyStates, len(s.calc.system.Occupations[spin])-len(levels.occupied))
		empty := levels.empty[:min(len(levels.empty), listed)]
		r.Eigenvalues = append(r.Eigenvalues, append(append([]float64{}, levels.occupied...), empty...))
		occupations := make([]float64, len(levels.occupied)+len(empty))
		copy(occupations, s.calc.system.Occupations[spin])
		r.Occupations = append(r.Occupations, occupations)
		homo = max(homo, levels.highest())
		if len(levels.empty) > 0 && (r.LUMO == nil || levels.empty[0] < *r.LUMO) {
			r.LUMO = &levels.empty[0]
		}
	}
	if s.setup.Electrons.Total() == 0 {
		return
	}
	r.HOMO = &homo
	if r.LUMO != nil {
		r.Gap = new(*r.LUMO - homo)
	}
	s.warnAboutLevels(homo, r.LUMO)
	r.MayBreakSymmetry = s.isDegenerate() || r.Multiplicity == 1 && r.SpinSquared > alikeSpins
}

// analyse shares the density out among the atoms, and warns of what it shows.
func (s *solve) analyse(r *Result) {
	c := s.calc
	r.Charges = modelOf(c, c.double).HirshfeldCharges()
	if s.setup.Electrons.Unrestricted {
		r.SpinPopulations = c.system.SpinPopulations()
	}
	s.warnAboutFragments(r.Charges)
	if cost, excess := s.wallExcess(); excess > 1 {
		s.warn("the density reaches the edge of the domain, which raises the energy by roughly %.0e Ha; increase grid.radius (now %.3g bohr)",
			cost, c.Grid().Radius)
	}
}
