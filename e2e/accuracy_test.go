package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/pseudo/tm"
	"ksdft/internal/reference"
	"ksdft/internal/testenv"
)

// trial is one way to run a reference row, with the bars it must meet. A bar of 0 is not checked.
type trial struct {
	accuracy              string
	builtIn               bool
	angle                 float64
	energy, force, levels float64
}

func (x trial) check(t *testing.T, row reference.Molecule) {
	u, atoms := newUser(t), atomsOf(row.Molecule)
	line := fmt.Sprintf("ksdft run %s --set accuracy=%s --set xc=%s --set charge=%d --set multiplicity=%d --set forces=%t",
		u.writeAtoms("in", rotated(atoms, x.angle, molecule.Vector{x.angle, 0.1, -3})), x.accuracy, row.XC, row.Charge, row.Multiplicity, x.force > 0)
	if x.builtIn {
		line += " --set potentials=tm"
	}
	for _, e := range atoms.Elements() {
		if !x.builtIn {
			line += fmt.Sprintf(" --set pseudopotentials.%v=%s", e, testenv.Pseudo(t, fmt.Sprintf("%v.%s-tm.UPF", e, strings.Replace(row.XC, "lda", "pz", 1))))
		}
	}
	r := u.result(line)
	energy, force, levels := (r.Energy.Total-row.Energy)/float64(len(atoms)), 0.0, 0.0
	for i, f := range r.Forces {
		for _, component := range f.Minus(rotate(row.Forces[i], x.angle)) {
			force = max(force, math.Abs(component))
		}
	}
	for spin, got := range r.Eigenvalues {
		for i := 0; i < len(got) && x.levels > 0; i++ {
			levels = max(levels, math.Abs(got[i]-row.Eigenvalues[spin][i]))
		}
	}
	t.Logf("%s %s %+v: errors %+.1e Ha/atom, %.1e Ha/bohr, levels %.1e Ha; %.1f s", row.Molecule, row.XC, x, energy, force, levels, r.Seconds)
	if testenv.Wrong(t, !(math.Abs(energy) <= x.energy)) ||
		testenv.Wrong(t, !(force <= x.force)) ||
		testenv.Wrong(t, !(levels <= x.levels)) ||
		testenv.Wrong(t, len(r.Warnings) > 0) {
		t.Errorf("over a bar, or warned: %v", r.Warnings)
	}
}

func TestBuiltInPotentialsMeetThePlaneWaveReference(t *testing.T) {
	for _, row := range testenv.Must(reference.Molecules()) {
		if len(row.Forces) <= 12 {
			trial{accuracy: "normal", builtIn: true, energy: 1e-3}.check(t, row)
		}
	}
}

func TestPresetsMeetThePlaneWaveReference(t *testing.T) {
	testenv.Slow(t)
	for _, row := range testenv.Must(reference.Molecules()) {
		trials := []trial{{accuracy: "normal", energy: 5e-4}, {accuracy: "normal", angle: 0.9, energy: 5e-4, force: 1e-3}}
		if row.Molecule == "aspirin" {
			trials = append(trials, trial{accuracy: "normal", builtIn: true, angle: 2, energy: 1e-3})
		}
		if len(row.Forces) <= 12 {
			trials = append(trials, trial{accuracy: "draft", energy: 2e-3}, trial{accuracy: "draft", angle: 2, energy: 2e-3},
				trial{accuracy: "normal", angle: 2, energy: 5e-4}, trial{accuracy: "normal", energy: 5e-4, force: 1e-3},
				trial{accuracy: "fine", angle: 0.9, energy: 5e-5, force: 2e-4, levels: 2e-4})
		}
		for _, x := range trials {
			t.Run(row.Molecule, func(t *testing.T) { x.check(t, row) })
		}
	}
}

// SPARC's test suite has −6.548985 Ha for these files and this geometry.
func TestSilaneMeetsSPARC(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	input := strings.ReplaceAll("units: bohr\nxc: pbe\naccuracy: fine\natoms: [Si 0 0 0, H @ @ @, H @ -@ -@, H -@ @ -@, H -@ -@ @]\n", "@", "1.627432")
	r := u.result("ksdft run " + u.write("silane.yaml", input+fmt.Sprintf("pseudopotentials: {H: %s, Si: %s}",
		testenv.Pseudo(t, "public/01_H_1_1.0_1.0_pbe_v1.0.psp8"), testenv.Pseudo(t, "public/14_Si_4_1.9_1.9_pbe_n_v1.0.psp8"))))
	t.Logf("%.6f Ha at spacing %g", r.Energy.Total, r.Grid.Spacing)
	u.near("energy", r.Energy.Total, -6.548985, 5*1e-4)
}

// Each with its measured bond length in Å, and a cut-off (Ry) and box (bohr) that converge pw.x.
var heavier = []struct {
	name, atoms string
	bond        float64
	cutoff, box int
}{
	{"HF", "F 0 0 0\nH 0 0 0.93", 0.917, 150, 14},
	{"H2S", "S 0 0 0\nH 0 0.97 0.93\nH 0 -0.97 0.93", 1.336, 60, 18},
	{"PH3", "P 0 0 0\nH 1.19 0 0.78\nH -0.595 1.031 0.78\nH -0.595 -1.031 0.78", 1.420, 60, 18},
	{"HCl", "Cl 0 0 0\nH 0 0 1.28", 1.275, 65, 17},
	{"HBr", "Br 0 0 0\nH 0 0 1.42", 1.414, 55, 18},
	{"NaCl", "Na 0 0 0\nCl 0 0 2.34", 2.361, 55, 24},
}

// planeWaves is pw.x's energy for a result's atoms, on our LDA potentials. The cut-off is in Ry and the box in bohr.
func (u user) planeWaves(ours result, cutoff, box int, system string) float64 {
	testenv.Program(u, "pw.x")
	var elements []string
	species, positions := "", ""
	for _, atom := range ours.Atoms {
		positions += fmt.Sprintln(atom.Element, atom.Position[0], atom.Position[1], atom.Position[2])
		if !slices.Contains(elements, atom.Element) {
			u.sh(0, fmt.Sprintf("ksdft pseudo %[1]s --upf %[1]s.upf", atom.Element))
			elements = append(elements, atom.Element)
			species += fmt.Sprintf("%[1]s 1 %[1]s.upf\n", atom.Element)
		}
	}
	u.write("pw.in", fmt.Sprintf("&control\npseudo_dir='.', disk_io='none'\n/\n&system\nibrav=1, celldm(1)=%d, nat=%d, ntyp=%d, ecutwfc=%d, %s\n/\n"+
		"&electrons\nconv_thr=1e-6\n/\nATOMIC_SPECIES\n%sATOMIC_POSITIONS bohr\n%sK_POINTS gamma\n", box, len(ours.Atoms), len(elements), cutoff, system, species, positions))
	out, _ := u.sh(0, "mpirun -np 2 pw.x -in pw.in")
	return testenv.Must(strconv.ParseFloat(regexp.MustCompile(`!\s+total energy\s+=\s+(\S+)`).FindStringSubmatch(out)[1], 64)) / 2
}

func TestHeavierElementsMeetPwxAndExperiment(t *testing.T) {
	testenv.Slow(t)
	testenv.Program(t, "pw.x")
	for _, c := range heavier {
		t.Run(c.name, func(t *testing.T) {
			u := newUser(t)
			ours := u.result("ksdft run " + u.write("in.xyz", c.atoms))
			theirs := u.planeWaves(ours, c.cutoff, c.box, "assume_isolated='mt'")
			difference, bond := (ours.Energy.Total-theirs)/float64(len(ours.Atoms)), u.result("ksdft relax in.xyz").bond(0, 1)
			t.Logf("%s: %+.1e Ha/atom from pw.x; bond %.4f Å, %+.1f%% from experiment", c.name, difference, bond, 100*(bond/c.bond-1))
			u.near("energy per atom less pw.x's", difference, 0, 5e-4)
			u.near("bond", bond, c.bond, 0.03*c.bond)
		})
	}
}

func TestPapersMethodsReachRoundOff(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	rows := u.results(0, "ksdft compare --strategies adap,back,fast,fast:tolerance=1e-6")
	for i, limit := range []int{400, 1000, 90, 35} {
		if r := rows[i]; testenv.Wrong(t, r.Iterations > limit) ||
			testenv.Wrong(t, i < 3 && !(r.Residual <= 1e-12)) ||
			testenv.Wrong(t, r.Grid.Points/1000 != 102) {
			t.Errorf("%s: %d iterations to %g on %d points", r.Strategy, r.Iterations, r.Residual, r.Grid.Points)
		}
		u.near(rows[i].Strategy, rows[i].Energy.Total, rows[0].Energy.Total, 1e-10)
	}
}

// Two atoms of an element have no others to dilute the error of its spacing.
func TestEachElementsSpacingIsFineEnough(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	for _, e := range tm.Elements() {
		var preset struct{ Spacing struct{ Normal float64 } }
		out, _ := u.sh(0, fmt.Sprintf("ksdft pseudo %v --json", e))
		if err := json.Unmarshal([]byte(out), &preset); err != nil {
			t.Fatal(err)
		}
		bond := rotate(molecule.Vector{2.2 * max(e.CovalentRadius(), 0.7)}, 0.8)
		pair := u.writeAtoms("pair", molecule.Atoms{{Element: e}, {Element: e, Position: bond}})
		// compare leaves the state as it is found, and the radius is the same, so only the spacing differs.
		energy := func(spacing float64, order int) float64 {
			return u.result(fmt.Sprintf("ksdft compare %s --strategies fast --set multiplicity=%d --set grid.spacing=%gbohr --set grid.order=%d --set grid.radius=%gbohr --set solver.tolerance=2e-3",
				pair, pairMultiplicity(e), spacing, order, 5+1.5*e.CovalentRadius())).Energy.Total
		}
		difference := (energy(preset.Spacing.Normal, 12) - energy(0.75*preset.Spacing.Normal, 16)) / 2
		t.Logf("%v: spacing %g, error %+.1e Ha/atom", e, preset.Spacing.Normal, difference)
		u.near(e.String(), difference, 0, 6e-4)
	}
}

// pairMultiplicity is a triplet for the groups whose dimers have a half-filled π level.
func pairMultiplicity(e molecule.Element) int {
	if slices.Contains([]string{"B", "Al", "Ga", "C", "Si", "Ge", "O", "S", "Se"}, e.String()) {
		return 3
	}
	return 1
}

// checkBinding compares a row of S22 at normal and at fine.
func checkBinding(t *testing.T, name, flags string) {
	u, rows := newUser(t), testenv.Must(reference.ReadReactions(testenv.Shared(t, "reference/reactions.jsonl")))
	difference := 0.0
	for _, s := range rows[slices.IndexFunc(rows, func(r reference.Reaction) bool { return r.Name == name })].Species {
		line := "ksdft run " + u.writeAtoms("in", s.Atoms()) + flags
		difference += s.Coef * kcal * (u.result(line).Energy.Total - u.result(line+" --set accuracy=fine").Energy.Total)
	}
	t.Logf("%s%s: %+.2f kcal/mol", name, flags, difference)
	u.near(name, difference, 0, 0.3)
}

func TestWaterDimerBindsAsAtFine(t *testing.T) {
	testenv.Slow(t)
	checkBinding(t, "S22_2", "")
	checkBinding(t, "S22_2", pbe)
}

func TestLongDimersBindAsAtFine(t *testing.T) {
	testenv.Long(t)
	checkBinding(t, "S22_5", pbe)
	checkBinding(t, "S22_20", "")
}
