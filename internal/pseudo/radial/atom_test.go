package radial

import (
	"math"
	"testing"

	"ksdft/internal/reference"
	"ksdft/internal/testenv"
	"ksdft/internal/xc"
)

func TestHydrogenLikeLevels(t *testing.T) {
	ion := Nucleus(3, xc.LDA)
	for l := range 4 {
		for index := range 3 {
			n := float64(l + index + 1)
			if got, _ := NewEquation(ion.Mesh, l, ion.Local, nil).Level(index, -1, nil); !(math.Abs(got+4.5/(n*n)) <= 1e-7) {
				t.Errorf("n=%g l=%d: %.9f, want %.9f", n, l, got, -4.5/(n*n))
			}
		}
	}
}

// Projectors on hydrogen's own 1s and 2s move those levels by their strengths, and leave 3s alone.
func TestProjectorsShiftLevels(t *testing.T) {
	ion := Nucleus(1, xc.LDA)
	s1 := ion.Mesh.Tabulate(func(_ int, r float64) float64 { return 2 * r * math.Exp(-r) })
	s2 := ion.Mesh.Tabulate(func(_ int, r float64) float64 { return r * (1 - r/2) * math.Exp(-r/2) / math.Sqrt2 })
	equation := NewEquation(ion.Mesh, 0, ion.Local, []Projector{{0, 0.3, s1}, {0, -0.6, s2}})
	for index, want := range []float64{-0.725, -0.2, -1.0 / 18} {
		if got, _ := equation.Level(index, -0.3, nil); !(math.Abs(got-want) <= 1e-7) {
			t.Errorf("level %d: %.9f, want %.9f", index, got, want)
		}
	}
}

func TestTotalEnergiesMatchOtherCodes(t *testing.T) {
	check := func(f xc.Functional, totals []reference.AtomEnergy, tolerance float64) {
		for _, want := range totals {
			atom, err := Nucleus(want.Z, f).Solve(Ground(want.Z), 1e-7)
			if testenv.Wrong(t, err != nil) ||
				testenv.Wrong(t, !(math.Abs(atom.Energy-want.Energy) <= tolerance)) {
				t.Errorf("%v, Z=%d: %.7f, want %.6f (%v)", f, want.Z, atom.Energy, want.Energy, err)
			}
		}
	}
	check(xc.VWN, reference.NISTAtoms, 2e-6)
	check(xc.LDA, reference.PZAtoms, 1e-5) // the jump of PZ81 at r_s = 1 makes ld1.x's depend on its mesh
}

func TestSplit(t *testing.T) {
	for _, c := range []struct {
		z         int
		electrons float64
		want      string
	}{{6, 4, "2s2 2p2"}, {31, 3, "4s2 4p1"}, {31, 13, "3d10 4s2 4p1"}, {26, 16, "3s2 3p6 3d6 4s2"}, {11, 9, "2s2 2p6 3s1"}} {
		if _, valence := Ground(c.z).Split(c.electrons); valence.String() != c.want {
			t.Errorf("Z=%d: %v, want %s", c.z, valence, c.want)
		}
	}
}
