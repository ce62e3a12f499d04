package structure

import (
	"strings"
	"testing"

	"ksdft/internal/ground"
	"ksdft/internal/input"
	"ksdft/internal/molecule"
	"ksdft/internal/testenv"
	"ksdft/internal/vibration"
)

func TestModesAreJudgedByWhatWasSought(t *testing.T) {
	for _, c := range []struct {
		frequencies []float64
		overrides   []string
		force       float64
		want        string
		converged   bool
	}{
		{[]float64{1600}, nil, 0, "", true},
		{[]float64{-20}, nil, 0, "", true},
		{[]float64{-900}, nil, 0, "saddle point", true},
		{[]float64{-900, 10}, []string{"relax.target=saddle"}, 0, "", true},
		{[]float64{-900, -900}, []string{"relax.target=saddle"}, 0, "2 imaginary modes", false},
		{[]float64{1600}, nil, 0.01, "relax --vib", true},
		{[]float64{1600}, []string{"relax.hold=bond 1 2"}, 0.01, "relax.hold", true},
		{[]float64{1600}, []string{"relax.fixed=1"}, 0.01, "", true},
	} {
		job := testenv.Must(input.Parse("in.xyz", "H 0 0 0\nH 0 0 0.74", c.overrides))
		centre := &ground.Result{Atoms: job.Atoms, Converged: true, Forces: []molecule.Vector{{c.force}, {}}}
		JudgeSpectrum(job, centre, &vibration.Spectrum{Modes: vibration.Modes{Frequencies: c.frequencies}}, Given)
		if said := strings.Join(centre.Warnings, "\n"); testenv.Wrong(t, (said == "") != (c.want == "")) ||
			testenv.Wrong(t, !strings.Contains(said, c.want)) ||
			testenv.Wrong(t, centre.Converged != c.converged) {
			t.Errorf("%+v: converged %v, warnings %q", c, centre.Converged, said)
		}
	}
}

func TestANearlyFreeMotionGetsANote(t *testing.T) {
	job := testenv.Must(input.Parse("in.xyz", "H 0 0 0\nH 0 0 0.74", nil))
	centre := &ground.Result{Atoms: job.Atoms, Forces: []molecule.Vector{{}, {}}}
	JudgeSpectrum(job, centre, &vibration.Spectrum{Modes: vibration.Modes{Frequencies: []float64{-20}}, Measured: vibration.Measured{Displacements: 6}, Raised: 1}, Given)
	if testenv.Wrong(t, len(centre.Warnings) != 0) ||
		testenv.Wrong(t, !strings.Contains(strings.Join(centre.Notes, ""), "noise")) {
		t.Errorf("%q, %q", centre.Warnings, centre.Notes)
	}
}

func TestARelaxationDoesNotAdviseItself(t *testing.T) {
	job := testenv.Must(input.Parse("in.xyz", "H 0 0 0\nH 0 0 0.74", nil))
	centre := &ground.Result{Atoms: job.Atoms, Forces: []molecule.Vector{{0.01}, {}}}
	JudgeSpectrum(job, centre, &vibration.Spectrum{Modes: vibration.Modes{Frequencies: []float64{-900}}, Measured: vibration.Measured{Flaw: 0.2}}, Optimised)
	if said := strings.Join(centre.Warnings, "\n"); testenv.Wrong(t, len(centre.Warnings) != 3) ||
		testenv.Wrong(t, strings.Contains(said, "relax --vib")) ||
		testenv.Wrong(t, !strings.Contains(said, "cannot be trusted")) {
		t.Error(said)
	}
}

func TestBondsThatChangeAreNamed(t *testing.T) {
	atoms := func(text string) molecule.Atoms { return testenv.Must(input.Parse("in.xyz", text, nil)).Atoms }
	from := atoms("Cl 0 0 0\nH 0 0 1.3\nN 0 0 3.1")
	for _, c := range []struct {
		to, want string
		holds    []molecule.Hold
	}{
		{to: "Cl 0 0 0\nH 0 0 1.5\nN 0 0 3.1"},
		{to: "Cl 0 0 0\nH 0 0 2.0\nN 0 0 3.05", want: "has broken the bond Cl1–H2, and has made the bond H2–N3"},
		{to: "Cl 0 0 0\nH 0 0 2.0\nN 0 0 3.05", want: "has made the bond H2–N3", holds: []molecule.Hold{{Coordinate: molecule.Coordinate{1, 0}}}},
	} {
		if got := bondChanges(from, atoms(c.to), c.holds); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}
