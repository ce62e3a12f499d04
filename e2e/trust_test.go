package e2e

import (
	"encoding/json"
	"math"
	"os"
	"strings"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/reference"
	"ksdft/internal/testenv"
)

func (r result) notes(text string) bool { return strings.Contains(strings.Join(r.Notes, "\n"), text) }

func TestNearlySymmetricInputGivesTheRightSpectrum(t *testing.T) {
	u := newUser(t)
	got := u.result("ksdft vib " + sample("ammonia-near-c3v.xyz") + pbe).Vibrations.Frequencies
	for k, want := range []float64{1021, 1617, 1617, 3379} {
		u.near("ammonia", got[k], want, 6)
	}
	testenv.Slow(t)
	for name, groups := range map[string]map[string]int{
		"ammonia-bent.xyz": {"C3v": 3, "Cs": 1},
		"methane-bent.xyz": {"Td": 12, "C3v": 3, "Cs": 1},
	} {
		if thermo := u.result("ksdft vib " + sample(name) + pbe).Thermo; groups[thermo.PointGroup] != thermo.SymmetryNumber {
			t.Errorf("%s: %+v", name, thermo)
		}
	}
	saddle := u.result("ksdft relax " + sample("sn2-guess.xyz") + pbe + " --set solvent=water --set relax.target=saddle").Vibrations.Frequencies
	if !(saddle[0] < -300 && saddle[1] > 150) {
		t.Errorf("SN2 in water: %.0f", saddle)
	}
}

func TestSymmetryMovesNoFrozenAtom(t *testing.T) {
	u := newUser(t)
	file := sample("water-frozen-symmetry.xyz")
	r := u.result("ksdft relax " + file + pbe + " --set relax.fixed=1,2 --set symmetry=auto")
	for a, atom := range atomsIn(file)[:2] {
		u.near("the frozen atom's move", r.Atoms[a].Position.Minus(atom.Position).Norm(), 0, 1e-12)
	}
}

func TestAPlainRunLeavesASaddleOfTheOrbitals(t *testing.T) {
	u := newUser(t)
	for _, file := range []string{sample("si2.xyz"), u.write("b2.xyz", "B 0 0 0\nB 0 0 1.6")} {
		line := "ksdft run " + file + pbe + " --set multiplicity=3"
		u.near(file, kcal*u.result(line).Energy.Total, kcal*u.result(line+" --set solver.tolerance=3e-5").Energy.Total, 0.1)
		testenv.Slow(t)
	}
}

func TestSearchesEndWhereTheyShould(t *testing.T) {
	u := newUser(t)
	for held, straightened := range map[string]bool{"180": false, "0": true} {
		r := u.result("ksdft relax " + sample("hncs-held-torsion.xyz") + pbe + " --set 'relax.hold=torsion 1 2 3 4 " + held + "'")
		if testenv.Wrong(t, !(math.Abs(math.Cos(r.measure(0, 1, 2, 3)*math.Pi/180)) > 1-1e-9)) ||
			testenv.Wrong(t, r.warns("straighten") != straightened) {
			t.Errorf("held at %s: %g°, %q", held, r.measure(0, 1, 2, 3), r.Warnings)
		}
	}
	testenv.Slow(t)
	hydrazine := u.result("ksdft relax " + sample("hydrazine-planar.xyz") + pbe + " --set relax.target=saddle")
	if modes := hydrazine.Vibrations.Frequencies; testenv.Wrong(t, !(modes[0] < -100 && modes[1] > 100)) ||
		testenv.Wrong(t, hydrazine.Relaxation.SaddlesLeft == 0) {
		t.Errorf("hydrazine: %.0f", modes)
	}
	apart := u.results(3, "ksdft relax "+sample("hf-dication.xyz")+pbe+" --set relax.max_steps=10")[0]
	if !apart.warns("has broken the bond H1–F2") {
		t.Errorf("HF²⁺: %q", apart.Warnings)
	}
	positions := u.result("ksdft relax " + sample("ferrocene-twisted.xyz") + pbe).positions()
	twist := molecule.Coordinate{0, 1, 2, 3}.Value([]molecule.Vector{positions[1], molecule.Mean(positions[1:6]), molecule.Mean(positions[11:16]), positions[11]})
	u.near("ferrocene's twist from eclipsed, in degrees", math.Remainder(twist*180/math.Pi, 72), 0, 4)
}

// This barrier to rotation has no symmetry, so no probe looks for its way down.
func TestRelaxFollowsAnImaginaryMode(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	u.write("guess.xyz", "N 0 0 0\nO 0 0 1.42\nH 0.99 0 -0.25\nF -0.45 1.25 -0.35\nH 0.55 -0.75 1.65")
	top := u.result("ksdft relax guess.xyz" + pbe + " --set relax.target=saddle")
	r := u.result("ksdft relax guess.relaxed.xyz --vib" + pbe)
	if testenv.Wrong(t, top.Thermo.PointGroup != "C1") ||
		testenv.Wrong(t, r.Relaxation.SaddlesLeft != 1) ||
		testenv.Wrong(t, !(r.Vibrations.Frequencies[0] > 100)) ||
		testenv.Wrong(t, len(r.Warnings) > 0) {
		t.Errorf("from %s: %+v, %.0f, %q", top.Thermo.PointGroup, r.Relaxation, r.Vibrations.Frequencies, r.Warnings)
	}
}

func TestSmallMistakesAreCaught(t *testing.T) {
	u := newUser(t)
	for line, want := range map[string]string{
		sample("proton-water.yaml"):     "bare proton",
		sample("solvent-p-xylene.yaml"): "p-xylene",
		sample("orca-optts.inp"):        "what runs is LDA in the gas, and `relax` looks for a minimum. `ksdft relax --set xc=wb97m-v --set relax.target=saddle` would match",
	} {
		if out, log := u.sh(0, "ksdft plan "+line); !strings.Contains(out+log, want) {
			t.Errorf("%s: %s%s", line, out, log)
		}
	}
	u.refused("ksdft vib "+water+" --set thermo.pressure=1e-320", "thermo.pressure")
}

// MRChem's are all-electron values at the limit of the basis.
func TestB3LYPMeetsMultiwavelets(t *testing.T) {
	u, checked := newUser(t), 0
	for line := range strings.Lines(string(testenv.Must(os.ReadFile(testenv.Shared(t, "reference/multiwavelet.jsonl"))))) {
		var row struct {
			reference.Species
			B3LYP struct{ Dipole, HOMO float64 }
		}
		if err := json.Unmarshal([]byte(line), &row); err != nil {
			t.Fatal(err)
		}
		if row.Name == "H2O" || row.Name == "CO" || row.Name == "NH3" {
			r := u.result("ksdft run " + u.writeAtoms("in", row.Atoms()) + " --set xc=b3lyp")
			u.near(row.Name+" dipole", r.Dipole.Norm(), row.B3LYP.Dipole, 0.006)
			u.near(row.Name+" HOMO", r.HOMO, row.B3LYP.HOMO, 0.0015)
			checked++
		}
	}
	u.near("molecules", float64(checked), 3, 0)
}

func TestR2SCANMeetsAllElectronBarriers(t *testing.T) {
	testenv.Slow(t)
	u, checked := newUser(t), 0
	for i, row := range testenv.Must(reference.ReadReactions(testenv.Shared(t, "reference/reactions.jsonl"))) {
		if row.Set == "BH76" && i%15 == 0 {
			u.near(row.Name, u.reactionEnergy(row, " --set xc=r2scan"), row.Kcal.R2SCAN, 1)
			checked++
		}
	}
	u.near("reactions", float64(checked), 5, 1)
}
