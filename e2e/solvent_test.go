package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/testenv"
)

const inWater = pbe + " --set solvent=water"

// The references are PySCF 2.14's, with PBE in def2-TZVPD.
func TestSolvationMatchesPySCF(t *testing.T) {
	u := newUser(t)
	for line := range strings.Lines(string(testenv.Must(os.ReadFile(testenv.Repository("internal/reference/smd.jsonl"))))) {
		var row struct {
			Name, Solvent string
			Charge        int
			Symbols       []string
			Positions     []molecule.Vector `json:"positions_angstrom"`
			Total         float64           `json:"kcal_mol"`
			CDS           float64           `json:"cds_kcal_mol"`
		}
		if err := json.Unmarshal([]byte(line), &row); err != nil {
			t.Fatal(err)
		}
		text := ""
		for a, p := range row.Positions {
			text += fmt.Sprintln(row.Symbols[a], p[0], p[1], p[2])
		}
		r := u.result(fmt.Sprintf("ksdft run %s%s --set solvent=%s --set charge=%d", u.write("in.xyz", text), pbe, row.Solvent, row.Charge))
		total, cds := kcal*r.Solvation.FreeEnergy, kcal*r.Solvation.Surface
		t.Logf("%s in %s: off by %+.2f kcal/mol, and the CDS term by %+.3f", row.Name, row.Solvent, total-row.Total, cds-row.CDS)
		u.near(row.Name, total, row.Total, 0.4+0.6*math.Abs(float64(row.Charge)))
		u.near(row.Name+" CDS", cds, row.CDS, 0.05)
	}
}

func TestSolvationIsADifferenceOfTotalsInAnyOrientation(t *testing.T) {
	u := newUser(t)
	gas, wet := u.result("ksdft run "+water+pbe), u.result("ksdft run "+water+pbe+" --set solvent=H2O")
	u.near("difference", wet.Solvation.FreeEnergy, wet.Energy.Total-gas.Energy.Total, 1e-9)
	if e := wet.Energy; testenv.Wrong(t, gas.Solvent != "none") ||
		testenv.Wrong(t, wet.Solvent != "water") ||
		testenv.Wrong(t, gas.Energy.Solvation != 0) ||
		testenv.Wrong(t, !(math.Abs(e.Kinetic+e.Local+e.Nonlocal+e.Hartree+e.XC+e.IonIon+e.Solvation-e.Total) <= 1e-10)) {
		t.Errorf("%+v in %s, and %+v in %s", gas.Energy, gas.Solvent, e, wet.Solvent)
	}
	skew := u.result("ksdft run " + u.writeAtoms("skew", rotated(atomsOf("water"), 0.8, molecule.Vector{})) + inWater)
	u.near("rotated", kcal*skew.Solvation.FreeEnergy, kcal*wet.Solvation.FreeEnergy, 0.05)
	checkForce(t, atomsOf("water"), inWater, 1e-5)
}

func TestASolventByItsDescriptors(t *testing.T) {
	u := newUser(t)
	own := u.write("own.yaml", "geometry: "+water+"\naccuracy: draft\nsolvent: {epsilon: 7.4257, refractive_index: 1.405, surface_tension: 39.44, basicity: 0.48}")
	u.near("THF", u.result("ksdft run "+own).Energy.Total, u.result("ksdft run "+water+" --set accuracy=draft --set solvent=thf").Energy.Total, 1e-9)
	u.refused("ksdft run "+water+" --set solvent.epsilon=5", "needs solvent.refractive_index, solvent.surface_tension")
	u.refused("ksdft run "+water+" --set solvent=acetonitril", "nearest names are acetonitrile")
	u.refused("ksdft run "+water+" --set solvent=water --set grid.radius=3bohr", "grid.radius of at least")
	u.refused("ksdft vib "+water+" --set thermo.concentration=1M --set thermo.pressure=1bar", "not both")
	for file, text := range map[string]string{
		"a.gjf": "# b3lyp/6-31g* scrf=(smd,solvent=toluene)\n\ntitle\n\n0 1\nHe 0 0 0\n\n",
		"b.inp": "! pbe CPCM(toluene)\n* xyz 0 1\nHe 0 0 0\n*\n",
		"c.inp": "! pbe\n%cpcm smd true\nSMDsolvent \"toluene\"\nend\n* xyz 0 1\nHe 0 0 0\n*\n",
	} {
		if _, log := u.sh(0, "ksdft plan "+u.write(file, text)); !strings.Contains(log, "set `solvent: toluene`") {
			t.Errorf("%s: %s", file, log)
		}
	}
}

// From 1 atm to 1 mol/L is RT·ln 24.47.
func TestTheStandardState(t *testing.T) {
	u := newUser(t)
	line := "ksdft vib " + water + coarse + " --out ."
	gas, molar := u.result(line), u.result(line+" --set 'thermo.concentration=1 mol/L'")
	u.near("change", kcal*(molar.Thermo.Gibbs-gas.Thermo.Gibbs), 1.894, 1e-3)
	if out, _ := u.sh(0, line+" --set thermo.concentration=1000mM"); !strings.Contains(out, "Standard state of 1 mol/L") {
		t.Error(out)
	}
}

func TestGlycinesZwitterionIsAMinimumInWater(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	r := u.result("ksdft relax " + shipped("glycine-zwitterion.xyz") + inWater + " --vib")
	t.Logf("%d steps; the lowest mode is %.0f cm⁻¹", r.Relaxation.Steps, r.Vibrations.Frequencies[0])
	if longest := max(r.bond(0, 5), r.bond(0, 6), r.bond(0, 7)); testenv.Wrong(t, !(longest <= 1.1)) ||
		testenv.Wrong(t, !(r.Vibrations.Frequencies[0] > 0)) {
		t.Errorf("N–H up to %.3f Å; modes %.0f", longest, r.Vibrations.Frequencies)
	}
}
