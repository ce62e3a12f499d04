package dispersion

import (
	"math"
	"slices"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/reference"
	"ksdft/internal/testenv"
	"ksdft/internal/units"
	"ksdft/internal/xc"
)

func TestPublishedCorrectionsAreMet(t *testing.T) {
	worst := 0.0
	for _, row := range testenv.Must(reference.ReadReactions(testenv.Shared(t, "reference/reactions.jsonl"))) {
		if !slices.Contains([]string{"S22", "HEAVYSB11"}, row.Set) {
			continue
		}
		for f, want := range map[xc.Functional]float64{xc.PBE: row.Kcal.PBED3 - row.Kcal.PBE, xc.PBE0: row.Kcal.PBE0D3 - row.Kcal.PBE0} {
			damping, _ := DampingFor(f)
			got := 0.0
			for _, species := range row.Species {
				energy, _ := damping.Evaluate(species.Atoms())
				got += species.Coef * energy * units.KcalPerHartree
			}
			if worst = max(worst, math.Abs(got-want)); !(math.Abs(got-want) < 0.02) {
				t.Errorf("%s with %v: %.3f kcal/mol, want %.3f", row.Name, f, got, want)
			}
		}
	}
	t.Logf("worst error %.3f kcal/mol", worst)
}

func TestEveryElementAttractsItsLike(t *testing.T) {
	damping, _ := DampingFor(xc.B3LYP)
	for e := molecule.Hydrogen; e <= LastElement; e++ {
		for _, distance := range []float64{3, 12} {
			energy, forces := damping.Evaluate(molecule.Atoms{{Element: e}, {Element: e, Position: molecule.Vector{distance}}})
			if testenv.Wrong(t, !(energy < 0)) ||
				testenv.Wrong(t, math.IsNaN(forces[0][0])) {
				t.Errorf("%v at %g bohr: %g", e, distance, energy)
			}
		}
	}
}
