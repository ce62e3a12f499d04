package pawxml_test

import (
	"math"
	"regexp"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/fault"
	"ksdft/internal/pseudo/paw"
	"ksdft/internal/pseudo/paw/generate"
	"ksdft/internal/pseudo/paw/pawxml"
	"ksdft/internal/testenv"
	"ksdft/internal/textfile"
	"ksdft/internal/xc"
)

func oxygen() (*paw.Dataset, string) {
	g := testenv.Must(generate.Generate(8, xc.PBE, testenv.Must(generate.BuiltIn(8))))
	var text strings.Builder
	if err := pawxml.Write(&text, g.Dataset, g.AtomEnergies(), "a test -- with dashes"); err != nil {
		panic(err)
	}
	return g.Dataset, text.String()
}

func TestRoundTrip(t *testing.T) {
	dataset, text := oxygen()
	want, got := paw.NewSphere(dataset), paw.NewSphere(testenv.Must(pawxml.Parse("O.xml", text, 8)))
	for name, pair := range map[string][2][]float64{
		"overlap": {got.Overlap, want.Overlap}, "ionic": {got.IonicMatrix, want.IonicMatrix}, "kinetic": {got.KineticMatrix, want.KineticMatrix},
		"exchange": {got.CoreExchangeMatrix(), want.CoreExchangeMatrix()}, "occupations": {got.Atomic, want.Atomic},
	} {
		if !floats.EqualApprox(pair[0], pair[1], 1e-5) {
			t.Errorf("%s is off by %g", name, floats.Distance(pair[0], pair[1], math.Inf(1)))
		}
	}
}

// The bound levels' exchange with the core is the atom's, whoever made the dataset.
func TestPublishedFilesAgreeOnTheAtom(t *testing.T) {
	ours, _ := oxygen()
	for _, path := range []string{"/usr/share/gpaw-setups/O.PBE.gz", "/usr/share/abinit/psp/Pseudodojo_paw_pbe_standard/O.xml"} {
		d := testenv.Must(pawxml.Parse(path, testenv.Must(textfile.Read(testenv.File(t, path))), 8))
		if testenv.Wrong(t, d.Valence != 6) ||
			testenv.Wrong(t, d.Functional != xc.PBE) ||
			testenv.Wrong(t, !(math.Abs(d.CoreExchange[0][0]-ours.CoreExchange[0][0]) <= 2e-4)) {
			t.Errorf("%s: exchange %g, ours %g", path, d.CoreExchange[0][0], ours.CoreExchange[0][0])
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	_, text := oxygen()
	for want, damaged := range map[string]string{
		"truncated":          text[:len(text)/2],
		"a dataset for N":    strings.Replace(text, `Z="8"`, `Z="7"`, 1),
		"none of the format": strings.Replace(text, "r=a*i/(n-i)", "r=i", 1),
		"holds 2 electrons":  strings.Replace(text, `valence="6"`, `valence="4"`, 1),
		"not gauss":          strings.Replace(text, `"gauss"`, `"box"`, 1),
		"values for a grid":  regexp.MustCompile(`(<zero_potential.*\n).*`).ReplaceAllString(text, "$1"),
		`"NaN"`:              regexp.MustCompile(`(<zero_potential.*\n) \S+`).ReplaceAllString(text, "$1 NaN"),
	} {
		if _, err := pawxml.Parse("O.xml", damaged, 8); testenv.Wrong(t, !fault.IsInput(err)) ||
			testenv.Wrong(t, !strings.Contains(err.Error(), want)) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	_, text := oxygen()
	// One value in twenty keeps the seed small.
	thin := regexp.MustCompile(`(?m)^( \S+e[-+]\d+)( \S+){4}\n( \S.*\n){3}`)
	head, tail, _ := strings.Cut(text, "<kinetic")
	f.Add(strings.NewReplacer(`n="1200"`, `n="60"`, `"1199"`, `"59"`).Replace(thin.ReplaceAllString(head, "$1")) + "<kinetic" + tail)
	f.Fuzz(func(t *testing.T, text string) {
		d, err := pawxml.Parse("O.xml", text, 8)
		if err != nil && !fault.IsInput(err) {
			t.Fatalf("not marked as bad input: %v", err)
		}
		if err == nil && floats.HasNaN(paw.NewSphere(d).IonicMatrix) {
			t.Fatal("accepted a dataset that gives NaN")
		}
	})
}

// Some of JTH's datasets have partial waves that pass 1e30 far outside the sphere.
func TestDivergingPartialWavesAreRead(t *testing.T) {
	want, text := oxygen()
	tails := regexp.MustCompile(`(\s+\S+){5}(\s*</(ae|pseudo)_partial_wave>)`)
	diverging := tails.ReplaceAllString(text, " 1e31 1e40 -1e60 1e90 1e120$2")
	got := testenv.Must(pawxml.Parse("O.xml", diverging, 8))
	if a, b := paw.NewSphere(got).IonicMatrix, paw.NewSphere(want).IonicMatrix; testenv.Wrong(t, diverging == text) ||
		testenv.Wrong(t, !floats.EqualApprox(a, b, 1e-5)) {
		t.Errorf("off by %g", floats.Distance(a, b, math.Inf(1)))
	}
	path := testenv.File(t, "/usr/share/abinit/psp/Ti.xml")
	if _, err := pawxml.Parse(path, testenv.Must(textfile.Read(path)), 22); err != nil {
		t.Error(err)
	}
}

// exp(−(r/rc)^λ) is the Gaussian for λ = 2.
func TestExpShape(t *testing.T) {
	want, text := oxygen()
	got := testenv.Must(pawxml.Parse("O.xml", strings.Replace(text, `"gauss"`, `"exp" lamb="2"`, 1), 8))
	if a, b := paw.NewSphere(got).IonicMatrix, paw.NewSphere(want).IonicMatrix; !floats.EqualApprox(a, b, 1e-5) {
		t.Errorf("off by %g", floats.Distance(a, b, math.Inf(1)))
	}
}
