package input

import (
	"slices"
	"strings"
	"testing"

	"ksdft/internal/fault"
	"ksdft/internal/testenv"
)

func TestEquationsAsPeopleWriteThem(t *testing.T) {
	want := []Term{{Coefficient: -1, Path: "2-ol.xyz"}, {Coefficient: -0.5, Path: "h3o+.xyz"}, {Coefficient: 2, Path: "my dir/cl-.mol2"}}
	for _, text := range []string{
		"2-ol.xyz + 1/2 h3o+.xyz -> 2 my dir/cl-.mol2",
		"2-ol.xyz+0.5*h3o+.xyz-->2 my dir/cl-.mol2",
		" 1 2-ol.xyz  +  .5 h3o+.xyz ⇌ 2 × my dir/cl-.mol2\n",
		"2-ol.xyz + 1/2 h3o+.xyz = 2 my dir/cl-.mol2",
		"2-ol.xyz + 1/2 h3o+.xyz <=> 2 my dir/cl-.mol2",
	} {
		if got, err := ParseEquation(text); !slices.Equal(got, want) {
			t.Errorf("%q: %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "a.xyz", "a.xyz ->", "a.xyz + -> b.xyz", "a -> b -> c", "0 a -> b", "1/0 a -> b", "1.2.3 a -> b"} {
		if got, err := ParseEquation(text); !fault.IsInput(err) {
			t.Errorf("%q: %v, %v", text, got, err)
		}
	}
}

func TestTheRecipeYieldsToWhatIsGiven(t *testing.T) {
	load := func(overrides ...string) *Job { return testenv.Must(Parse("no.yaml", nitricOxide, overrides)) }
	spelt := load("xc=pbe-d3bj", "refine=wb97m-v", "thermo.quasi_harmonic=100", "solvent=water", "thermo.concentration=1")
	short, own := load("recipe=recommended", "solvent=water"), load("recipe=recommended", "refine=none")
	if testenv.Wrong(t, Differences(spelt, short) != nil) ||
		testenv.Wrong(t, spelt.Thermo != short.Thermo) ||
		testenv.Wrong(t, own.Refine != nil) ||
		testenv.Wrong(t, own.Thermo.Concentration != 0) ||
		testenv.Wrong(t, !strings.HasSuffix(own.Notes[0], "for xc: pbe-d3bj, thermo.quasi_harmonic: 100")) {
		t.Errorf("%+v\n%+v", short, own)
	}
	if testenv.Wrong(t, !slices.Contains(load().Notes, recipeAdvice)) || testenv.Wrong(t, load("xc=lda").Notes != nil) {
		t.Error("only LDA by default gets the advice")
	}
}

func TestEachSettingThatSpoilsADifferenceIsNamed(t *testing.T) {
	load := func(overrides ...string) *Job {
		job := testenv.Must(Parse("no.yaml", nitricOxide+"xc: pbe\n", overrides))
		job.Frequencies = true
		return job
	}
	for _, setting := range strings.Fields(`xc=pbe0 dispersion=d3bj refine=pbe0 solvent=water potentials=tm accuracy=fine smearing=0.1eV grid.spacing=0.2
		grid.radius=5 grid.order=6 grid.stretch=false thermo.temperature=300 thermo.scale=0.9 thermo.quasi_harmonic=50 pseudopotentials.N=load.go`) {
		if got := Differences(load(), load(setting)); testenv.Wrong(t, len(got) != 1) || testenv.Wrong(t, !strings.HasPrefix(setting, got[0].Key+"=")) {
			t.Errorf("%s: %v", setting, got)
		}
	}
	if got := Differences(load(), load("charge=1", "thermo.concentration=2", "symmetry=auto", "pseudopotentials.C=load.go")); got != nil {
		t.Error(got)
	}
}
