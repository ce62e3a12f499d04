package formats

import (
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"ksdft/internal/fault"
	"ksdft/internal/testenv"
	"ksdft/internal/units"
)

type statedMolecule struct {
	// text is a file in testdata/inputs if it has no line end.
	text, formula        string
	charge, multiplicity int
	said                 string
}

func (c statedMolecule) source() string {
	if strings.Contains(c.text, "\n") {
		return c.text
	}
	return string(testenv.Must(os.ReadFile(testenv.Repository("testdata/inputs/" + c.text))))
}

const (
	bent     = "O 0 0 0\nH 0 0.757481 0.586504\nH 0 -0.757481 0.586504\n"
	extended = "3\nProperties=species:S:1:pos:R:3"
	gaussian = "# b3lyp/6-31g\n\ntitle\n\n"
)

func pdbIon(names string) string {
	return swap(waterPDB, "END", "ATOM      4 "+names+"    2       0.000   0.000  -2.600  1.00  0.00")
}

var statedMolecules = []statedMolecule{
	{"freeze-column.xyz", "H2O", 0, 0, "flag"},
	{"O 8.0 0 0 0\nH 1.0 0 0.757481 0.586504\nH 1.0 0 -0.757481 0.586504\n", "H2O", 0, 0, "nuclear charge"},
	{"O 0 0 0 -0.8\nH 0 0.757481 0.586504 0.4\nH 0 -0.757481 0.586504 0.4\n", "H2O", 0, 0, ""},
	{"O 0 0 0 0.2\nH 0 0.757481 0.586504 0.4\nH 0 -0.757481 0.586504 0.4\n", "H2O", 0, 0, "sums to +1"},
	{"ghost-orca.xyz", "H2O", 0, 0, "ghost"},
	{"ghost-psi4.xyz", "H2O", 0, 0, "ghost"},
	{bent + "Gh(O) 3 0 0\nO-Bq 4 0 0\nBq 5 0 0\nghost-H 6 0 0\nX-H 7 0 0\nH : 8 0 0\nbqH 9 0 0\nX 0 0 0\n", "H2O", 0, 0, "(8 in all)"},
	{"tip4p.pdb", "H2O", 0, 0, "virtual sites"},
	{"charmm-sodium.pdb", "H2NaO", 0, 0, "SOD is an ion"},
	{pdbIon(" CLA CLA A"), "ClH2O", 0, 0, "ion"},
	{pdbIon(" POT POT A"), "H2KO", 0, 0, "ion"},
	{pdbIon(" CAL CAL A"), "CaH2O", 0, 0, "ion"},
	{pdbIon(" Na+ Na+ A"), "H2NaO", 0, 0, "ion"},
	{pdbIon("  CA  CA A"), "CaH2O", 0, 0, "ion"},
	{pdbIon(" ZN  ZN2 A"), "H2OZn", 0, 0, "ion"},
	{"key-with-hyphen.xyz", "H2O", 0, 0, ""},
	{"key-with-dot.xyz", "H2O", 0, 0, ""},
	{"quoted-key.xyz", "H2O", 2, 0, ""},
	{extended + ` note="a \"charge=3\" b" list=[[1, 2], [3, 4]] charge = -1` + "\n" + bent, "H2O", -1, 0, ""},
	{"z-and-species.xyz", "CO", 0, 0, ""},
	{"total-charge-key.xyz", "H2MgO", 2, 1, "2S+1"},
	{"spin-key.xyz", "CH2", 0, 3, "2S+1"},
	{extended + " spin=2\n" + bent, "H2O", 0, 3, "as 2S,"},
	{extended + " charge=1 spin=0.5\n" + bent, "H2O", 1, 2, "as S,"},
	{extended + ":initial_charges:R:1:initial_magmoms:R:1\n" + swap(bent, "0\n", "0 1 1\n", "4\n", "4 0 0\n"), "H2O", 1, 2, "sum"},
	{"charge-no-properties.xyz", "H2O", 2, 1, ""},
	{"3\nwater with charge: 1\n" + bent, "H2O", 0, 0, "not used"},
	{"charge-mult-comment.xyz", "H2MgO", 2, 1, "read as charge 2"},
	{"3\n3 1\n" + bent, "H2O", 0, 0, "ignored"},
	{"psi4-block.xyz", "H2O", 1, 2, ""},
	{"molecule m {\n0 1\n" + bent + "--\n1 1\nNa 0 0 -2.3\nsymmetry c1\n}\nenergy('scf')\n", "H2NaO", 1, 1, "not used"},
	{"$molecule\n1 2\nO\nH 1 r\nH 1 r 2 a\n\nr = 0.958\na = 104.5\n$end\n", "H2O", 1, 2, ""},
	{"triplet-ch2.sdf", "CH2", 0, 3, ""},
	{"methyl-code4.mol", "CH3", 0, 2, ""},
	{"v3000-sparse-index.mol", "CH2O", 0, 0, ""},
	{"methane-2d.sdf", "CH4", 0, 0, "drawing"},
	{"water.gjf", "H2O", 1, 2, "not used"},
	{gaussian + "0 1\nO\nH 1 r\nH,1,r,2,a\n Variables:\nr 0.958\na=104.5\n", "H2O", 0, 1, "not used"},
	{"#p hf units=au\n\nt\n\n-1,2 0,1 -1,2\nO-OW--0.8(Fragment=1) -1 0 0 0 H\nH(Iso=2) 0 0 1.431432 1.108332 L\n1 0 0 -1.431432 1.108332\n\n1 2 1.0\n",
		"H2O", -1, 2, "not used"},
	{"water.inp", "H2O", 1, 2, "not used"},
	{"* int 0 3\nO 0 0 0 0 0 0\nH 1 0 0 0.958 0 0\nH(1) 1 2 0 0.958 104.5 0 M = 2.014\n*\n", "H2O", 0, 3, ""},
	{"%coords\nCTyp xyz\nCharge 1\nMult 2\ncoords\n" + bent + "Q 0.4 0 0 3\nend\nend\n", "H2O", 1, 2, "point charges"},
	{"water.mol2", "H2O", 0, 0, ""},
	{"@<TRIPOS>MOLECULE\nw\n2 1\n@<TRIPOS>ATOM\n1 O 0 0 0 oh 1 W -1.2\n2 H 0 0 0.97 ho 1 W 0.2\n@<TRIPOS>BOND\n1 1 2 1\n", "HO", -1, 0, "net charge"},
	{"coord", "H2O", 0, 0, ""},
	{"$coord angs\n0 0 0 o f\n0 0.757481 0.586504 h\n0 -0.757481 0.586504 h\n$eht charge=1 unpaired=1\n$end\n", "H2O", 1, 2, ""},
	{"water.zmat", "H2O", 0, 0, ""},
}

func TestWhatAFileSaysIsUsedOrTold(t *testing.T) {
	for _, c := range statedMolecules {
		g, err := parse(c.source())
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
			continue
		}
		if testenv.Wrong(t, g.Atoms.Formula() != c.formula) ||
			testenv.Wrong(t, g.Charge != c.charge) ||
			testenv.Wrong(t, g.Multiplicity != c.multiplicity) {
			t.Errorf("%q: %s with charge %d and multiplicity %d", c.text, g.Atoms.Formula(), g.Charge, g.Multiplicity)
			continue
		}
		said := strings.Join(slices.Concat(g.Warnings, g.Notes), "\n")
		if testenv.Wrong(t, (said == "") != (c.said == "")) ||
			testenv.Wrong(t, !strings.Contains(said, c.said)) {
			t.Errorf("%q: said %q, want %q", c.text, said, c.said)
		}
		if c.formula != "H2O" {
			continue
		}
		p := g.Atoms.Positions()
		bond, across := p[0].Minus(p[2]).Norm()*units.AngstromPerBohr, p[1].Minus(p[2]).Norm()*units.AngstromPerBohr
		if testenv.Wrong(t, !(math.Abs(bond-0.958) <= 1e-3)) ||
			testenv.Wrong(t, !(math.Abs(across-1.515) <= 2e-3)) {
			t.Errorf("%q: O–H %.4f, H–H %.4f", c.text, bond, across)
		}
	}
}

func TestAmbiguousOrIncompleteFilesAreRefused(t *testing.T) {
	for _, c := range []statedMolecule{
		{text: "water-implicit-h.mol", said: "in:5: the structure leaves hydrogens implicit: by the bond table 2"},
		{text: molfile([]string{"N", "N"}, 1, 0, 0, ""), said: "4 are missing"},
		{text: molfile([]string{"S", "Cl"}, 1, 0, 0, ""), said: "1 are missing"},
		{text: "H 0 0.700 0.000 0.200\nF 0 0.000 0.600 -0.200\n", said: "two ways"},
		{text: "data_x\n_cell_length_a 5.4\n", said: "Turbomole"},
		{text: extended + " charge=1 total_charge=2\n" + bent, said: "contradicts"},
		{text: gaussian + "0 1\nO\nH 1 r\n\n", said: `in:7: "r" is neither`},
		{text: gaussian + "0 1\nO 0.0 0.0 0.0\n\nH 0.0 0.0 1.0\n", said: "more follow"},
		{text: "O\nH 1 1\nH 3 1 2 104\n", said: "in:3: \"3\" is not one of the 2 atoms"},
		{text: "C\nC 1 1.2\nH 1 1.1 2 180\nH 2 1.1 1 120 3 0\n", said: "on one line"},
		{text: "! pbe\n* xyzfile 1 2 w.xyz\n", said: "--set charge=1"},
		{text: "* xyz 0 1\n" + bent, said: "truncated"},
	} {
		if _, err := parse(c.source()); testenv.Wrong(t, !fault.IsInput(err)) ||
			testenv.Wrong(t, !strings.Contains(err.Error(), c.said)) {
			t.Errorf("%q: got %v, want %q", c.text, err, c.said)
		}
	}
}

// IUPAC's sign: looking along the middle bond, a positive angle rotates the near bond clockwise onto the far one.
func TestZMatrixKeepsHandedness(t *testing.T) {
	p := testenv.Must(parse("H\nO 1 0.97\nO 2 1.47 1 100\nH 3 0.97 2 100 1 115\n")).Atoms.Positions()
	a, b, c := p[1].Minus(p[0]), p[2].Minus(p[1]), p[3].Minus(p[2])
	angle := math.Atan2(b.Norm()*a.Dot(b.Cross(c)), a.Cross(b).Dot(b.Cross(c)))
	if !(math.Abs(angle*180/math.Pi-115) <= 1e-9) {
		t.Errorf("dihedral %g", angle*180/math.Pi)
	}
}

func TestIsotopesAndFrozenAtoms(t *testing.T) {
	for _, text := range []string{
		"O -1 0.0 0.0 0.0\nD 0 0.0 0.757 0.587\nH 0 0.0 -0.757 0.587\n",
		gaussian + "0 1\nO -1 0 0 0\nH(Iso=2) 0 0 0.757 0.587\nH 0 0 -0.757 0.587\n",
		extended + ":masses:R:1:move_mask:L:1\nO 0 0 0 15.994915 F\nH 0 0.757 0.587 2.014102 T\nH 0 -0.757 0.587 1.007825 T\n",
	} {
		g := testenv.Must(parse(text))
		if testenv.Wrong(t, !slices.Equal(g.Masses, []float64{15.994915, 2.014102, 1.007825})) ||
			testenv.Wrong(t, !slices.Equal(g.Fixed, []int{0})) {
			t.Errorf("%q: masses %v, fixed %v", text, g.Masses, g.Fixed)
		}
	}
}

func TestEachFrameStandsAlone(t *testing.T) {
	mol2 := statedMolecule{text: "water.mol2"}.source()
	for _, frame := range []string{waterXYZ, swap(waterXYZ, "water", "7"), waterMOL + "$$$$\n", swap(waterPDB, "END", "ENDMDL"), mol2} {
		broken := strings.Replace(frame, "0.757", "0.x57", 1)
		frames := Frames(Source{File: "in", Text: frame + broken + frame, Unit: 1 / units.AngstromPerBohr})
		if len(frames) != 3 {
			t.Fatalf("%q: %d frames", frame, len(frames))
		}
		for i, source := range frames {
			if g, err := Parse(source); testenv.Wrong(t, (err != nil) != (i == 1)) ||
				testenv.Wrong(t, err == nil && (len(g.Atoms) != 3 || len(g.Warnings) > 0)) {
				t.Errorf("%q: frame %d: %+v, %v", frame, i+1, g, err)
			}
		}
	}
}
