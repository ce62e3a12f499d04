package psfile

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"ksdft/internal/fault"
	"ksdft/internal/molecule"
	"ksdft/internal/pseudo"
	"ksdft/internal/pseudo/radial"
	"ksdft/internal/pseudo/tm"
	"ksdft/internal/testenv"
	"ksdft/internal/xc"
)

const silicon = 14

// sample is our silicon, which has two projectors and a core correction.
var sample = testenv.Must(tm.Generate(silicon, xc.LDA, testenv.Must(tm.BuiltIn(silicon))))

// column writes f on the points rs, one value a line.
func column(rs []float64, f []float64, factor func(r float64) float64) (text string) {
	for _, r := range rs {
		text += fmt.Sprintf("%.9E\n", sample.Mesh.At(f, r)*factor(r))
	}
	return text
}

func times(factor float64) func(float64) float64 { return func(float64) float64 { return factor } }

// logMesh has n points out to 30 bohr.
func logMesh(n int) (rs []float64) {
	for i := range n {
		rs = append(rs, 0.005*math.Pow(6000, float64(i)/float64(n-1)))
	}
	return rs
}

func asUPF2(p *pseudo.Potential) string {
	var text strings.Builder
	if err := WriteUPF(&text, p, "a test"); err != nil {
		panic(err)
	}
	return text.String()
}

func asUPF1(n int) string {
	rs := logMesh(n)
	text := fmt.Sprintf("<PP_HEADER>\n0 Version\nSi Element\nNC Norm\nT Core\n SLA  PZ   NOGX NOGC   PZ   Exchange-Correlation\n4.0 Z\n0 E\n0 0 Cut\n1 L\n%d Mesh\n2 2 Counts\n</PP_HEADER>\n", n) +
		"<PP_R>\n" + column(rs, sample.Mesh.R, times(1)) + "</PP_R><PP_NLCC>\n" + column(rs, sample.CoreDensity, times(1)) + "</PP_NLCC><PP_LOCAL>\n" + column(rs, sample.Local, times(2)) + "</PP_LOCAL>\n"
	for i, p := range sample.Projectors {
		text += fmt.Sprintf("<PP_BETA>\n%d %d Beta L\n%d\n%s</PP_BETA>\n", i+1, p.L, n-2, column(rs[:n-2], p.Beta, times(1)))
	}
	return text + fmt.Sprintf("<PP_DIJ>\n2 Number\n1 1 %v\n2 2 %v\n</PP_DIJ>\n", 2*sample.Projectors[0].Strength, 2*sample.Projectors[1].Strength)
}

func asPSP8(n int) string {
	table := func(f []float64, factor float64) (text string) {
		for i := range n {
			r := 6 * float64(i) / float64(n)
			text += fmt.Sprintf("%d %v %.9E\n", i+1, r, factor*sample.Mesh.At(f, r))
		}
		return text
	}
	text := fmt.Sprintf("Si\n14.0 4.0 1 zatom\n8 2 1 4 %d 0 pspcod\n6.0 1.0 0.0 rchrg\n1 1 0 0 0 nproj\n0 0 extension_switch\n", n)
	for _, p := range sample.Projectors {
		text += fmt.Sprintf("%d %v\n%s", p.L, p.Strength, table(p.Beta, 1))
	}
	return text + "4\n" + table(sample.Local, 1) + table(sample.CoreDensity, 4*math.Pi)
}

func asPSF(n int) string {
	rs, shell := logMesh(n), func(r float64) float64 { return 4 * math.Pi * r * r }
	text := fmt.Sprintf(" Si ca nrl pcec\n ATM3\n config\n 3 0 %d 0.1 0.1 4.0\n Radial grid follows\n%s", n, column(rs, sample.Mesh.R, times(1)))
	for l, channel := range sample.Channels {
		text += fmt.Sprintf(" Down Pseudopotential follows\n %d\n%s", l, column(rs, channel, func(r float64) float64 { return 2 * r }))
	}
	return text + " Core charge follows\n" + column(rs, sample.CoreDensity, shell) + " Valence charge follows\n" + column(rs, sample.Atom.Density, shell)
}

func read(t *testing.T, text string, e molecule.Element) (*pseudo.Potential, error) {
	path := filepath.Join(t.TempDir(), "no-extension")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Read(path, e)
}

func levels(p *pseudo.Potential) []radial.Orbital {
	_, shells := radial.Ground(int(p.Element)).Split(p.Charge)
	return testenv.Must(p.Solve(shells, 1e-7)).Orbitals
}

func TestEveryFormatAndQuirkGivesTheSameAtom(t *testing.T) {
	upf := asUPF2(sample.Potential)
	edit := func(old, replacement string) string {
		if !strings.Contains(upf, old) {
			t.Fatalf("no %q to replace", old)
		}
		return strings.ReplaceAll(upf, old, replacement)
	}
	noisy := *sample.Potential
	noisy.Local = noisy.Mesh.Tabulate(func(i int, r float64) float64 {
		if r > 10.5 {
			return 0.3 * float64(i%3)
		}
		return sample.Local[i]
	})
	for name, text := range map[string]string{
		"UPF 2": upf, "UPF 1": asUPF1(800), "psp8": asPSP8(600), "psf": asPSF(800),
		"ampersand":       edit("a test", "&input x<1 & <PP_LOCAL> /"),
		"text after":      upf + "\ngenerated & checked <by> hand",
		"prolog":          `<?xml version="1.0"?>` + "\n" + upf,
		"starred index":   edit(`index="1"`, `index="*"`),
		"D exponents":     edit("e-0", "D-0"),
		"bare exponents":  edit("0.00000000000000e+00", "0.57-104"),
		"one value more":  edit("</PP_LOCAL>", "1.0\n</PP_LOCAL>"),
		"noisy tail":      asUPF2(&noisy),
		"lower-case tags": edit("PP_", "pp_"),
	} {
		p, err := read(t, text, silicon)
		if testenv.Wrong(t, err != nil) ||
			testenv.Wrong(t, p.Foreign != "") ||
			testenv.Wrong(t, p.Functional != xc.LDA) {
			t.Errorf("%s: %v", name, err)
			continue
		}
		for i, o := range levels(p) {
			if want := sample.Atom.Orbitals[i].Energy; !(math.Abs(o.Energy-want) <= 1e-5) {
				t.Errorf("%s: %s is at %.7f, want %.7f", name, o.Name(), o.Energy, want)
			}
		}
	}
}

func TestRefusalsAreNamed(t *testing.T) {
	upf := asUPF2(sample.Potential)
	spoil := func(tag string) string {
		return regexp.MustCompile(`(<`+tag+`[^>]*>\s+)\S+`).ReplaceAllString(upf, "${1}NaN")
	}
	for _, c := range [][2]string{
		{strings.Replace(upf, `is_ultrasoft="false"`, `is_ultrasoft=".TRUE."`, 1), "ultrasoft"},
		{strings.Replace(upf, `is_paw="false"`, `is_paw="T"`, 1), "PAW"},
		{strings.Replace(upf, `has_so="false"`, `has_so="true"`, 1), "spin-orbit"},
		{strings.Replace(asUPF1(50), "NC Norm", "US Ultra", 1), "ultrasoft"},
		{strings.Replace(asPSP8(50), "0 0 extension", "2 0 extension", 1), "spin-orbit"},
		{strings.Replace(upf, `element="Si"`, `element="Ge"`, 1), "for Ge, but it is given for Si"},
		{strings.Replace(upf, `z_valence="4.0"`, `z_valence="3.0"`, 1), "falls off like a charge of 4"},
		{spoil("PP_LOCAL"), "PP_LOCAL holds \"NaN\", which is not a finite number"},
		{spoil("PP_BETA"), "not a finite number"},
		{spoil("PP_RHOATOM"), "not a finite number"},
		{upf[:len(upf)/2], "truncated"},
		{asPSP8(50)[:3000], "truncated"},
		{strings.Split(asPSF(50), "Core")[0], "truncated"},
		{"3\nwater\n", "known format"},
	} {
		if _, err := read(t, c[0], silicon); testenv.Wrong(t, !fault.IsInput(err)) ||
			testenv.Wrong(t, !strings.Contains(err.Error(), c[1])) ||
			testenv.Wrong(t, !strings.Contains(err.Error(), "no-extension")) {
			t.Errorf("got %v, want %q", err, c[1])
		}
	}
}

func TestFunctionalSpellings(t *testing.T) {
	for want, names := range map[string][]string{
		"lda":   {"PZ", "lda", " SLA  PZ   NOGX NOGC", "SLA-PZ-NOGX-NOGC", "SLA PZ NOGX NOGC PZ", "ca", "ixc 2", "ixc -1009"},
		"pbe":   {"PBE", "SLA PW PBX PBC", "sla+pw+pbe+pbe", "SLA PW PBX PBC PBE", "pb", "ixc 11", "ixc -101130"},
		"other": {"SLA PW NOGX NOGC", "PBESOL", "SLA PW PSX PSC", "revPBE", "BLYP", "ixc 7", "SLA PZ B88 P86", ""},
	} {
		for _, name := range names {
			if f, foreign := identifyFunctional(name); testenv.Wrong(t, (foreign != "") != (want == "other")) ||
				testenv.Wrong(t, foreign == "" && f.String() != want) {
				t.Errorf("%q: %v %q, want %s", name, f, foreign, want)
			}
		}
	}
}

// Each file's pseudo-atom must have the all-electron levels, within what relativity and another LDA account for.
func TestPublishedFiles(t *testing.T) {
	for name, e := range map[string]molecule.Element{
		"public/01_H_1_1.0_1.0_pbe_v1.0.psp8": 1, "public/14_Si_4_1.9_1.9_pbe_n_v1.0.psp8": 14, "public/C.psf": 6, "public/H.psf": 1,
		"public/H.dojo-lda.upf": 1, "public/O.dojo-lda.upf": 8, "N.pz-tm.UPF": 7, "O.pbe-tm.UPF": 8,
	} {
		p := testenv.Must(Read(testenv.Pseudo(t, name), e))
		full, got := testenv.Must(radial.Nucleus(int(e), p.Functional).Solve(radial.Ground(int(e)), 1e-7)).Orbitals, levels(p)
		for i, want := range full[len(full)-len(got):] {
			if !(math.Abs(got[i].Energy-want.Energy) <= 2e-3) {
				t.Errorf("%s: %s is at %.5f, want %.5f", name, want.Name(), got[i].Energy, want.Energy)
			}
		}
	}
}

func TestQuantumEspressoFiles(t *testing.T) {
	folder := testenv.File(t, "/usr/share/espresso/pseudo")
	loaded, refusal := 0, regexp.MustCompile(`ultrasoft|PAW|spin-orbit|Coulomb|valence of 3.98|known format`)
	for _, entry := range testenv.Must(os.ReadDir(folder)) {
		path := filepath.Join(folder, entry.Name())
		c, err := parse(path, string(testenv.Must(os.ReadFile(path))))
		if err == nil {
			_, err = Read(path, c.element)
		}
		if err == nil {
			loaded++
		} else if !refusal.MatchString(err.Error()) {
			t.Error(err)
		}
	}
	if loaded < 14 {
		t.Errorf("only %d files loaded", loaded)
	}
}

func fuzzFile(f *testing.F, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		c, err := parse("in", text)
		if err == nil {
			_, err = c.potential(fault.At("in", 0))
		}
		if err != nil && !fault.IsInput(err) {
			t.Fatalf("not marked as bad input: %v", err)
		}
	})
}

func FuzzUPF(f *testing.F) {
	version1 := asUPF1(22)
	_, tables, _ := strings.Cut(version1, "</PP_HEADER>")
	fuzzFile(f, version1, `<PP_HEADER element="Si" pseudo_type="NC" z_valence="4" mesh_size="22" number_of_proj="1" functional="PZ"/>`+
		strings.ReplaceAll(tables, "<PP_BETA>\n1 0 Beta L", `<PP_BETA.1 angular_momentum="0" cutoff_radius_index="9">`))
}

func FuzzPSP8(f *testing.F) { fuzzFile(f, asPSP8(22)) }
func FuzzPSF(f *testing.F)  { fuzzFile(f, asPSF(22)) }

// The levels are those of the all-electron atoms that the files were made from, give or take relativity.
func TestAwkwardPublishedFiles(t *testing.T) {
	for _, c := range []struct {
		file          string
		element       molecule.Element
		shells, doubt string
		deepest       float64
	}{
		{"Ti.psf", 22, "3s2 3p6 3d2 4s2", "", -2.28},
		{"Fe.psf", 26, "3d6 4s2", "", -0.277},
		{"Gd3+_f-in-core.psp8", 64, "5s2 5p6 5d1 6s2", "", -1.78},
		{"Fe_ONCV_PBE_sr.upf", 26, "3s2 3p6 3d6 4s2", "ghost state", -38.8},
	} {
		p, err := Read(testenv.Pseudo(t, "public/"+c.file), c.element)
		if err != nil {
			t.Error(err)
			continue
		}
		var shells radial.Configuration
		for _, o := range p.Atom.Orbitals {
			shells = append(shells, o.Shell)
		}
		deepest := p.Atom.Orbitals[0].Energy
		if testenv.Wrong(t, shells.String() != c.shells) ||
			testenv.Wrong(t, !(math.Abs(deepest/c.deepest-1) <= 0.03)) ||
			testenv.Wrong(t, (p.Doubt == "") != (c.doubt == "")) ||
			testenv.Wrong(t, !strings.Contains(p.Doubt, c.doubt)) {
			t.Errorf("%s: %v, deepest level %.4f, doubt %q", c.file, shells, deepest, p.Doubt)
		}
	}
}
