package vibration

import (
	"math"
	"math/rand/v2"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/molecule/moleculetest"
	"ksdft/internal/testenv"
)

// A step of 0.0125 bohr makes 8e-4 Ha/bohr² of this noise, which is as much as the spring has.
func TestALongStepResolvesASoftModeThroughNoise(t *testing.T) {
	const stiffness, noise = 4e-4, 1e-5
	rng, exact := rand.New(rand.NewPCG(35, 2)), springs(diatomic, stiffness, []float64{0, 0})
	for range 10 {
		s := testenv.Must(analysisOf(diatomic, []float64{1, 19}, nil, func(positions []molecule.Vector) Response {
			r, push := exact(positions), moleculetest.Direction(rng).Times(noise)
			r.Forces[0], r.Forces[1] = r.Forces[0].Plus(push), r.Forces[1].Minus(push)
			return r
		}).Run())
		if want := wavenumber(stiffness, 0.95); testenv.Wrong(t, s.SoftSteps != 2) ||
			testenv.Wrong(t, !(math.Abs(s.Modes.Frequencies[0]/want-1) <= 0.15)) {
			t.Errorf("%.1f from %d steps, want %.1f", s.Modes.Frequencies, s.SoftSteps, want)
		}
	}
}

func TestTheFreeEnergyIsContinuousAsAModeTurnsImaginary(t *testing.T) {
	mode := [][]molecule.Vector{{{1, 0, 0}, {}}}
	at := func(frequency float64) *Spectrum {
		s := &Spectrum{
			Modes:        Modes{Frequencies: []float64{frequency}, Displacements: mode},
			Thermo:       Thermo{Conditions: Conditions{Temperature: 298.15, Pressure: 1e5}, SymmetryNumber: 1},
			rotor:        NewRotor(diatomic, []float64{1, 19}, true),
			multiplicity: 1,
		}
		s.CountAsReal(ImaginaryNoise)
		return s
	}
	for frequency := -29.0; frequency < 60; frequency++ {
		if jump := at(frequency+1).Thermo.Gibbs - at(frequency).Thermo.Gibbs; !(math.Abs(jump) <= 4e-5) {
			t.Errorf("G jumps by %.1e Ha at %g cm⁻¹", jump, frequency)
		}
	}
	followed := at(-200)
	if followed.CountAsReal(math.Inf(1)); followed.Thermo.Gibbs != at(200).Thermo.Gibbs {
		t.Errorf("a mode that leads nowhere gives G = %g", followed.Thermo.Gibbs)
	}
	saddle, free, soft := at(-200), at(-10), at(60)
	if testenv.Wrong(t, saddle.Raised != 0) ||
		testenv.Wrong(t, saddle.Thermo.SoftModes != 0) ||
		testenv.Wrong(t, free.Raised != 1) ||
		testenv.Wrong(t, soft.Raised != 0) ||
		testenv.Wrong(t, !(math.Abs(soft.Thermo.Gibbs-soft.Thermo.SoftGibbs-saddle.Thermo.Gibbs) <= 1e-12)) {
		t.Errorf("%+v\n%+v\n%+v", saddle, free, soft)
	}
}

// The bonds of a bent triatomic differ by 0.15 bohr, which is a matter of chance only if they are soft.
func TestThePointGroupIsThatOfAFlatValley(t *testing.T) {
	atoms := molecule.Atoms{{Element: 18}, {Element: 10, Position: molecule.Vector{3, 4, 0}}, {Element: 10, Position: molecule.Vector{-3.09, 4.12, 0}}}
	for stiffness, want := range map[float64]string{0.005: "C2v", 0.03: "Cs", 5: "Cs"} {
		s := testenv.Must(harmonic(atoms, func(_, _ int) float64 { return 2 * stiffness }).Run())
		if s.Thermo.PointGroup != want {
			t.Errorf("springs of %g: %s, want %s", stiffness, s.Thermo.PointGroup, want)
		}
	}
}
