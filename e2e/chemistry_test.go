package e2e

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/molecule/formats"
	"ksdft/internal/reference"
	"ksdft/internal/testenv"
	"ksdft/internal/units"
)

// The energies are those of the first release, on its own grids.
func TestDifficultStatesConvergeWithTheirWarnings(t *testing.T) {
	for _, c := range []struct {
		name, atoms, flags string
		energy             float64
		warnings           []string
	}{
		{"H", "H 0 0 0", "", -0.4782, []string{"doublet"}},
		{"H2+", "H 0 0 0\nH 0 0 1.06", "--set charge=1", -0.5830, []string{"doublet"}},
		{"NO", "N 0 0 0\nO 0 0 1.15", "", -25.7885, []string{"doublet", "degenerate"}},
		{"OH", "O 0 0 0\nH 0 0 0.97", "", -16.4280, []string{"doublet", "degenerate"}},
		{"C", "C 0 0 0", "", -5.3241, []string{"degenerate", "fractional occupations"}},
		{"singlet O2", "O 0 0 0\nO 0 0 1.21", "", -31.7165, []string{"degenerate", "fractional occupations"}},
		{"H2O+", "O 0 0 0\nH 0 0.76 0.59\nH 0 -0.76 0.59", "--set charge=1", -16.6445, []string{"doublet"}},
		{"OH-", "O 0 0 0\nH 0 0 0.97", "--set charge=-1", -16.5144, []string{"unbound"}},
		{"stretched H2", "H 0 0 0\nH 0 0 3", "", -0.9162, []string{"degenerate"}},
		{"tight domain", "H 0 0 0\nH 0 0 0.74", "--set grid.radius=3bohr --set grid.spacing=0.3bohr", -1.0598, []string{"edge of the domain"}},
		{"coarse grid", "O 0 0 0\nH 0 0.76 0.59\nH 0 -0.76 0.59", "--set grid.spacing=0.3", -17.0425, []string{"far too coarse"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			u := newUser(t)
			r := u.result("ksdft run " + u.write("in.xyz", c.atoms) + " " + c.flags)
			t.Logf("%.6f Ha, %d iterations, %.1f s, %q", r.Energy.Total, r.Iterations, r.Seconds, r.Warnings)
			u.near("energy", r.Energy.Total, c.energy, 2e-3)
			for _, warning := range c.warnings {
				if !r.warns(warning) {
					t.Errorf("no warning of %q", warning)
				}
			}
			if r.warns("degenerate") != slices.Contains(c.warnings, "degenerate") {
				t.Error("a warning that does not apply")
			}
		})
	}
}

// Perdew and Zunger's spin density gives −0.479 Ha for hydrogen, and PBE −0.500.
func TestHydrogenAtom(t *testing.T) {
	u := newUser(t)
	u.write("h.xyz", "H 0 0 0")
	u.near("LDA", u.result("ksdft run h.xyz").Energy.Total, -0.4789, 1e-3)
	u.near("PBE", u.result("ksdft run h.xyz --set xc=pbe").Energy.Total, -0.5000, 1e-3)
}

// A minimum for rectangular H4 stays stationary, by symmetry, when the rectangle's sides are exchanged, but is then an excited state.
func TestElectronsMoveToTheLowerState(t *testing.T) {
	u := newUser(t)
	rectangle := func(name string, x, y float64) string {
		return "ksdft run " + u.write(name, fmt.Sprintf("H 0 0 0\nH %[1]g 0 0\nH 0 %[2]g 0\nH %[1]g %[2]g 0", x, y)) + coarse
	}
	want := u.result(rectangle("wide.xyz", 1.3, 1.0) + " --checkpoint c")
	got := u.result(rectangle("tall.xyz", 1.0, 1.3) + " --restart c")
	u.near("energy", got.Energy.Total, want.Energy.Total, 1e-5)
	if !strings.Contains(strings.Join(got.Notes, ""), "moving the electrons lowered") {
		t.Errorf("gap %g, notes %q", got.Gap, got.Notes)
	}
}

func TestEmptyStatesMatchThePlaneWaveLevels(t *testing.T) {
	u := newUser(t)
	r := u.result("ksdft run " + shipped("oxygen.yaml") + " --set empty_states=2")
	if testenv.Wrong(t, !slices.Equal(r.Occupations[1], []float64{1, 1, 1, 1, 1, 0, 0})) ||
		testenv.Wrong(t, len(r.Eigenvalues[0]) != 9) {
		t.Fatalf("%v", r.Occupations)
	}
	u.near("minority π*", r.Eigenvalues[1][6], -0.17734, 2e-3)
	u.near("gap", r.Gap, 0.25517-0.17734, 1e-3)
}

func TestEveryStrategyHandlesSpinAndPBE(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	rows := u.results(0, "ksdft compare "+water+coarse+" --set charge=1 --set xc=pbe --set forces=true --set solver.tolerance=1e-9 --strategies fast,back,adap,noback,cg")
	for _, r := range rows {
		u.near(r.Strategy, r.Energy.Total, rows[0].Energy.Total, 1e-11)
		u.near(r.Strategy+" force", r.Forces[1].Minus(rows[0].Forces[1]).Norm(), 0, 1e-7)
	}
}

func checkForce(t *testing.T, atoms molecule.Atoms, flags string, within float64) {
	u := newUser(t)
	atoms = rotated(atoms, 0.7, molecule.Vector{})
	tight := " --set solver.tolerance=3e-5" // the default leaves more in a force than these bounds
	if strings.Contains(flags, "tolerance") {
		tight = ""
	}
	run := func(move molecule.Vector) result {
		moved := slices.Clone(atoms)
		moved[1].Position = moved[1].Position.Plus(move)
		return u.result("ksdft run " + u.writeAtoms("in", moved) + " --set forces=true" + tight + flags)
	}
	const h = 0.004
	along := molecule.Vector{0.6, 0.64, -0.48}
	got, want := run(molecule.Vector{}).Forces[1].Dot(along), (run(along.Times(-h)).Energy.Total-run(along.Times(h)).Energy.Total)/(2*h)
	t.Logf("%q: the force is off by %.1e", flags, got-want)
	u.near("force", got, want, within)
}

func TestForcesMatchFiniteDifferencesOfWholeRuns(t *testing.T) {
	atoms := atomsOf("water")
	checkForce(t, atoms, " --set grid.spacing=0.22bohr --set grid.stretch=true", 1e-5) // a preset's energy is on a coarser grid than its forces
	checkForce(t, atoms, pbe, 1e-5)
	testenv.Slow(t)
	checkForce(t, atoms[:2], pbe+" --set smearing=0.1eV", 2e-5) // OH, with its π shell shared out
	checkForce(t, atoms, " --set xc=pbe0 --set dispersion=d3bj --set solver.tolerance=5e-6", 1e-5)
	checkForce(t, atoms, " --set xc=r2scan", 2e-5)
	checkForce(t, atoms, " --set xc=wb97m-v --set solver.tolerance=5e-6", 1e-5)
}

func TestFarFromTheOriginIsTheSame(t *testing.T) {
	u, shift := newUser(t), molecule.Vector{189, -40.1, 7}
	home := u.result("ksdft run " + shipped("ammonium.yaml") + coarse)
	far := u.result("ksdft run " + u.writeAtoms("far", rotated(atomsOf("ammonium"), 0, shift)) + coarse + " --set charge=1")
	u.near("energy", far.Energy.Total, home.Energy.Total, 1e-8)
	u.near("position", far.Atoms[0].Position.Minus(shift).Norm(), 0, 1e-9)
	u.near("dipole of the ion", far.Dipole.Minus(shift).Norm(), 0, 1e-3)
	u.near("Hirshfeld sum", far.Charges[0]+4*far.Charges[1], 1, 1e-3)
}

const distortedWater = "O 0 0 0\nH 0.1 0.85 0.7\nH 0 -0.8 0.35"

func TestWaterRelaxesFromAnyDirection(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	first := u.result("ksdft relax " + u.write("a.xyz", distortedWater))
	second := u.result("ksdft relax " + u.write("b.xyz", "O 0 0 0\nH 0.9 -0.2 0.5\nH -0.3 0.4 0.72") + " --set relax.fixed=2")
	t.Logf("%d and %d steps; bonds %.4f %.4f %.4f %.4f", first.Relaxation.Steps, second.Relaxation.Steps, first.bond(0, 1), first.bond(0, 2), second.bond(0, 1), second.bond(0, 2))
	for _, r := range []result{first, second} {
		u.near("steps", float64(r.Relaxation.Steps), 0, 15)
		u.near("O-H", r.bond(0, 2), first.bond(0, 1), 0.003)
	}
	u.near("O-H against experiment", first.bond(0, 1), 0.958, 0.03*0.958)
	u.near("the fixed atom", second.Atoms[1].Position[0]*0.529177210903, 0.9, 1e-12)
	if frames := strings.Count(u.read("a.trajectory.xyz"), "Properties"); frames != first.Relaxation.Steps+1 {
		t.Errorf("%d frames", frames)
	}
	u.near("energy of the written geometry", u.result("ksdft run a.relaxed.xyz --set forces=true").Energy.Total, first.Energy.Total, 2e-5)
}

func TestRattledBenzeneRelaxes(t *testing.T) {
	testenv.Slow(t)
	u, rng := newUser(t), rand.New(rand.NewPCG(3, 4))
	atoms := rotated(atomsOf("benzene"), 1.1, molecule.Vector{})
	for i := range atoms {
		atoms[i].Position = atoms[i].Position.Plus(molecule.Vector{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}.Times(0.1))
	}
	rattled, plain := u.result("ksdft relax "+u.writeAtoms("rattled", atoms)), u.result("ksdft relax "+shipped("benzene.xyz"))
	t.Logf("%d steps, %.1f s; C-C %.4f and %.4f", rattled.Relaxation.Steps, rattled.Seconds, rattled.bond(0, 1), plain.bond(0, 1))
	u.near("steps", float64(rattled.Relaxation.Steps), 0, 30)
	for i := range 6 {
		u.near("C-C", rattled.bond(i, (i+1)%6), plain.bond(0, 1), 0.003)
		u.near("C-H", rattled.bond(i, i+6), plain.bond(0, 6), 0.003)
	}
}

// python is an interpreter that has ASE.
func (u user) python() string {
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if u.command(python+" -c 'import ase'").Run() == nil {
			return python
		}
	}
	testenv.Missing(u, "ASE")
	return ""
}

func TestASEReadsOurFiles(t *testing.T) {
	u := newUser(t)
	python := u.python()
	u.results(3, "ksdft relax "+u.write("w.xyz", "O 5 -3 1\nH 5 -2.24 1.59\nH 5.1 -3.76 1.59")+coarse+" --set relax.max_steps=1 --cube density,homo,lumo,1,spin,potential,esp")
	u.sh(0, python+" "+u.write("check.py", `
import numpy as np
from ase.io import read
from ase.io.cube import read_cube
from ase.units import Bohr
frames = read('w.trajectory.xyz', ':')
assert len(frames) == 2 and -480 < frames[1].get_potential_energy() < -460
assert np.allclose(frames[0].positions[0], [5, -3, 1]) and frames[1].get_forces().shape == (3, 3)
cubes = {name: read_cube(open(f'w.{name}.cube')) for name in 'density homo lumo orbital1 spin potential esp'.split()}
cube, data = cubes['density'], {name: c['data'] for name, c in cubes.items()}
volume = cube['atoms'].get_volume() / Bohr**3 / cube['data'].size
assert abs(data['density'].sum() * volume - 8) < 1e-4
assert np.allclose(cube['atoms'].positions, read('w.relaxed.xyz').positions, atol=1e-6)
step = cube['atoms'].cell.lengths() / cube['data'].shape
centre = cube['origin'] + step * (np.indices(cube['data'].shape) * data['orbital1']**2).sum(axis=(1, 2, 3)) * volume
assert np.linalg.norm(centre - cube['atoms'].positions.mean(axis=0)) < 0.35, centre
assert np.allclose(read('w.density.cube').positions[0], [5, -3, 1], atol=0.25)
orbitals = np.array([data[name].ravel() for name in ('homo', 'lumo', 'orbital1')])
assert np.allclose(orbitals @ orbitals.T * volume, np.eye(3), atol=1e-3)
assert not data['spin'].any() and data['potential'].min() < -5 < 5 < data['esp'].max()
`))
}

func TestASERelaxesWaterThroughTheSocket(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	u.write("water.xyz", "3\n\n"+distortedWater+"\n")
	out, _ := u.sh(0, u.python()+" "+u.write("relax.py", codeBlocks(t, "docs/ase.md", "python")[0]))
	var bond float64
	if _, err := fmt.Sscanf(out[strings.LastIndex(out, "O-H"):], "O-H %g", &bond); err != nil {
		t.Fatal(out)
	}
	u.near("O-H", bond, 0.958, 0.03*0.958)
}

func TestASkewChainGivesTheSameInItsOwnFrame(t *testing.T) {
	u, text := newUser(t), "H 0 0 0\nF 0.93 0 0\nH 4 0.3 0\nH 4.7 0 0\nH 9 0 0.3\nH 9.7 0 0"
	atoms := testenv.Must(formats.Parse(formats.Source{Text: text, Unit: 1 / units.AngstromPerBohr})).Atoms
	const angle, flags = 0.9, pbe + " --set forces=true"
	plain := u.result("ksdft run " + u.writeAtoms("plain", atoms) + flags)
	line := "ksdft run " + u.writeAtoms("skew", rotated(atoms, angle, molecule.Vector{1, 2, 3})) + flags
	skew := u.result(line + " --checkpoint c")
	if !strings.Contains(strings.Join(skew.Notes, ""), "rotated to fit") {
		t.Fatalf("%q", skew.Notes)
	}
	u.near("energy", skew.Energy.Total, plain.Energy.Total, 2e-4)
	u.near("dipole", skew.Dipole.Minus(rotate(plain.Dipole, angle)).Norm(), 0, 2e-3)
	for i, force := range plain.Forces {
		u.near("force", skew.Forces[i].Minus(rotate(force, angle)).Norm(), 0, 1e-3)
	}
	again := u.result(line + " --restart c --cube density")
	u.near("iterations of a restart", float64(again.Iterations), 0, 1)
	u.sh(0, u.python()+" "+u.write("check.py", `
import numpy as np
from ase.io.cube import read_cube
cube = read_cube(open('skew.density.cube'))
data = cube['data']**4
centre = cube['origin'] + (np.indices(data.shape) * data).sum(axis=(1, 2, 3)) / data.sum() / data.shape @ cube['atoms'].cell[:]
assert np.linalg.norm(centre - cube['atoms'].positions[1]) < 0.3, centre
`))
}

// Exact exchange must err alike on the lattices of a dimer and of its parts. The references are GMTKN55's.
func TestHybridsBindTheMethaneDimer(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	for _, row := range testenv.Must(reference.ReadReactions(testenv.Shared(t, "reference/reactions.jsonl"))) {
		if row.Name == "S22_8" {
			u.near("PBE0", u.reactionEnergy(row, " --set xc=pbe0"), row.Kcal.PBE0, 0.1)
			u.near("ωB97X-V", u.reactionEnergy(row, " --set xc=wb97x-v"), row.Kcal.WB97XV, 0.1)
			u.near("ωB97M-V", u.reactionEnergy(row, " --set xc=wb97m-v"), row.Kcal.WB97MV, 0.08)
		}
	}
}
