package e2e

import (
	"fmt"
	"strings"
	"testing"

	"ksdft/internal/testenv"
)

const hydroxyl = "2\n0 2\nO 0 0 0\nH 0 0 0.97\n"

func TestTheFinalEnergyIsThatOfARunOfItsOwn(t *testing.T) {
	u := newUser(t)
	u.write("oh.xyz", hydroxyl)
	for _, job := range [][2]string{{water, " --set xc=lda"}, {"oh.xyz --set solvent=water", pbe}} {
		line := "ksdft run " + job[0]
		both, first, final := u.result(line+job[1]+" --set refine=pbe0-d3bj"), u.result(line+job[1]), u.result(line+" --set xc=pbe0-d3bj")
		u.near("the energy of xc", both.Energy.Total, first.Energy.Total, 1e-9)
		u.near("the final energy", both.Refined.Total, final.Energy.Total, 5e-5)
		if job[1] == pbe && both.Refined.Iterations >= final.Iterations {
			t.Errorf("%d iterations from the orbitals at hand, and %d without", both.Refined.Iterations, final.Iterations)
		}
	}
	if !(u.megabytesFor("ksdft run "+water+pbe) < numbersAfter(u.text("ksdft plan "+water+pbe+" --set refine=wb97m-v"), "memory +")[0]) {
		t.Error("the plan leaves the final energy out")
	}
}

// text is what a line prints.
func (u user) text(line string) string {
	u.Helper()
	out, _ := u.sh(0, line)
	return out
}

// withoutSolves is the results of a line that must need none.
func (u user) withoutSolves(line string) []result {
	u.Helper()
	results := u.results(0, line+" --memory 1MB")
	if len(results) == 0 {
		u.Fatalf("%s gives nothing", line)
	}
	return results
}

func TestEachPointOfAScanIsRefined(t *testing.T) {
	u := newUser(t)
	line := "ksdft relax " + u.write("h2.xyz", "H 0 0 0\nH 0 0 0.7") + pbe + " --set 'relax.scan=bond 1 2 from 0.7 to 0.9 in 2' --out ."
	u.sh(0, line)
	for n, point := range u.results(0, line+" --set refine=r2scan") {
		alone := u.result(fmt.Sprintf("ksdft run h2.scan.xyz --set frames=%d --set xc=r2scan", n+1))
		u.near("a point", point.Refined.Total, alone.Energy.Total, 3e-5)
	}
	if table := u.read("h2.scan.csv"); !strings.Contains(table, "refined_kcal_mol") {
		t.Error(table)
	}
	if again := u.results(0, line); again[0].Refined.XC != "" {
		t.Errorf("a final energy that nobody asked for: %+v", again[0].Refined)
	}
}

func TestAHessianServesOtherIsotopesAndConditions(t *testing.T) {
	u := newUser(t)
	const method, other = pbe + " --set refine=r2scan", " --set isotopes=H=2 --set thermo.temperature=500 --set thermo.scale=0.98"
	line := "ksdft relax " + u.write("oh.xyz", hydroxyl) + method + " --vib"
	first := u.result(line)
	u.near("the free energy", first.FreeEnergy, first.Refined.Total+first.Thermo.Gibbs, 1e-12)
	fresh := u.result(line + other + " --out fresh")
	for _, again := range []string{line, "ksdft vib oh.relaxed.xyz" + method} {
		kept := u.withoutSolves(again + other)[0]
		u.near("the frequency", kept.Vibrations.Frequencies[0], fresh.Vibrations.Frequencies[0], 0.01)
		u.near("the free energy", kept.FreeEnergy, fresh.FreeEnergy, 1e-7)
	}
	for _, change := range []string{"accuracy=draft", "solvent=water", "multiplicity=4", "refine=pbe0"} {
		u.sh(2, "ksdft vib oh.relaxed.xyz"+method+" --memory 1MB --set "+change)
	}
	_, log := u.sh(0, line+" --set refine=lda --cube spin")
	if testenv.Wrong(t, strings.Contains(log, "displacement")) ||
		testenv.Wrong(t, !strings.Contains(log, "oh lda: iteration")) ||
		testenv.Wrong(t, u.read("oh.spin.cube") == "") {
		t.Error(log)
	}
}
