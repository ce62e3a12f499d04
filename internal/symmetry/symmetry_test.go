package symmetry

import (
	"os"
	"testing"

	"ksdft/internal/molecule/formats"
	"ksdft/internal/testenv"
	"ksdft/internal/units"
)

func TestOrdersAndSymmetryNumbers(t *testing.T) {
	for name, want := range map[string][2]int{
		"water": {4, 2}, "methane": {24, 12}, "benzene": {24, 12}, "c60": {120, 60}, "nitrogen": {16, 2}, "aspirin": {1, 1},
	} {
		text := string(testenv.Must(os.ReadFile(testenv.Repository("testdata/molecules/" + name + ".xyz"))))
		g := testenv.Must(formats.Parse(formats.Source{Text: text, Unit: 1 / units.AngstromPerBohr}))
		group := Find(g.Atoms, 0.01)
		if got := [2]int{len(group.Operations), group.RotationalNumber(g.Masses)}; got != want {
			t.Errorf("%s: order and σ are %v, want %v", name, got, want)
		}
		if g.Masses[1] = 2; name == "methane" && group.RotationalNumber(g.Masses) != 3 {
			t.Errorf("CH3D has σ = %d", group.RotationalNumber(g.Masses))
		}
	}
}
