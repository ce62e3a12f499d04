package input

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"ksdft/internal/fault"
	"ksdft/internal/optimize"
	"ksdft/internal/testenv"
	"ksdft/internal/textfile"
	"ksdft/internal/units"
	"ksdft/internal/xc"
)

const (
	nitricOxide = "atoms: |\n  N 0 0 0\n  O 0 0 1.15\n"
	everyKey    = nitricOxide + `name: NO
units: angstrom
charge: 1
multiplicity: 3
xc: pbe
accuracy: fine
grid: {spacing: 0.3 bohr, radius: 4, order: 8}
pseudopotentials: {N: n.upf, Y: y.upf}
solver:
  strategy: adap
  tolerance: 1e-12
  max_iterations: 50
empty_states: 2
forces: true
cube: [density, homo-1, 3]
relax: {fixed: [1-2], max_steps: 7}
`
)

func parse(text string, overrides ...string) (*Job, error) {
	return Parse("dir/in.yaml", textfile.Decode([]byte(text)), overrides)
}

func TestEveryKeyIsRead(t *testing.T) {
	job := testenv.Must(parse(everyKey))
	method := optimize.Defaults()
	method.Rule = optimize.Adaptive
	want := *job
	want.Name, want.Charge, want.Multiplicity, want.Functional, want.Accuracy, want.EmptyStates, want.Forces = "NO", 1, 3, xc.PBE, Fine, 2, true
	want.Grid.Spacing, want.Grid.Order, want.Solver, want.Relax = 0.3, 8, Solver{Strategy: "adap", Method: method, Tolerance: 1e-12, MaxIterations: 50}, Relax{MaxSteps: 7, Fixed: []int{0, 1}}
	want.Cubes = []Cube{{"density", Density, 0}, {"homo-1", OrbitalFromFrontier, -2}, {"orbital3", OrbitalFromBottom, 2}}
	if testenv.Wrong(t, !reflect.DeepEqual(*job, want)) ||
		testenv.Wrong(t, job.Atoms.Formula() != "NO") ||
		testenv.Wrong(t, !(math.Abs(job.Grid.Radius*units.AngstromPerBohr-4) <= 1e-12)) ||
		testenv.Wrong(t, job.Pseudopotentials[7] != filepath.Join("dir", "n.upf")) ||
		testenv.Wrong(t, job.Pseudopotentials[39] != filepath.Join("dir", "y.upf")) {
		t.Errorf("%+v", job)
	}
}

func TestSpellingsGiveTheSameJob(t *testing.T) {
	want := testenv.Must(parse(everyKey))
	for _, pair := range [][2]string{
		{"\n", "\r\n"}, {"atoms", "\ufeffAtoms"}, {"xc: pbe", "XC: PBE"}, {"adap", "Adap"}, {"{N:", "{n:"}, {"\n  ", "\n\t"}, {"1e-12", "1.0D-12"},
		{"1e-12", "1e−12"}, {"0.3 bohr", "0.3Bohr"}, {"radius: 4", "radius: 4 Å"}, {"true", "Yes"}, {"charge: 1", "charge: '+1'"}, {": 3\n", ": triplet\n"},
		{"50", "5e1"}, {"empty_states", "empty-states"}, {"name", "# caf\xe9 \x81\nname"}, {"atoms", "---\natoms"}, {"[density, homo-1, 3]", "density, HOMO-1 3"},
		{nitricOxide, "atoms: [N 0 0 0, [O, 0, 0, 1.15]]\n"},
	} {
		if got, err := parse(strings.ReplaceAll(everyKey, pair[0], pair[1])); testenv.Wrong(t, err != nil) ||
			testenv.Wrong(t, !reflect.DeepEqual(got, want)) {
			t.Errorf("%q: %+v, %v", pair[1], got, err)
		}
	}
}

func TestOverrides(t *testing.T) {
	job := testenv.Must(parse(everyKey, "solver.strategy=back:alpha=0:retraction=polar", "solver.alpha=0.5", "solver.eta=0.1", "grid={order: 4}", "units=bohr", "pseudopotentials.n=other.upf"))
	if m := job.Solver.Method; testenv.Wrong(t, m.Rule != optimize.Backtrack) ||
		testenv.Wrong(t, m.Alpha != 0) ||
		testenv.Wrong(t, m.Eta != 0.1) ||
		testenv.Wrong(t, m.Retraction != optimize.Polar) ||
		testenv.Wrong(t, job.Grid != (Grid{Spacing: 0.3, Radius: 4, Order: 4})) ||
		testenv.Wrong(t, job.Atoms[1].Position[2] != 1.15) ||
		testenv.Wrong(t, job.Pseudopotentials[7] != "other.upf") {
		t.Errorf("%+v", job)
	}
	jobs := testenv.Must(job.WithStrategies("cg,back:k=0.25,eta=0.2"))
	if testenv.Wrong(t, len(jobs) != 2) ||
		testenv.Wrong(t, jobs[0].Solver.Method.Shrink != 0.5) ||
		testenv.Wrong(t, jobs[1].Solver.Method.Shrink != 0.25) ||
		testenv.Wrong(t, jobs[1].Solver.Method.Eta != 0.2) {
		t.Errorf("%+v", jobs)
	}
}

func TestEveryDeclaredExampleIsValid(t *testing.T) {
	for _, o := range Options() {
		setting := strings.Replace(o.Key, "ELEMENT", "C", 1) + "=" + o.Example
		if o.Key == "geometry" {
			setting = "geometry=" + testenv.Repository("testdata/molecules/"+o.Example)
		}
		if _, err := parse(nitricOxide+"  H 0 0 -1\nsolvent: thf\n", setting); testenv.Wrong(t, err != nil) ||
			testenv.Wrong(t, o.Help == "") {
			t.Errorf("%s: %v", setting, err)
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for _, c := range [][2]string{
		{"charg: 1", `in.yaml:4: unknown key "charg"; did you mean "charge"?`},
		{"grid:\n  spaceing: 1", `in.yaml:5: unknown key "grid.spaceing"; did you mean "grid.spacing"?`},
		{"tolerance: 1", `did you mean "solver.tolerance"?`},
		{"xc: lda\nXC: pbe", `in.yaml:5: duplicate key "xc", first given on line 4`},
		{"xc: pbr", `did you mean "pbe"?`},
		{"charge: 0.5", "whole number"},
		{"charge:", "needs a single value"},
		{"grid: 3", "needs keys under it"},
		{"grid: {order: 7}", "must be even"},
		{"grid: {spacing: 0,3}", "decimal comma"},
		{"grid:\n  spacing: 0,3 bohr", "decimal comma"},
		{"grid: {spacing: 2}", "far too coarse"},
		{"grid: {spacing: 3 nm}", "not a length"},
		{"grid: {spacing:0.3}", "space after the colon"},
		{"solver: {tolerance: .nan}", "not a finite number"},
		{"solver: {alpha: 1}", "below 1"},
		{"solver: {strategy: 'back:alfa=0'}", `did you mean "alpha"?`},
		{"pseudopotentials: {Xx: a}", "unknown element"},
		{"relax: {fixed: [3]}", "from 1 to 2"},
		{"cube: [lomo]", "lomo"},
		{"  Zz 0 0 3", `in.yaml:4: unknown element "Zz"`},
		{"geometry: a.xyz", "not both"},
		{"format_version: 2", "newer"},
		{"grid:\n\torder: 2\n  radius: 3", "indents with tabs"},
		{"xc: [", "not valid YAML"},
		{"---\nxc: pbe", "second YAML document"},
		{"cube: " + strings.Repeat("[", 30) + strings.Repeat("]", 30), "nesting is over the limit"},
		{"cube: [&a homo" + strings.Repeat(", *a", 300) + "]", "limit of 200 aliases"},
		{"grid: &a {grid: *a}", "unknown key"},
		{"# " + strings.Repeat("x", MaxYAMLBytes), "over the limit"},
	} {
		if _, err := parse(nitricOxide + c[0]); testenv.Wrong(t, !fault.IsInput(err)) ||
			testenv.Wrong(t, !strings.Contains(err.Error(), c[1])) {
			t.Errorf("%.50q: got %v, want %q", c[0], err, c[1])
		}
	}
	for text, want := range map[string]string{"": "no geometry", "geometry: none.xyz": "none.xyz: cannot be read", "atoms:\n  H 0 0 0\n  H 0 0 1": "run together", "- a": "expected keys"} {
		if _, err := parse(text); testenv.Wrong(t, !fault.IsInput(err)) ||
			testenv.Wrong(t, !strings.Contains(err.Error(), want)) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestGeometryFiles(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{"h2": "2\nProperties=species:S:1:pos:R:3 charge=1\nH 0 0 0\nH 0 0 1.4\n", "job": "geometry: h2\ncharge: 0\ngeometry_units: bohr\nname: caf\xe9"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	bare, named := testenv.Must(Load(filepath.Join(dir, "h2"), nil)), testenv.Must(Load(filepath.Join(dir, "job"), nil))
	if testenv.Wrong(t, !strings.Contains(strings.Join(named.Warnings, ""), "not UTF-8")) ||
		testenv.Wrong(t, bare.Charge != 1) ||
		testenv.Wrong(t, named.Charge != 0) ||
		testenv.Wrong(t, named.Atoms[1].Position[2] != 1.4) ||
		testenv.Wrong(t, !(bare.Atoms[1].Position[2] >= 2.6)) {
		t.Errorf("%+v\n%+v", bare, named)
	}
}

func FuzzYAML(f *testing.F) {
	f.Add(everyKey, "solver.strategy=cg:theta=1")
	f.Add("atoms: [&a [H, 0, 0, 0], 'H 0 0 1']\ngrid: &g {order: 2}", "cube=[lumo+1]")
	f.Fuzz(func(t *testing.T, text, override string) {
		if strings.Contains(strings.ToLower(text+override), "geometry") {
			t.Skip("would open files")
		}
		if job, err := parse(text, override); testenv.Wrong(t, err != nil && !fault.IsInput(err)) ||
			testenv.Wrong(t, err == nil && len(job.Atoms) == 0) {
			t.Fatalf("%v, %v", job, err)
		}
	})
}

func TestYAMLAsToolsWriteIt(t *testing.T) {
	for _, name := range []string{"directive-1.2.yaml", "null-value.yaml", "freeze-column.yaml"} {
		job, err := Load(testenv.Repository("testdata/inputs/"+name), nil)
		if testenv.Wrong(t, err != nil) ||
			testenv.Wrong(t, job.Charge != 0) ||
			testenv.Wrong(t, !(job.Atoms[1].Position[2] >= 1)) {
			t.Errorf("%s: %+v, %v", name, job, err)
		}
	}
	job, err := Parse("in.yaml", "base: &base {charge: 1, xc: pbe}\n<<: *base\ncharge: 2\ngrid: ~\natoms: [O 0 0 0]\n", nil)
	if testenv.Wrong(t, err != nil) ||
		testenv.Wrong(t, job.Charge != 2) ||
		testenv.Wrong(t, job.Functional.String() != "pbe") {
		t.Errorf("merge: %+v, %v", job, err)
	}
	for text, want := range map[string]string{
		"name: a: b\n": "in.yaml:1: not valid", "name: a\n\nxc: *none\n": "in.yaml:3: not valid",
		"grid:\n  order: 8\n  radius: 3\n spacing: 1\n": "in.yaml:4: not valid", "&a {<<: *a}": "not into itself",
	} {
		if _, err := Parse("in.yaml", text, nil); testenv.Wrong(t, err == nil) ||
			testenv.Wrong(t, !strings.Contains(err.Error(), want)) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestConditionsThatWouldOverflowAreRefusedAtOnce(t *testing.T) {
	for _, override := range []string{"thermo.pressure=1e-320", "thermo.temperature=1e-320", "thermo.concentration=1e-320"} {
		if _, err := Parse("he.xyz", "He 0 0 0", []string{override}); testenv.Wrong(t, err == nil) ||
			testenv.Wrong(t, !strings.Contains(err.Error(), "must be above")) {
			t.Errorf("%s: %v", override, err)
		}
	}
	if _, err := Parse("he.gjf", "# freq temperature=9000000\n\nt\n\n0 1\nHe 0 0 0\n\n", nil); err == nil {
		t.Error("a file's own temperature was not checked")
	}
}
