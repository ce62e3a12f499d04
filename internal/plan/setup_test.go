package plan

import (
	"regexp"
	"strings"
	"testing"

	"ksdft/internal/hamiltonian"
	"ksdft/internal/input"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/testenv"
)

func TestTheGridDoesNotDependOnTheNumberOfAtoms(t *testing.T) {
	want := testenv.Must(Prepare(parallel.NewTeam(2), testenv.Must(input.Parse("in.xyz", "C 0 0 0", nil))))
	for _, name := range []string{"inputs/c2.xyz", "molecules/c60.xyz"} {
		got := testenv.Must(Prepare(parallel.NewTeam(2), testenv.Must(input.Load(testenv.Repository("testdata/"+name), nil))))
		if testenv.Wrong(t, got.Shape.Spacing != want.Shape.Spacing) ||
			testenv.Wrong(t, got.Shape.Radius != want.Shape.Radius) ||
			testenv.Wrong(t, got.Order != want.Order) {
			t.Errorf("%s: spacing %g, radius %g", name, got.Shape.Spacing, got.Shape.Radius)
		}
	}
}

const (
	water   = "O 0 0 0\nH 0 0.76 0.59\nH 0 -0.76 0.59"
	askew   = "O 0 0 0\nH 0.5 0.5 0.65\nH 0.5 -0.8 -0.2"
	longRod = "He 0 0 0\nHe 9 9 9"
)

func preparedWater(overrides ...string) (*Setup, error) {
	return Prepare(parallel.NewTeam(2), testenv.Must(input.Parse("in.xyz", water, overrides)))
}

func TestElectronsFollowChargeAndSpin(t *testing.T) {
	for _, c := range []struct {
		overrides []string
		want      hamiltonian.Electrons
		refusal   string
	}{
		{want: hamiltonian.Electrons{Up: 4, Down: 4}},
		{overrides: []string{"charge=1"}, want: hamiltonian.Electrons{Up: 4, Down: 3, Unrestricted: true}},
		{overrides: []string{"multiplicity=3"}, want: hamiltonian.Electrons{Up: 5, Down: 3, Unrestricted: true}},
		{overrides: []string{"spin=unrestricted"}, want: hamiltonian.Electrons{Up: 4, Down: 4, Unrestricted: true}},
		{overrides: []string{"charge=1", "spin=restricted", "smearing=0.1eV"}, want: hamiltonian.Electrons{Up: 4, Down: 3}},
		{overrides: []string{"charge=1", "spin=restricted"}, refusal: "needs a singlet"},
		{overrides: []string{"multiplicity=2"}, refusal: "need an odd multiplicity"},
		{overrides: []string{"multiplicity=11"}, refusal: "leaves only 8"},
		{overrides: []string{"charge=9"}, refusal: "more than the 8"},
	} {
		s, err := preparedWater(append(c.overrides, "xc=pbe")...)
		switch {
		case err != nil && (c.refusal == "" || !strings.Contains(err.Error(), c.refusal)):
			t.Errorf("%v: %v", c.overrides, err)
		case err == nil && s.Electrons != c.want:
			t.Errorf("%v: %+v, want %+v", c.overrides, s.Electrons, c.want)
		}
	}
}

func TestOnlyNormConservingForcesTakeAFinerGrid(t *testing.T) {
	for potentials, isFiner := range map[string]bool{"potentials=tm": true, "potentials=paw": false} {
		energy := testenv.Must(preparedWater("xc=pbe", potentials))
		forces := testenv.Must(preparedWater("xc=pbe", potentials, "forces=true"))
		if isFiner != (forces.Shape.Spacing < energy.Shape.Spacing) {
			t.Errorf("%s: %g bohr for forces, and %g for an energy", potentials, forces.Shape.Spacing, energy.Shape.Spacing)
		}
	}
}

func TestWhenTheLatticeRotatesWithTheMolecule(t *testing.T) {
	for name, c := range map[string]struct {
		atoms, override      string
		frequencies, rotates bool
	}{
		"a compact molecule":    {atoms: askew, override: "charge=0"},
		"a long one":            {atoms: longRod, override: "charge=0", rotates: true},
		"with a cube":           {atoms: longRod, override: "cube=homo"},
		"frequencies":           {atoms: askew, override: "charge=0", frequencies: true, rotates: true},
		"those on a given grid": {atoms: askew, override: "grid.spacing=0.4bohr", frequencies: true},
	} {
		job := testenv.Must(input.Parse("in.xyz", c.atoms, []string{"xc=pbe", c.override}))
		job.Frequencies = c.frequencies
		if axes := testenv.Must(Prepare(parallel.Team{}, job)).Axes; c.rotates != (axes != molecule.PlainAxes) {
			t.Errorf("%s: axes %.2f", name, axes)
		}
	}
}

func TestWhichJobsKeepTheirSymmetry(t *testing.T) {
	for override, group := range map[string]string{"charge=0": "C2v", "cube=homo": "C2v", "cube=lumo": "C1", "xc=pbe0": "C1", "smearing=0.1eV": "C1", "spin=unrestricted": "C1"} {
		if got := testenv.Must(preparedWater("xc=pbe", "symmetry=auto", override)).Symmetry.Name(); got != group {
			t.Errorf("%s: %s, want %s", override, got, group)
		}
	}
}

func TestASmallJobIsNotAdvisedToTakeACluster(t *testing.T) {
	s := testenv.Must(preparedWater("xc=pbe"))
	for memory := 30e6; memory < s.Plan(1, 2).MemoryPerRank; memory += 2e6 {
		if err := s.CheckFits(1, 2, memory); regexp.MustCompile(`\d\d+ MPI`).MatchString(err.Error()) {
			t.Error(err)
		}
	}
}
