package tm

import (
	"math"
	"strings"
	"testing"

	"ksdft/internal/fault"
	"ksdft/internal/molecule"
	"ksdft/internal/reference"
	"ksdft/internal/testenv"
	"ksdft/internal/xc"
)

func checked(t *testing.T, e molecule.Element, f xc.Functional, recipe Recipe) Checks {
	t.Helper()
	g, err := Generate(e, f, recipe)
	if err != nil {
		t.Fatal(err)
	}
	checks, err := g.Check()
	if err != nil {
		t.Fatal(err)
	}
	return checks
}

func TestBuiltInPotentialsPassTheirChecks(t *testing.T) {
	for _, e := range Elements() {
		for _, f := range []xc.Functional{xc.LDA, xc.PBE} {
			t.Run(e.String()+"/"+f.String(), func(t *testing.T) {
				t.Parallel()
				if checks := checked(t, e, f, recipes[e]); testenv.Wrong(t, !checks.Passed()) ||
					testenv.Wrong(t, len(checks.Transfers) != 2) {
					t.Errorf("%+v", checks)
				}
			})
		}
	}
}

func TestPseudoAtomsMatchLd1(t *testing.T) {
	for _, want := range reference.PZPseudoAtoms {
		e := molecule.Element(want.Z)
		if got := checked(t, e, xc.LDA, recipes[e]).Energy; !(math.Abs(got-want.Energy) <= 3e-4) {
			t.Errorf("%v: %.6f, ld1.x has %.6f", e, got, want.Energy)
		}
	}
}

func TestFourChannels(t *testing.T) {
	if checks := checked(t, 14, xc.LDA, Recipe{4, []float64{1.9, 1.9, 1.9, 1.9}, 2, 0}); !checks.Passed() {
		t.Errorf("%+v", checks)
	}
}

// Calcium's deep d potential, taken as the local one, is a classic source of ghosts.
func TestGhostIsFound(t *testing.T) {
	if checks := checked(t, 20, xc.LDA, Recipe{2, []float64{2.9, 2.9, 1.2}, 2, 0}); testenv.Wrong(t, len(checks.Ghosts) == 0) ||
		testenv.Wrong(t, checks.Passed()) {
		t.Errorf("%+v", checks)
	}
}

func TestBadRecipesAreRefused(t *testing.T) {
	for _, recipe := range []Recipe{{4, []float64{1.5}, 0, 0}, {4, []float64{0.3, 1.5}, 1, 0}, {4, []float64{math.NaN(), 1.5}, 1, 0}, {4, []float64{1.5, 1.5}, 2, 0}} {
		if _, err := Generate(6, xc.LDA, recipe); err == nil {
			t.Errorf("%v was accepted", recipe)
		}
	}
	if _, err := BuiltIn(26); testenv.Wrong(t, !fault.IsInput(err)) ||
		testenv.Wrong(t, !strings.Contains(err.Error(), "pseudopotentials: {Fe:")) {
		t.Errorf("iron: %v", err)
	}
}

func BenchmarkGenerate(b *testing.B) {
	for _, e := range []molecule.Element{1, 6, 35} {
		b.Run(e.String(), func(b *testing.B) {
			for b.Loop() {
				if _, err := Generate(e, xc.LDA, recipes[e]); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
