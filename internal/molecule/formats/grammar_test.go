package formats

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/testenv"
	"ksdft/internal/units"
)

// summary writes all that a geometry says besides its atoms' positions, with atoms counted from 1.
func summary(g Geometry) string {
	text := fmt.Sprintf("%s %d %d", g.Atoms.Formula(), g.Charge, g.Multiplicity)
	for a, mass := range g.Masses {
		if mass != g.Atoms[a].Element.Mass() {
			text += fmt.Sprintf("; mass %d %.3f", a+1, mass)
		}
	}
	for _, atom := range g.Fixed {
		text += fmt.Sprintf("; fixed %d", atom+1)
	}
	for _, hold := range g.Holds {
		_, unit := hold.Coordinate.Unit()
		text += fmt.Sprintf("; %v at %.4g", hold.Coordinate, hold.Value/unit)
	}
	if values := g.Scan.Values; values != nil {
		_, unit := g.Scan.Coordinate.Unit()
		text += fmt.Sprintf("; %v from %.4g to %.4g in %d", g.Scan.Coordinate, values[0]/unit, values[len(values)-1]/unit, len(values))
	}
	if g.Temperature != 0 {
		text += fmt.Sprintf("; %g K %g Pa", g.Temperature, g.Pressure)
	}
	return text
}

func mol2(atoms, bonds string) string {
	return fmt.Sprintf("@<TRIPOS>MOLECULE\nm\n%d\n@<TRIPOS>ATOM\n%s@<TRIPOS>BOND\n%s", strings.Count(atoms, "\n"), atoms, bonds)
}

var grammarCases = []struct {
	text, want string
	// bond is the distance of the first two atoms in Å. said is part of a warning.
	bond float64
	said string
}{
	{"orca-star-in-basis.inp", "H2O 0 1", 0.96, ""},
	{"orca-newgto-end.inp", "H2O 0 1", 0.96, ""},
	{"orca-ghost-fragment.inp", "H2O 0 1", 0.96, ""},
	{"orca-mass-in-comment.inp", "H2O 0 1", 0.96, ""},
	{"orca-coords-keys-after.inp", "H2O 1 2", 0.96, ""},
	{"orca-constraints.inp", "H2O 0 1; fixed 1; bond 1 2 at 0.96", 0.96, ""},
	{"orca-partial-freeze.inp", "H2O 0 1; fixed 1", 0.96, "atom 3 is frozen along only some axes"},
	{"! PBE # Bohrs\n%scf maxiter 9 end\n*xyz 0 1 # *\nH 0 0 0 NewGTO\nS 1\n1 0.5 1.0\nend M = 2\nH 0 0 0.7*\n", "H2 0 1; mass 1 2.014", 0.7, "%scf"},
	{"%geom Scan B 0 1 = 0.7, 0.9, 3 end end\n%paras r = 0.8 end\n* xyz 0 1\nH 0 0 0\nH 0 0 {r}\n*\n", "H2 0 1; bond 1 2 from 0.7 to 0.9 in 3", 0.8, ""},
	{"%geom Constraints {X 0 C} end end\n* gzmt 0 1\nO\nH 1 0.96$\nH 1 0.96 2 104\n*\n", "H2O 0 1; bond 2 1 at 0.96", 0.96, "{X 0 C}"},
	{"gaussian-blank-title.gzmat", "H2O 0 1; mass 1 2.014; mass 3 3.016", 0.9803, ""},
	{"gaussian-constants.gjf", "H2O 0 1; bond 2 1 at 1.14", 1.14, ""},
	{"gaussian-freeze-minus2.gjf", "H2O 0 1", 0.96, "rigid fragment"},
	{"gaussian-frozen.gjf", "H2O 0 1; fixed 1; fixed 2", 1.05, ""},
	{"gaussian-modred-clobbers-var.gjf", "H2O2 0 1; torsion 3 1 2 4 from 115 to 215 in 11", 1.45, ""},
	{"gaussian-modredundant.gjf", "H2O 0 1; bond 1 2 at 1.14", 1.14, ""},
	{"gaussian-qst2-zmat.gjf", "H2O 0 1", 0.96, "further structure"},
	{"gaussian-readiso.gjf", "H2O 0 1; mass 1 17.999; mass 2 2.014; mass 3 2.014; 500 K 202650 Pa", 0.96, ""},
	{gaussian + "0 1\nO\nH 1 r\nH 1 r 2 a\n\na 100. S 2 5.\n\nr 0.9\n\nO H 0\nsto-3g\n****\n",
		"H2O 0 1; bond 2 1 at 0.9; bond 3 1 at 0.9; angle 3 1 2 from 100 to 110 in 3", 0.9, `"O H 0" is not used`},
	{"# opt=modred\n\n1 2\n\n0 1\nX 0 1 0\n" + bent + "\nX 1 F\n2 1 3 =110.0 F\nB 1 * F\n", "H2O 0 1; fixed 1; angle 2 1 3 at 110", 0.958, "wildcards"},
	{"psi4-comment-fragment.in", "FLi 0 1", 1.6, ""},
	{"psi4-frag-mult.in", "H2 0 3", 3, ""},
	{"psi4-leading-comment.in", "H2O 0 1", 0.96, ""},
	{"psi4-lone-first-atom.in", "ArNe 0 0", 3.5, ""},
	{"psi4-script.py", "H2O 0 1", 0.96, ""},
	{"psi4-two-molecules.in", "H2O 0 0", 0.96, "2 frames"},
	{"psi4-units-comment.in", "H2O 0 0", 0.9578, ""},
	{"molecule m {\n13C\nO@18 1 R\n}\nm.R = 1.13\nm.set_molecular_charge(1)\n", "CO 0 0; mass 1 13.003; mass 2 17.999", 1.13, "set_molecular_charge"},
	{"$rem\ninput_bohr true\n$end\n$molecule\n0 1\nH 0 0 0\nH 0 0 1.4\n$end\n", "H2 0 1", 0.7408, ""},
	{"mol2-amber-2C.mol2", "CH4 0 0", 1.0895, ""},
	{"mol2-amber-ions.mol2", "ClNa 0 0", 2.4, ""},
	{"mol2-glycam.mol2", "H2O 0 0", 0.96, "disagree"},
	{mol2("1 CA 0 0 0 CA\n2 OS 0 0 1.13 OS\n3 CA 0 0 4 CA\n", "1 1 2 3\n"), "CCaO 0 0", 1.13, ""},
	{mol2("1 HG 0 0 0 HO\n2 C1 0 0 1.27 Cl\n", "1 1 2 1\n"), "ClH 0 0", 1.27, "disagree"},
	{mol2("1 OS1 0 0 0 Os\n2 O1 0 0 1.7 O.2\n", "1 1 2 2\n"), "OOs 0 0", 1.7, ""},
	{"dichloromethane.pdbqt", "CH2Cl2 0 0", 1.7667, ""},
	{"ATOM      1  N   UNL     1       0.000   0.000   0.000  0.00  0.00    -0.600 NA\nATOM      2  C   UNL     1       0.000   0.000   1.170  1.00100.00    -0.400 A \n", "CN -1 0", 1.17, ""},
	{"ATOM      1  C   UNL     1       0.000   0.000   0.000  0.00  0.00    +0.190 C \nATOM      2  O   UNL     1       0.000   0.000   1.430  0.00  0.00    -0.400 OA\n" +
		"ATOM      3  H   UNL     1       0.900   0.000   1.750  0.00  0.00    +0.210 HD\n", "CHO 0 0", 1.43, "polar hydrogens"},
	{"silane-loose.pdb", "H4Si 0 0", 1.4809, ""},
	{"HETATM 1 FE HEM A 1 0.0 0.0 0.0\nHETATM 2 NA HEM A 1 0.0 0.0 2.0\nHETATM 3 CA HEM A 1 0.0 0.0 3.2\nHETATM 4 HE HEM A 1 0.0 0.0 4.3\n", "CHFeN 0 0", 2, ""},
	{"HETATM    1  SI  SIO A   1       0.000   0.000   0.000\nHETATM    2 OS   SIO A   1       0.000   0.000   1.510\n", "OSi 0 0", 1.51, ""},
	{"oxalate.pqr", "C2O4 -2 0", 1.56, ""},
	{"ATOM 1 NA NA 1 0.0 0.0 0.0 1.0000 1.8680\nATOM 2 OW HOH 2 0.0 0.0 2.3 0.0000 1.5000\n", "NaO 1 0", 2.3, ""},
	{"oxalate.mol2", "C2O4 -2 0", 1.56, ""},
	{mol2("1 C 0 0 0 C.2\n2 H 0 0 -1.1 H\n3 O 1.1 0 0.6 O.co2\n4 O -1.1 0 0.6 O.co2\n5 NA 0 0 2.6 Na\n", "1 1 2 1\n2 1 3 ar\n3 1 4 ar\n"), "CHNaO2 0 0", 1.1, ""},
	{mol2("1 S 0 0 0 S.o2\n2 O .85 .85 .85 O.co2\n3 O -.85 -.85 .85 O.co2\n4 O .85 -.85 -.85 O.co2\n5 O -.85 .85 -.85 O.co2\n", "1 1 2 1\n2 1 3 1\n3 1 4 2\n4 1 5 2\n"), "O4S -2 0", 1.4722, ""},
	{mol2("1 N 0 0 0 N.4\n2 H .6 .6 .6 H\n3 H -.6 -.6 .6 H\n4 H .6 -.6 -.6 H\n5 H -.6 .6 -.6 H\n", "1 1 2 1\n2 1 3 1\n3 1 4 1\n4 1 5 1\n"), "H4N 1 0", 1.0392, ""},
	{"turbomole-after-end.coord", "H2 0 0", 0.7408, "has ended at $end"},
	{"turbomole-held.coord", "H2O 0 0; bond 1 2 at 1.217", 1.2171, ""},
	{"$intdef\n1 f 1.0 bend 2 3 1\n2 f 1.0 stre 1 2\n  1.0 stre 1 3\n$coord\n0 0 0 o\n0 0 1.8 h\n1.8 0 0 h\n$end\n", "H2O 0 0; angle 2 1 3 at 90", 0.9525, "only a single"},
	{"gaussian-labels.gjf", "H2O 0 1", 0.96, ""},
	{"gaussian-opt-zmatrix.gjf", "H2O 0 1; bond 2 1 at 1.2", 1.2, ""},
	{"orca-unit.inp", "H2O 0 1", 0.9525, ""},
	{"qchem-solvent.in", "H2O 0 1", 0.96, "`solvent: water`"},
	{"extxyz-move-mask3.xyz", "H2O 0 0; fixed 1", 0.9686, "atom 2 is frozen along only some axes"},
}

func TestFilesAreReadByTheirGrammar(t *testing.T) {
	for _, c := range grammarCases {
		g, err := parse(statedMolecule{text: c.text}.source())
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
			continue
		}
		bond := molecule.Coordinate{0, 1}.Value(g.Atoms.Positions()) * units.AngstromPerBohr
		if testenv.Wrong(t, summary(g) != c.want) ||
			testenv.Wrong(t, !(math.Abs(bond-c.bond) <= 1e-4)) ||
			testenv.Wrong(t, !strings.Contains(strings.Join(g.Warnings, "\n"), c.said)) {
			t.Errorf("%q: %s, first bond %.4f, warnings %q", c.text, summary(g), bond, g.Warnings)
		}
	}
}

func TestAOneElectronBondIsNotTakenForAnotherUnit(t *testing.T) {
	if g := testenv.Must(parse(statedMolecule{text: "h2-cation.xyz"}.source())); g.Warnings != nil {
		t.Error(g.Warnings)
	}
}

// padding is what a format allows without changing the molecule.
type padding struct {
	// lines may stand between any two lines, from line first on, and tails at the end of any line.
	first        int
	lines, tails []string
	// sections may follow the file.
	sections []string
}

// Every comment holds words that would mean something outside one.
const bait = " Bohrs units=au M = 2 * end } $end -- 1 2 r=3"

func paddingFor(name string) padding {
	hashed := []string{"", "  ", "#" + bait}
	switch extension := filepath.Ext(name); extension {
	case ".inp":
		return padding{lines: hashed, tails: []string{" #" + bait}, sections: []string{"%pal nprocs 2 end", "%basis newgto H \"6-31G**\" end end", "! TightSCF"}}
	case ".gjf", ".gzmat":
		return padding{lines: []string{"!" + bait}, tails: []string{" !" + bait}, sections: []string{"\nO 0\nS 1 1.00\n0.1 1.0\n****", "\nr 5.0\nout.wfn"}}
	case ".in", ".py", ".zmat":
		sections := []string{"set basis sto-3g\nset {\n units bohr\n}", "r = 5"}
		if extension == ".zmat" {
			sections = nil
		}
		return padding{lines: hashed, tails: []string{" #" + bait}, sections: sections}
	case ".mol2":
		return padding{lines: hashed, sections: []string{"@<TRIPOS>SUBSTRUCTURE\n1 MOL 1 ROOT", "@<TRIPOS>SET\nA STATIC ATOMS\n2 1 2"}}
	case ".pdb", ".pqr", ".pdbqt":
		return padding{lines: []string{"", "REMARK   1" + bait, "TER"}, sections: []string{"CONECT    1    2"}}
	case ".sdf", ".mol":
		return padding{first: 1000, sections: []string{"> <note>\n" + bait + "\n"}}
	case ".xyz":
		return padding{first: 2, lines: []string{"", "# a remark"}, tails: []string{" ", "\t"}}
	}
	return padding{lines: hashed, sections: []string{"$title\nwater"}}
}

func (p padding) apply(text string, rng *rand.Rand) string {
	sometimes := func(choices []string, end string) string {
		if len(choices) == 0 || rng.IntN(3) > 0 {
			return ""
		}
		return choices[rng.IntN(len(choices))] + end
	}
	var padded strings.Builder
	for k, line := range strings.Split(strings.TrimSuffix(strings.TrimSuffix(text, "$$$$\n"), "\n"), "\n") {
		if k >= p.first {
			padded.WriteString(sometimes(p.lines, "\n"))
		}
		if !isBlank(line) {
			line += sometimes(p.tails, "")
		}
		padded.WriteString(line + "\n")
	}
	return padded.String() + sometimes(p.sections, "\n") + sometimes(p.sections, "\n")
}

func TestCommentsBlankLinesAndSectionsChangeNothing(t *testing.T) {
	names := strings.Fields("water.inp water.gjf water.zmat water.mol2 coord tip4p.pdb triplet-ch2.sdf v3000-sparse-index.mol hcn.xyz")
	for _, c := range grammarCases {
		if !strings.Contains(c.text, "\n") {
			names = append(names, c.text)
		}
	}
	rng := rand.New(rand.NewPCG(21, 1))
	for _, name := range names {
		text := statedMolecule{text: name}.source()
		want := testenv.Must(parse(text))
		for range 30 {
			padded := paddingFor(name).apply(text, rng)
			if got, err := parse(padded); testenv.Wrong(t, err != nil) ||
				testenv.Wrong(t, summary(got) != summary(want)) ||
				testenv.Wrong(t, !slices.Equal(got.Atoms, want.Atoms)) {
				t.Errorf("%s: %s, %v, from\n%s", name, summary(got), err, padded)
				break
			}
		}
	}
}
