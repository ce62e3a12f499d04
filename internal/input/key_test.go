package input

import (
	"slices"
	"strings"
	"testing"

	"ksdft/internal/testenv"
)

func keysOf(overrides ...string) Keys {
	return testenv.Must(testenv.Must(Parse("h2.xyz", "H 0 0 0\nH 0 0 0.74", overrides)).Keys())
}

// Users' journals hold these keys, so they must never change.
func TestKeysAreStable(t *testing.T) {
	want := []string{"7c976b160b4b155c21c4b20021936079", "7b8c19f58fe3abefe4ce45a97ac76117"}
	if got := keysOf("xc=pbe0"); testenv.Wrong(t, got.Current != "77307a1af82922740571d9441c72cb75") ||
		testenv.Wrong(t, !slices.Equal(got.Outdated, want)) {
		t.Errorf("%+v", got)
	}
}

func TestOnlyRevisedMethodsHaveNewKeys(t *testing.T) {
	for overrides, revised := range map[string]bool{
		"": false, "xc=pbe potentials=tm": false, "solvent=water grid.spacing=0.2": false,
		"solvent=water": true, "xc=pbe": true, "potentials=paw grid.spacing=0.2": true,
	} {
		keys := keysOf(strings.Fields(overrides)...)
		if testenv.Wrong(t, keys.Revised != revised) ||
			testenv.Wrong(t, slices.Contains(keys.Outdated, keys.Current)) ||
			testenv.Wrong(t, revised && keys.Released != "") {
			t.Errorf("%s: %+v", overrides, keys)
		}
	}
}

func TestOnlySettingsThatMatterChangeAKey(t *testing.T) {
	for override, matters := range map[string]bool{
		"name=other": false, "thermo.temperature=400": false, "relax.max_steps=3": false, "isotopes=H=2": false, "potentials=tm": false,
		"xc=pbe": true, "charge=1": true, "accuracy=fine": true, "grid.radius=5": true, "solver.alpha=0": true, "forces=true": true,
	} {
		if changed := keysOf(override).Current != keysOf().Current; changed != matters {
			t.Errorf("%s: changed is %v", override, changed)
		}
	}
}

func TestFormat1ServesOnlyTheSameLattice(t *testing.T) {
	for overrides, serves := range map[string]bool{"": false, "grid.spacing=0.2": true, "grid.spacing=0.2 forces=true": false, "grid.spacing=0.2 forces=true grid.radius=4": true} {
		if keys := keysOf(strings.Fields(overrides)...); testenv.Wrong(t, (keys.Released != "") != serves) ||
			testenv.Wrong(t, (keys.Outdated == nil) != serves) {
			t.Errorf("%s: %+v", overrides, keys)
		}
	}
}
