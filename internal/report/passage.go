package report

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"ksdft/internal/molecule"
	"ksdft/internal/units"
)

// Bonds are those that change between two geometries. Their atoms count from 1.
type Bonds struct {
	Broken [][2]int `json:"bonds_broken"`
	Formed [][2]int `json:"bonds_formed"`
}

// BondsBetween is for geometries of the same atoms in the same order.
func BondsBetween(from, to molecule.Atoms) Bonds {
	numbered := func(bonds []molecule.Coordinate) [][2]int {
		pairs := [][2]int{}
		for _, bond := range bonds {
			pairs = append(pairs, [2]int{bond[0] + 1, bond[1] + 1})
		}
		return pairs
	}
	return Bonds{Broken: numbered(from.BondsLostIn(to)), Formed: numbered(to.BondsLostIn(from))}
}

// InWords names the bonds.
func (b Bonds) InWords(atoms molecule.Atoms) string {
	var clauses []string
	for n, pairs := range [][][2]int{b.Broken, b.Formed} {
		var labels []string
		for _, pair := range pairs {
			labels = append(labels, atoms.Label(molecule.Coordinate{pair[0] - 1, pair[1] - 1}))
		}
		if labels != nil {
			clauses = append(clauses, []string{"breaks ", "forms "}[n]+strings.Join(labels, ", "))
		}
	}
	return cmp.Or(strings.Join(clauses, "; "), "changes no bond")
}

// Passage is what a saddle does for a reaction. Its energies are in hartree, and final ones if the job has those.
type Passage struct {
	// The barriers count from the relaxed minima on either side. They are nil unless Connected, and the last two without frequencies.
	Barrier             *float64 `json:"barrier"`
	ReverseBarrier      *float64 `json:"reverse_barrier"`
	GibbsBarrier        *float64 `json:"gibbs_barrier"`
	ReverseGibbsBarrier *float64 `json:"reverse_gibbs_barrier"`
	// Height is the energy above the reactant: the saddle's, or on a Barrierless path the product's.
	Height float64 `json:"height"`
	// Connected says that the saddle is a step on the way from the reactant to the product.
	Connected   bool `json:"connected"`
	Barrierless bool `json:"barrierless,omitzero"`
	// Step counts those from 1. From and To name the minima that it joins.
	Step int    `json:"step,omitzero"`
	From string `json:"from,omitzero"`
	To   string `json:"to,omitzero"`
	Bonds
	// Evaluations counts the command's forces, but for the Hessians of minima. ToSaddle are those before this saddle's Hessian.
	Evaluations int `json:"evaluations"`
	ToSaddle    int `json:"evaluations_to_saddle,omitzero"`
}

// Verdict says in a sentence what the saddle joins.
func (p *Passage) Verdict(atoms molecule.Atoms) string {
	switch {
	case p.Barrierless:
		return fmt.Sprintf("There is no barrier: the energy changes by %s kcal/mol, all one way", kcal(p.Height))
	case p.Connected:
		return fmt.Sprintf("Step %d, from %s to %s: %s", p.Step, p.From, p.To, p.InWords(atoms))
	}
	return fmt.Sprintf("NOT the answer: a saddle %s kcal/mol above the reactant joins %s and %s, and %s", kcal(p.Height), p.From, p.To, p.InWords(atoms))
}

// Cells has a row of titles, and the barriers in kcal/mol. It is nil without those.
func (p *Passage) Cells() [][]string {
	if p.Barrier == nil {
		return nil
	}
	rows := [][]string{{"kcal/mol", "forward", "reverse"}, {"ΔE‡", kcal(*p.Barrier), optional(p.ReverseBarrier, kcal)}}
	if p.GibbsBarrier != nil {
		rows = append(rows, []string{"ΔG‡", kcal(*p.GibbsBarrier), optional(p.ReverseGibbsBarrier, kcal)})
	}
	return rows
}

// Mechanism is the result of a search between two ends. Each record has a passage.
type Mechanism struct {
	Records []Record
	Notes   []string
}

// Summary writes it for people.
func (m Mechanism) Summary(w io.Writer) error {
	var p page
	first := m.Records[0]
	p.line("%s: %s, charge %d, multiplicity %d, %s", Plain(first.Name), first.Formula, first.Charge, first.Multiplicity, first.FinalMethod())
	for _, r := range m.Records {
		p.line("\n%s", r.Passage.Verdict(r.Atoms))
		if r.Passage.Barrierless {
			continue
		}
		p.line("  saddle      %.6f Ha, %s kcal/mol above the reactant; its imaginary mode is %s 1/cm",
			r.FinalEnergy(), kcal(r.Passage.Height), FrequencyText(r.Modes.Frequencies[0]))
		if r.Passage.GibbsBarrier != nil {
			p.line("  conditions  %s", r.Thermo.StandardState())
		}
		if cells := r.Passage.Cells(); cells != nil {
			p.columns(cells, 0)
		}
	}
	p.line("\n%d evaluations of the forces", first.Passage.Evaluations)
	p.notes(m.Notes)
	for _, file := range m.Records[len(m.Records)-1].Files {
		p.line("Wrote %s", Plain(file))
	}
	return p.writeTo(w)
}

// IRC is an intrinsic reaction coordinate, from its end at negative lengths to the other.
type IRC struct {
	Points []IRCPoint `json:"points"`
	Ends   [2]IRCEnd  `json:"ends"`
	Bonds
}

// IRCPoint has its length from the saddle in atomic units, bohr·√mₑ.
type IRCPoint struct {
	Length float64 `json:"length"`
	Energy float64 `json:"energy"`
}

// IRCEnd is a relaxed minimum.
type IRCEnd struct {
	Energy    float64        `json:"energy"`
	Refined   *float64       `json:"refined,omitempty"`
	Atoms     molecule.Atoms `json:"atoms"`
	Converged bool           `json:"converged"`
}

func (p *page) irc(r Record) {
	p.line("\nReaction coordinate of %d points; from the first end to the second it %s", len(r.IRC.Points), r.IRC.InWords(r.Atoms))
	for side, end := range r.IRC.Ends {
		p.add("  end %d  %.6f Ha, %.2f kcal/mol below the saddle", side+1, end.Energy, (r.Energy.Total-end.Energy)*units.KcalPerHartree)
		if end.Refined != nil && r.Refined != nil {
			p.add(", and %s with %s", kcal(r.Refined.Total-*end.Refined), r.Refined.Method())
		}
		if !end.Converged {
			p.WriteString("   not converged")
		}
		p.WriteByte('\n')
	}
}
