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
			damping, _ := DampingFor(f, BeckeJohnson)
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
	damping, _ := DampingFor(xc.B3LYP, BeckeJohnson)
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

// The references are simple-dftd3 1.6's, and Psi4's for ωB97X-D.
func TestEachKindMeetsAnotherCodeAndItsOwnSlope(t *testing.T) {
	atoms := molecule.Atoms{{Element: 6}, {Element: 8}, {Element: 17}, {Element: 1}, {Element: 7}, {Element: 1}, {Element: 16}, {Element: 35}, {Element: 9}}
	for a, p := range molecule.Vectors([]float64{0, 0, 0, 0, 0, 1.2, 1.5, 0.2, -0.9, -0.9, 0, -0.6, 0.3, 3.1, 0.2, 0.2, 2.1, 0.3, -3, 0.5, 1, 3, 3, 3, -2, -2, 1}) {
		atoms[a].Position = p.Times(1 / units.AngstromPerBohr)
	}
	for kind, energies := range map[Kind]map[xc.Functional]float64{
		BeckeJohnson: {
			xc.BLYP:     -0.016204611,
			xc.BP86:     -0.012998053,
			xc.TPSSH:    -0.009508886,
			xc.CAMB3LYP: -0.006830605,
		},
		ZeroDamped: {
			xc.PBE:      -0.005067241,
			xc.PBE0:     -0.005461113,
			xc.B3LYP:    -0.009188001,
			xc.BLYP:     -0.011113595,
			xc.BP86:     -0.010372734,
			xc.TPSSH:    -0.00728578,
			xc.CAMB3LYP: -0.006303096,
			xc.M062X:    -0.000185295,
		},
		None: {xc.WB97XD: -0.003781045},
	} {
		for f, want := range energies {
			const h = 1e-4
			damping, _ := DampingFor(f, kind)
			got, forces := damping.Evaluate(atoms)
			moved := slices.Clone(atoms)
			moved[5].Position[1] += h
			there, _ := damping.Evaluate(moved)
			if testenv.Wrong(t, !(math.Abs(got/want-1) < 1e-4)) || testenv.Wrong(t, !(math.Abs((there-got)/h+forces[5][1]) < 1e-7)) {
				t.Errorf("%v with %v: %g, want %g", f, kind, got, want)
			}
		}
	}
}
