package formats

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ksdft/internal/fault"
	"ksdft/internal/molecule"
	"ksdft/internal/testenv"
	"ksdft/internal/textfile"
	"ksdft/internal/units"
)

const (
	o, h1, h2 = "O 0 0 -0.293\n", "H 0 0.757 0.293\n", "H 0 -0.757 0.293\n"
	waterXYZ  = "3\nwater\n" + o + h1 + h2
	waterPDB  = `HEADER    WATER
HETATM    1  O   HOH A   1       0.000   0.000  -0.293  1.00  0.00           O
HETATM    2  H1  HOH A   1       0.000   0.757   0.293  1.00  0.00           H
HETATM    3  H2  HOH A   1       0.000  -0.757   0.293  1.00  0.00           H
END
`
	waterMOL = `

comment
  3  2  0  0  0  0  0  0  0  0999 V2000
    0.0000    0.0000   -0.2930 O   0  0  0  0
    0.0000    0.7570    0.2930 H   0  0  0  0
    0.0000   -0.7570    0.2930 H   0  0  0  0
  1  2  1  0
  1  3  1  0
M  END
`
	waterV3000 = `water


  0  0  0     0  0            999 V3000
M  V30 BEGIN CTAB
M  V30 COUNTS 3 2 0 0 0
M  V30 BEGIN ATOM
M  V30 1 O 0 0 -0.293 0
M  V30 2 H 0 0.757 -
M  V30 0.293 0
M  V30 3 H 0 -0.757 0.293 0
M  V30 END ATOM
M  V30 BEGIN BOND
M  V30 1 1 1 2
M  V30 2 1 1 3
M  V30 END BOND
M  V30 END CTAB
M  END
`
)

func parse(text string) (Geometry, error) {
	return Parse(Source{File: "in", Text: textfile.Decode([]byte(text)), Unit: 1 / units.AngstromPerBohr})
}

func swap(text string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }

var sameWater = []struct{ name, text, warning string }{
	{"byte-order mark", "\ufeff" + waterXYZ, ""},
	{"legacy comment", swap(waterXYZ, "water", "in \xc5ngstr\xf6m"), ""},
	{"CRLF", swap(waterXYZ, "\n", "\r\n"), ""},
	{"tabs", swap(waterXYZ, " ", "\t"), ""},
	{"blank lines", "\n" + swap(waterXYZ, "\n", "\n\n"), ""},
	{"no last newline", strings.TrimSpace(waterXYZ), ""},
	{"Unicode minus", swap(waterXYZ, "-", "−"), ""},
	{"lower case", strings.ToLower(waterXYZ), ""},
	{"atomic numbers", swap(waterXYZ, "O ", "8 ", "H ", "1 "), ""},
	{"labels", swap(waterXYZ, "O ", "O1 ", "H ", "H12 "), ""},
	{"deuterium", swap(waterXYZ, "H ", "D "), ""},
	{"exponents", swap(waterXYZ, "0.757", "7.57D-1", "0.293", "2.93*^-1"), ""},
	{"further columns", swap(waterXYZ, "293\n", "293 0.4 1 free\n"), ""},
	{"empty comment", swap(waterXYZ, "water", ""), ""},
	{"no comment", swap(waterXYZ, "water\n", ""), ""},
	{"numeric comment", swap(waterXYZ, "water", "0 1"), ""},
	{"comment like an atom", swap(waterXYZ, "water", "C 1 2 3"), ""},
	{"comment with an element", swap(waterXYZ, "water", "H2O 1 step, E = -17"), ""},
	{"comment of numbers", swap(waterXYZ, "water", "cell 10.0 10.0 10.0"), ""},
	{"count with a word", swap(waterXYZ, "3\nw", "3 atoms\nw"), ""},
	{"no count", o + h1 + h2, ""},
	{"no count, a title", "water\n" + o + h1 + h2, "title"},
	{"text after", waterXYZ + "\nEnergy: -17.1\n1 0.1 0.2 0.3\n", ""},
	{"commas", swap(waterXYZ, " ", ","), ""},
	{"semicolons", swap(waterXYZ, " ", ";", ".", ","), "decimal commas"},
	{"decimal commas", swap(waterXYZ, ".", ","), "decimal commas"},
	{"forces first", swap(waterXYZ, "water", `Properties=species:S:1:forces:R:3:pos:R:3 pbc="F F F"`, "O ", "O 9 9 9 ", "H ", "H 8 8 8 "), ""},
	{"frames", waterXYZ + swap(waterXYZ, "0.757", "0.8"), "first frame"},
	{"cell", swap(waterXYZ, "water", `Lattice="9 0 0 0 9 0 0 0 9" Properties=species:S:1:pos:R:3`), "periodic cell"},
	{"box without pbc", swap(waterXYZ, "water", `Lattice="9 0 0 0 9 0 0 0 9" pbc="F F F"`), ""},
	{"PDB", waterPDB, ""},
	{"PDB without elements", swap(waterPDB, "           O\n", "\n", "           H\n", "\n"), ""},
	{"PDB with tabs", swap(waterPDB, "    ", "\t"), ""},
	{"PDB cell", "CRYST1   10.000   10.000   10.000  90.00  90.00  90.00 P 1\n" + waterPDB, "periodic cell"},
	{"PDB dummy cell", "CRYST1    1.000    1.000    1.000  90.00  90.00  90.00 P 1\n" + waterPDB, ""},
	{"PDB models", swap(waterPDB, "END", "ENDMDL") + waterPDB, "first frame"},
	{"PDB alternates", swap(waterPDB, "H2  HOH", "H2 AHOH", "END", "HETATM    4  H2 BHOH A   1       0.100  -0.757   0.293  0.50  0.00           H"), "alternate locations"},
	{"MOL", waterMOL, ""},
	{"MOL without version", swap(waterMOL, " V2000", ""), ""},
	{"SDF records", waterMOL + "$$$$\n" + waterMOL, "first frame"},
	{"V3000", waterV3000, ""},
}

func TestVariantsGiveTheSameAtoms(t *testing.T) {
	want := molecule.Atoms{{Element: 8, Position: molecule.Vector{0, 0, -0.293}}, {Element: 1, Position: molecule.Vector{0, 0.757, 0.293}}, {Element: 1, Position: molecule.Vector{0, -0.757, 0.293}}}
	for _, c := range sameWater {
		g, err := parse(c.text)
		if testenv.Wrong(t, err != nil) ||
			testenv.Wrong(t, len(g.Atoms) != 3) {
			t.Errorf("%s: %d atoms, %v", c.name, len(g.Atoms), err)
			continue
		}
		for i, atom := range g.Atoms {
			if testenv.Wrong(t, atom.Element != want[i].Element) ||
				testenv.Wrong(t, !(atom.Position.Times(units.AngstromPerBohr).Minus(want[i].Position).Norm() <= 1e-12)) {
				t.Errorf("%s: atom %d is %v", c.name, i+1, atom)
			}
		}
		if said := strings.Join(g.Warnings, "\n"); testenv.Wrong(t, (said == "") != (c.warning == "")) ||
			testenv.Wrong(t, !strings.Contains(said, c.warning)) {
			t.Errorf("%s: warnings %q, want %q", c.name, said, c.warning)
		}
	}
}

// molfile writes V2000 for a zigzag of atoms, joined in a chain by bonds of one order.
func molfile(symbols []string, order int, bend, depth float64, tail string) string {
	text := fmt.Sprintf("\n\n\n%3d%3d  0  0  0  0  0  0  0  0999 V2000\n", len(symbols), len(symbols)-1)
	for i, s := range symbols {
		text += fmt.Sprintf("%10.4f%10.4f%10.4f %-3s 0  0\n", 1.2*float64(i), bend*float64(i%2), depth*float64(i%3), s)
	}
	for i := 1; i < len(symbols); i++ {
		text += fmt.Sprintf("%3d%3d%3d  0\n", i, i+1, order)
	}
	return text + tail + "M  END\n$$$$\n"
}

func TestFaultsAreNamed(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{"", "no atoms"},
		{swap(waterXYZ, "3\nw", "4\nw"), "in:1: the count says 4 atoms, but 3 follow"},
		{swap(waterXYZ, "3\nw", "2\nw"), "in:1: the count says 2 atoms, but 3 follow"},
		{swap(waterXYZ, "O ", "Xx "), `in:3: unknown element "Xx"`},
		{o + "Qq 0 0 1\n", `in:2: unknown element "Qq"`},
		{swap(waterXYZ, " 0.757", " NaN"), `in:4: coordinate "NaN" is not a finite number`},
		{swap(waterXYZ, " 0.757", ""), "in:4: an atom needs three coordinates"},
		{swap(waterXYZ, " 0.757", " 1e9"), "in:4: coordinate \"1e9\" is over the limit"},
		{o + "oops\n" + h1, "in:2: \"oops\" is not an element"},
		{swap(waterXYZ, "-0.757", "0.75"), "in:5: atom 3 (H) overlaps atom 2 (H, line 4)"},
		{swap(waterXYZ, "0.", "0.0"), "unit looks wrong"},
		{swap(waterXYZ, " ", ",", ".", ","), "decimal commas"},
		{"99999\n\n" + o, "over the limit of 20000"},
		{swap(waterXYZ, "water", "Properties=species:S:1:forces:R:3"), "in:2: Properties must name"},
		{swap(waterMOL, "  3  2", "  4  2"), "the count says 4 atoms"},
		{swap(waterMOL, "  3  2", "  2  2"), "the count says 2 atoms"},
		{swap(waterV3000, "COUNTS 3", "COUNTS 4"), "the count says 4 atoms"},
		{swap(waterPDB, "   0.757   0.293  1.00  0.00", ""), "in:3: an atom needs three coordinates"},
		{molfile([]string{"C", "C", "O"}, 1, 0.8, 0, ""), "flat (2D) drawing without hydrogens"},
	} {
		if _, err := parse(c.text); testenv.Wrong(t, !fault.IsInput(err)) ||
			testenv.Wrong(t, !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%q: got %v, want %q", c.text, err, c.want)
		}
	}
}

func TestDoubtfulGeometriesAreWarnedOf(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{"O 0 0 0\nH 0 1.43 1.11\nH 0 -1.43 1.11", "as if bohr were read as angstrom"},
		{"O 0 0 0\nH 0 0.4 0.31\nH 0 -0.4 0.31", "as if angstrom were read as bohr"},
		{"O 0 0 0\nH 0 76 59\nH 0 -76 59", "picometres"},
		{"C 0 0 0\nC 1.3 0.75 0\nO 2.6 0 0", "flat (2D) drawing without hydrogens"},
		{"C 0 0 0\nC 1.3 0.75 0.2\nC 2.6 0 0.4\nC 3.9 0.75 0", "no hydrogens"},
		{"O 0 0 -1.16\nC 0 0 0\nO 0 0 1.16", ""},
		{molfile([]string{"O", "C", "O"}, 2, 0, 0, ""), ""},
		{"H 0 0 0\nH 0 0 3", ""},
		{"Ar 0 0 0\nAr 0 0 3.8", ""},
	} {
		g, err := parse(c.text)
		if said := strings.Join(g.Warnings, "\n"); testenv.Wrong(t, err != nil) ||
			testenv.Wrong(t, (said == "") != (c.want == "")) ||
			testenv.Wrong(t, !strings.Contains(said, c.want)) {
			t.Errorf("%q: warnings %q, want %q (%v)", c.text, said, c.want, err)
		}
	}
}

func TestShippedMoleculesAreClean(t *testing.T) {
	for _, path := range testenv.Must(filepath.Glob(testenv.Repository("testdata/molecules/*.xyz"))) {
		if g, err := parse(string(testenv.Must(os.ReadFile(path)))); testenv.Wrong(t, err != nil) ||
			testenv.Wrong(t, len(g.Warnings) > 0) {
			t.Errorf("%s: %v, %v", path, err, g.Warnings)
		}
	}
}

func TestMolfileCountsAndCharges(t *testing.T) {
	long := molfile(strings.Split(strings.Repeat("O", 110), ""), 1, 0.8, 0.1, "M  CHG  2   1  -1 110  -1\n")
	if g, err := parse(long); testenv.Wrong(t, !strings.Contains(long, "110109")) ||
		testenv.Wrong(t, err != nil) ||
		testenv.Wrong(t, len(g.Atoms) != 110) ||
		testenv.Wrong(t, g.Charge != -2) {
		t.Errorf("%d atoms, charge %d, %v", len(g.Atoms), g.Charge, err)
	}
	cation := swap(waterMOL, "O   0  0  0  0", "O   0  3  0  0  0  2")
	for text, want := range map[string]int{cation: 1, swap(cation, "M  END", "M  CHG  1   1  -1\nM  END"): -1, swap(waterV3000, "-0.293 0", "-0.293 0 CHG=1 RAD=2"): 1, swap(waterPDB, "   O\n", "   O1+\n"): 1} {
		if g, err := parse(text); testenv.Wrong(t, err != nil) ||
			testenv.Wrong(t, g.Charge != want) {
			t.Errorf("%q: charge %d, want %d (%v)", text, g.Charge, want, err)
		}
	}
}

func TestPDBElementFromName(t *testing.T) {
	for start, want := range map[string]string{
		"ATOM      1  CA  ALA": "C", "ATOM      1 CA   ALA": "C", "HETATM    1 CA    CA": "Ca", "ATOM      1 HG21 VAL": "H", "ATOM      1 1HB  ALA": "H",
		"ATOM      1  NE2 HIS": "N", "HETATM    1 CL1  LIG": "Cl", "HETATM    1  NA  HEM": "N", "HETATM    1 SE   MSE": "Se", "HETATM    1 HO12 LIG": "H",
	} {
		if g, err := parse(start + " A   1       0.000   0.000   0.000  1.00  0.00\n"); testenv.Wrong(t, err != nil) ||
			testenv.Wrong(t, g.Atoms.Formula() != want) {
			t.Errorf("%q: %v, want %s (%v)", start, g.Atoms, want, err)
		}
	}
}

func TestExtendedXYZRoundTrip(t *testing.T) {
	atoms := testenv.Must(parse(waterXYZ)).Atoms
	var text bytes.Buffer
	if err := WriteExtendedXYZ(&text, Frame{Atoms: atoms, Charge: 1, Multiplicity: 2, Energy: -17, Forces: make([]molecule.Vector, 3)}); err != nil {
		t.Fatal(err)
	}
	g := testenv.Must(parse(text.String()))
	if testenv.Wrong(t, g.Charge != 1) ||
		testenv.Wrong(t, g.Multiplicity != 2) ||
		testenv.Wrong(t, len(g.Warnings) > 0) ||
		testenv.Wrong(t, !(g.Atoms[2].Position.Minus(atoms[2].Position).Norm() <= 1e-8)) {
		t.Errorf("%+v", g)
	}
}

// fuzzGeometry starts from the variants of one format.
func fuzzGeometry(f *testing.F, isSeed func(text string) bool) {
	for _, c := range sameWater {
		if isSeed(c.text) {
			f.Add(c.text)
		}
	}
	for _, c := range statedMolecules {
		if text := c.source(); isSeed(text) {
			f.Add(text)
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		g, err := parse(text)
		if err != nil && !fault.IsInput(err) {
			t.Fatalf("not marked as bad input: %v", err)
		}
		for _, atom := range g.Atoms {
			if testenv.Wrong(t, atom.Element < 1) ||
				testenv.Wrong(t, math.IsNaN(atom.Position.Norm())) {
				t.Fatalf("accepted %v", atom)
			}
		}
	})
}

func FuzzXYZ(f *testing.F) {
	fuzzGeometry(f, func(text string) bool { return !strings.Contains(text, "END") })
}

func FuzzPDB(f *testing.F) {
	fuzzGeometry(f, func(text string) bool { return strings.Contains(text, "HETATM") })
}

func FuzzMolfile(f *testing.F) {
	f.Add(molfile([]string{"O", "C", "O"}, 2, 0, 0, "M  CHG  1   1  -1\nM  RAD  1   2   2\n"))
	fuzzGeometry(f, func(text string) bool { return strings.Contains(text, "M  END") })
}

func FuzzMol2(f *testing.F) {
	fuzzGeometry(f, func(text string) bool { return strings.Contains(text, "TRIPOS") })
}

func FuzzProgramInputs(f *testing.F) {
	fuzzGeometry(f, func(text string) bool { return strings.ContainsAny(text, "#*${") || strings.HasPrefix(text, "O\n") })
}
