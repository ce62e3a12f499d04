package generate

import (
	"math"
	"slices"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/pseudo/paw"
	"ksdft/internal/testenv"
	"ksdft/internal/xc"
)

func builtIn(e molecule.Element, f xc.Functional) *Generated {
	return testenv.Must(Generate(e, f, testenv.Must(BuiltIn(e))))
}

func checkElements(t *testing.T, elements []molecule.Element) {
	for _, f := range []xc.Functional{xc.LDA, xc.PBE} {
		for _, e := range elements {
			t.Run(e.String()+"-"+f.String(), func(t *testing.T) {
				t.Parallel()
				g := builtIn(e, f)
				least, _ := g.OverlapRange()
				if checks, err := g.Check(); testenv.Wrong(t, err != nil) ||
					testenv.Wrong(t, !checks.Passed()) ||
					testenv.Wrong(t, !(least >= 0.03)) {
					t.Errorf("S from %.3f: %+v, %v", least, checks, err)
				}
			})
		}
	}
}

func TestSomeDatasetsPassTheirChecks(t *testing.T) { checkElements(t, []molecule.Element{1, 8, 26}) }

func TestEveryDatasetPassesItsChecks(t *testing.T) {
	testenv.Slow(t)
	if len(Elements()) != 56+12 {
		t.Errorf("%d elements", len(Elements()))
	}
	checkElements(t, Elements())
}

func TestAGhostIsFound(t *testing.T) {
	deep := Recipe{Valence: "3s2 3p1", Radii: []float64{1.8, 1.8, 1.8}, LocalRadius: 1.2, LocalTerms: 3, WaveTerms: 4, UnboundStep: 1}
	if checks, err := testenv.Must(Generate(13, xc.PBE, deep)).Check(); testenv.Wrong(t, err != nil) ||
		testenv.Wrong(t, len(checks.Ghosts) == 0) ||
		testenv.Wrong(t, checks.Passed()) {
		t.Errorf("%+v, %v", checks, err)
	}
}

// The levels are those in GPAW's PBE datasets. Without relativity gold's 6s would lie at −0.16 Ha.
func TestRelativisticLevelsMatchAnotherCode(t *testing.T) {
	gold := builtIn(79, xc.PBE)
	for name, want := range map[string]float64{"6s": -0.21049, "5d": -0.25323} {
		i := slices.IndexFunc(gold.Waves, func(w paw.Wave) bool { return w.N > 0 && w.Name() == name })
		if got := gold.Waves[i].Energy; !(math.Abs(got-want) <= 1e-3) {
			t.Errorf("%s: %.5f, want %.5f", name, got, want)
		}
	}
}

// Without a start, most atoms take about 20 iterations. If this fails, run go generate.
func TestStoredAtomsAreCurrent(t *testing.T) {
	for _, f := range []xc.Functional{xc.LDA, xc.PBE} {
		for _, e := range Elements() {
			recipe := testenv.Must(BuiltIn(e))
			atom := testenv.Must(solveAtom(e, f, recipe, storedStart(e, f, recipe), tolerance)).AllElectron
			if atom.Iterations > 7 {
				t.Errorf("%v with %v takes %d iterations", e, f, atom.Iterations)
			}
		}
	}
}
