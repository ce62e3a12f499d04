package report

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"gonum.org/v1/plot/plotter"

	"ksdft/internal/input"
	"ksdft/internal/plan"
	"ksdft/internal/pseudo"
	"ksdft/internal/pseudo/tm"
)

// RecipeText says how a potential was made.
func RecipeText(g *tm.Generated) string {
	var radii []string
	for l, radius := range g.Recipe.Radii {
		radii = append(radii, fmt.Sprintf("%c %g", "spdf"[l], radius))
	}
	core := "none"
	if g.Recipe.CoreRadius > 0 {
		core = fmt.Sprintf("smoothed inside %g bohr", g.Recipe.CoreRadius)
	}
	return fmt.Sprintf("%v: Troullier-Martins, %s, non-relativistic, %d valence electrons\n  radii (bohr)     %s; local channel %c\n  core correction  %s",
		g.Element, strings.ToUpper(g.Functional.String()), g.Valence(), strings.Join(radii, ", "), "spdf"[g.Recipe.Local], core)
}

type presetSpacings struct {
	Draft  float64 `json:"draft"`
	Normal float64 `json:"normal"`
	Fine   float64 `json:"fine"`
}

func spacingsOf(p *pseudo.Potential, augmented bool) presetSpacings {
	spacing := func(a input.Accuracy) float64 { return plan.PresetSpacing(p, augmented, a) }
	return presetSpacings{Draft: spacing(input.Draft), Normal: spacing(input.Normal), Fine: spacing(input.Fine)}
}

func (p *page) spacings(s presetSpacings) {
	p.line("  spacing (bohr)   draft %g, normal %g, fine %g", s.Draft, s.Normal, s.Fine)
}

func (p *page) comparisons(title string, list []pseudo.Comparison, tolerance float64) {
	if len(list) > 0 {
		p.line("\n%-38s %13s %13s %10s   (limit %g)", title, "all-electron", "pseudo", "error", tolerance)
	}
	for _, c := range list {
		p.line("  %-36s %13.7f %13.7f %10.1e", c.Name, c.AllElectron, c.Pseudo, c.Error())
	}
}

// PseudoSummary writes a potential's checks for people.
func PseudoSummary(w io.Writer, g *tm.Generated, checks tm.Checks) error {
	var p page
	p.line("%s", RecipeText(g))
	p.spacings(spacingsOf(g.Potential, false))
	p.comparisons("Levels (Ha)", checks.Levels, tm.LevelTolerance)
	p.comparisons("Transferability (Ha)", checks.Transfers, tm.TransferTolerance)
	p.verdict(checks.Ghosts, checks.Energy, checks.Passed())
	return p.writeTo(w)
}

func (p *page) verdict(ghosts []pseudo.Ghost, energy float64, passed bool) {
	p.WriteByte('\n')
	for _, ghost := range ghosts {
		p.line("Ghost state in the %c channel, at %.4f Ha", "spdf"[ghost.L], ghost.Energy)
	}
	if len(ghosts) == 0 {
		p.line("Ghost states: none\nPseudo-atom energy: %.7f Ha", energy)
	}
	if passed {
		p.line("All checks passed")
	} else {
		p.line("Checks FAILED")
	}
}

// potentialName opens the record of either kind of potential.
type potentialName struct {
	Stamp
	Element    string `json:"element"`
	XC         string `json:"xc"`
	Potentials string `json:"potentials"`
}

type pseudoRecord struct {
	potentialName
	tm.Recipe
	Spacing presetSpacings `json:"spacing"`
	tm.Checks
	Passed bool `json:"passed"`
}

// PseudoJSON writes a potential's checks on one line.
func PseudoJSON(w io.Writer, stamp Stamp, g *tm.Generated, checks tm.Checks) error {
	return json.NewEncoder(w).Encode(pseudoRecord{
		potentialName: potentialName{Stamp: stamp, Element: g.Element.String(), XC: g.Functional.String(), Potentials: input.TroullierMartins.String()},
		Recipe:        g.Recipe,
		Spacing:       spacingsOf(g.Potential, false),
		Checks:        checks,
		Passed:        checks.Passed(),
	})
}

// PseudoFigure plots each channel's ionic potential, with the Coulomb potential that they join.
func PseudoFigure(g *tm.Generated) Figure {
	f := Figure{title: fmt.Sprintf("%v, %s", g.Element, strings.ToUpper(g.Functional.String())), x: "r (bohr)", y: "ionic potential (Ha)"}
	reach, deepest := 2*slices.Max(g.Recipe.Radii), 0.0
	sample := func(value func(i int, r float64) float64) (points plotter.XYs) {
		for i, r := range g.Mesh.R[:g.Mesh.Index(reach)] {
			if v := value(i, r); r > 0.01 && v >= deepest {
				points = append(points, plotter.XY{X: r, Y: v})
			}
		}
		return points
	}
	for _, channel := range g.Channels {
		deepest = min(deepest, 1.05*slices.Min(channel))
	}
	for l, channel := range g.Channels {
		label := "spdf"[l : l+1]
		if l == g.Recipe.Local {
			label += " (local)"
		}
		f.series = append(f.series, series{label, l, solid, sample(func(i int, _ float64) float64 { return channel[i] })})
	}
	f.series = append(f.series, series{"-Z/r", 6, dashed, sample(func(_ int, r float64) float64 { return -g.Charge / r })})
	return f
}
