package e2e

import (
	"slices"
	"strings"
	"syscall"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/symmetry"
	"ksdft/internal/testenv"
)

const symmetric = " --set symmetry=auto"

// checkGroup compares a run within a group with one without, on the same grid.
func (u *user) checkGroup(group, file, flags string) {
	line := "ksdft run " + file + coarse + " --set forces=true --set solver.tolerance=2e-7" + flags
	with, without := u.result(line+symmetric), u.result(line)
	if testenv.Wrong(u, with.Symmetry.Group != group) ||
		testenv.Wrong(u, without.Symmetry.Order != 1) {
		u.Errorf("%s%s: %+v and %+v, want %s: %q", file, flags, with.Symmetry, without.Symmetry, group, with.Notes)
	}
	u.near(group+flags, with.Energy.Total, without.Energy.Total, 1e-8)
	u.near(group+" HOMO", with.HOMO, without.HOMO, 1e-5)
	u.near(group+" ⟨S²⟩", with.SpinSquared, without.SpinSquared, 1e-6)
	worst := 0.0
	for a, force := range with.Forces {
		u.near(group+" charge", with.Charges[a], without.Charges[a], 1e-6)
		worst = max(worst, force.Minus(without.Forces[a]).Norm())
	}
	u.near(group+" force", worst, 0, 1e-6)
	u.Logf("%s%s: energies differ by %.1e, forces by %.1e", group, flags, with.Energy.Total-without.Energy.Total, worst)
}

// onOwnAxes writes a molecule rotated so that a given grid keeps the most of its symmetry.
func (u *user) onOwnAxes(name string) string {
	atoms := atomsOf(name)
	whole := symmetry.Find(atoms, 0.01)
	group := whole.Align(atoms, 0.01, whole.NaturalAxes(atoms.Positions()))
	return u.writeAtoms(name, atoms.At(group.Symmetrised(group.Axes.Components(molecule.Centred(atoms.Positions())))))
}

func TestSymmetryChangesNothingOnTheSameGrid(t *testing.T) {
	u := newUser(t)
	check := u.checkGroup
	check("C2v", water, pbe+" --set charge=1")
	check("C3v", u.write("a.xyz", "N 0 0 0\nH 1.01 0.08 0.08\nH 0.08 1.01 0.08\nH 0.08 0.08 1.01"), " --set solver.strategy=adap")
	testenv.Slow(t)
	for _, flags := range []string{"", pbe} {
		check("Cs", u.write("b.xyz", "O 0 0 0\nH 0.97 0 0\nCl -0.4 1.65 0"), flags)
		check("Td", shipped("methane.xyz"), flags+" --set solver.strategy=back")
		check("D2h", u.write("c.xyz", "C 0 0 .67\nC 0 0 -.67\nH 0 .92 1.23\nH 0 -.92 1.23\nH 0 .92 -1.23\nH 0 -.92 -1.23"), flags+" --set solver.strategy=cg")
		check("Oh", u.write("d.xyz", "S 0 0 0\nF 1.6 0 0\nF -1.6 0 0\nF 0 1.6 0\nF 0 -1.6 0\nF 0 0 1.6\nF 0 0 -1.6"), flags)
		check("D4h", shipped("oxygen.yaml"), flags)
	}
	check("D2h", shipped("benzene.xyz"), "")
	check("D3d", u.onOwnAxes("benzene"), pbe)
}

func TestLongSymmetryChangesNothingForC60(t *testing.T) {
	testenv.Long(t)
	u := newUser(t)
	u.checkGroup("D2h", shipped("c60.xyz"), "")
	u.checkGroup("D3d", u.onOwnAxes("c60"), pbe)
}

func TestASkewMoleculeIsRotatedAndReportedInItsOwnFrame(t *testing.T) {
	u, atoms := newUser(t), rotated(atomsOf("water"), 0.8, molecule.Vector{1, 2, 3})
	atoms[1].Position[0] += 0.003
	line := "ksdft run " + u.writeAtoms("skew", atoms) + pbe + " --set forces=true"
	with, without := u.result(line+symmetric+" --checkpoint c --out ."), u.result(line)
	if testenv.Wrong(t, with.Symmetry.Group != "C2v") ||
		testenv.Wrong(t, !strings.Contains(strings.Join(with.Notes, ""), "moved them by up to")) {
		t.Errorf("%+v: %q", with.Symmetry, with.Notes)
	}
	u.near("energy", with.Energy.Total, without.Energy.Total, 1e-4)
	u.near("dipole", with.Dipole.Minus(without.Dipole).Norm(), 0, 3e-3)
	u.near("force", with.Forces[1].Minus(without.Forces[1]).Norm(), 0, 2e-3)
	u.near("iterations of a restart", float64(u.result("ksdft run skew.xyz"+pbe+" --restart c").Iterations), 0, 3)
}

func TestCompareGoesOnWithinTheGroup(t *testing.T) {
	u := newUser(t)
	line := "ksdft compare " + shipped("methane.xyz") + coarse + symmetric + " --set solver.tolerance=1e-9 --strategies adap"
	want := u.results(0, line)[0]
	if status, log := u.interruptAfter("adap: iteration", syscall.SIGINT, line+" --out o"); status != 130 {
		t.Fatalf("status %d: %s", status, log)
	}
	u.sh(0, "cp o/*.ckpt packed.ckpt")
	resumed := u.results(0, line+" --out o")[0]
	if testenv.Wrong(t, resumed.Symmetry.Group != "Td") ||
		testenv.Wrong(t, resumed.Evaluations != resumed.Iterations+1) {
		t.Errorf("resumed %+v", resumed)
	}
	u.near("energy", resumed.Energy.Total, want.Energy.Total, 1e-11)
	u.near("iterations", float64(resumed.Iterations), float64(want.Iterations), 0.2*float64(want.Iterations))

	restart := "ksdft run " + shipped("methane.xyz") + coarse + " --restart packed.ckpt"
	if r := u.result(restart + " --set solver.tolerance=1e-6"); r.Symmetry.Group != "Td" {
		t.Errorf("restarted in %+v", r.Symmetry)
	}
	u.refused(restart+" --set xc=pbe0", "packed.ckpt: the checkpoint holds orbitals within Td")
}

func TestANoteSaysWhySymmetryIsNotUsed(t *testing.T) {
	u := newUser(t)
	for reason, line := range map[string]string{
		"not pbe0":      "run " + water + " --set xc=pbe0",
		"partly filled": "run " + u.write("oh.xyz", "O 0 0 0\nH 0 0 0.97"),
		"has none":      "plan " + shipped("aspirin.xyz"),
		"gap is so":     "run " + u.write("h2.xyz", "H 0 0 0\nH 0 0 3.5"),
	} {
		r := u.result("ksdft " + line + coarse + symmetric)
		if testenv.Wrong(t, r.Symmetry.Group != "C1") ||
			testenv.Wrong(t, !slices.ContainsFunc(r.Notes, func(note string) bool { return strings.Contains(note, reason) })) {
			t.Errorf("%s: %+v, %q", line, r.Symmetry, r.Notes)
		}
	}
	u.refused("ksdft run "+shipped("c147h100.xyz")+" --memory 1GB", "`symmetry: auto`")
}

func TestSymmetryGivesWayToTheSearchForAMinimum(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	r := u.result("ksdft relax " + sample("planar-ammonia.xyz") + pbe + symmetric + " --vib")
	if testenv.Wrong(t, r.Relaxation.SaddlesLeft != 1) ||
		testenv.Wrong(t, !(r.Vibrations.Frequencies[0] >= 900)) {
		t.Errorf("%+v, %.0f", r.Relaxation, r.Vibrations.Frequencies)
	}
}
