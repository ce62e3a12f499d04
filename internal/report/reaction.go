package report

import (
	"encoding/json"
	"fmt"
	"io"
	"math"

	"ksdft/internal/units"
)

// Species is one term of an equation. Its record is that of its lowest structure.
type Species struct {
	Record
	File string `json:"file"`
	// Coefficient is negative for a reactant.
	Coefficient float64 `json:"coefficient"`
	// Structures counts the distinct ones, and Mean is over them. It is nil if there is none.
	Structures int     `json:"structures"`
	Mean       *Totals `json:"mean"`
}

// Change is the products' totals less the reactants'.
type Change struct {
	Totals
	// Temperature is in K. Log10K, of the equilibrium constant in the species' standard states, is nil without frequencies.
	Temperature float64  `json:"temperature"`
	Log10K      *float64 `json:"log10_k"`
}

// Reaction is an equation's result.
type Reaction struct {
	Stamp
	Equation string `json:"equation"`
	// Converged says that every structure has. Change is nil if a species has none that did.
	Converged bool      `json:"converged"`
	Change    *Change   `json:"reaction"`
	Species   []Species `json:"species"`
	Notes     []string  `json:"notes"`
}

// ChangeOf sums over the species. It is nil if one has no result.
func ChangeOf(species []Species, temperature float64) *Change {
	var energy, enthalpy, gibbs float64
	isThermal := true
	for _, s := range species {
		if s.Mean == nil {
			return nil
		}
		energy += s.Coefficient * s.Mean.Energy
		if isThermal = isThermal && s.Mean.Gibbs != nil; isThermal {
			enthalpy += s.Coefficient * *s.Mean.Enthalpy
			gibbs += s.Coefficient * *s.Mean.Gibbs
		}
	}
	change := &Change{Totals: Totals{Energy: energy}, Temperature: temperature}
	if isThermal {
		change.Enthalpy, change.Gibbs = &enthalpy, &gibbs
		change.Log10K = new(-gibbs * units.KelvinPerHartree / (temperature * math.Ln10))
	}
	return change
}

// JSON writes it on one line.
func (r Reaction) JSON(w io.Writer) error { return json.NewEncoder(w).Encode(r) }

// Summary writes it for people.
func (r Reaction) Summary(w io.Writer) error {
	var p page
	p.line("%s", Plain(r.Equation))
	p.columns(r.cells(), 1, 2)
	c := r.Change
	if c == nil {
		p.line("\nA species has no result, so the reaction has none")
		return p.writeTo(w)
	}
	p.line("\n%s", r.Species[0].FinalMethod())
	change := func(name string, hartree float64) {
		p.line("  %s %10s kcal/mol %10.2f kJ/mol %12.6f Ha", name, kcal(hartree), hartree*units.KJPerHartree, hartree)
	}
	change("ΔE", c.Energy)
	if c.Gibbs != nil {
		change("ΔH", *c.Enthalpy)
		change("ΔG", *c.Gibbs)
		p.line("  K  %10s at %g K; pK = %.2f", powerOfTen(*c.Log10K), c.Temperature, -*c.Log10K+0)
	}
	p.notes(r.Notes)
	return p.writeTo(w)
}

func (r Reaction) cells() [][]string {
	rows := [][]string{{"", "species", "formula", "charge", "multiplicity", "structures", "E (Ha)", "H (Ha)", "G (Ha)", "standard state"}}
	const plainColumns = 7
	width := plainColumns
	for _, s := range r.Species {
		row := make([]string, len(rows[0]))
		row[0], row[1], row[2] = fmt.Sprintf("%+.4g", s.Coefficient), Plain(s.File), "failed"
		if s.Mean != nil {
			row = append(row[:2], s.Formula, fmt.Sprint(s.Charge), fmt.Sprint(s.Multiplicity), fmt.Sprint(s.Structures),
				decimals(6)(s.Mean.Energy), optional(s.Mean.Enthalpy, decimals(6)), optional(s.Mean.Gibbs, decimals(6)), s.standardState())
		}
		if s.Mean != nil && s.Mean.Gibbs != nil {
			width = len(row)
		}
		rows = append(rows, row)
	}
	for n := range rows {
		rows[n] = rows[n][:width]
	}
	return rows
}

func (s Species) standardState() string {
	switch {
	case s.Spectrum == nil:
		return ""
	case s.Thermo.Concentration > 0:
		return fmt.Sprintf("%g mol/L", s.Thermo.Concentration)
	}
	return fmt.Sprintf("%.4g atm", s.Thermo.Pressure/units.PascalsPerAtmosphere)
}

// powerOfTen also writes those that no float holds.
func powerOfTen(exponent float64) string {
	if math.Abs(exponent) < 300 {
		return fmt.Sprintf("%.3g", math.Pow(10, exponent))
	}
	return fmt.Sprintf("1e%+.0f", exponent)
}
