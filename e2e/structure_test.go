package e2e

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/molecule/formats"
	"ksdft/internal/reference"
	"ksdft/internal/testenv"
	"ksdft/internal/units"
)

const (
	eclipsedEthane = "C 0 0 0.77\nC 0 0 -0.77\nH 1.02 0 1.17\nH -0.51 0.883346 1.17\nH -0.51 -0.883346 1.17\n" +
		"H 1.02 0 -1.17\nH -0.51 0.883346 -1.17\nH -0.51 -0.883346 -1.17"
	planarCyclobutane = "C 1.1 0 0\nC 0 1.1 0\nC -1.1 0 0\nC 0 -1.1 0\nH 1.74 0 0.89\nH 1.74 0 -0.89\nH -1.74 0 0.89\nH -1.74 0 -0.89\n" +
		"H 0 1.74 0.89\nH 0 1.74 -0.89\nH 0 -1.74 0.89\nH 0 -1.74 -0.89"
)

// sketch is a symmetric drawing, and an angle or torsion of the minimum in degrees.
type sketch struct {
	name, atoms, flags string
	coordinate         []int
	degrees, within    float64
	isMinimum          bool
}

func (s sketch) check(t *testing.T) {
	u, path := newUser(t), sample(s.name)
	if s.atoms != "" {
		path = u.write(s.name, s.atoms)
	}
	r := u.result("ksdft relax " + path + pbe + s.flags)
	got := math.Abs(r.measure(s.coordinate...))
	t.Logf("%s: %.1f°, %+v, %.0f s", s.name, got, r.Relaxation, r.Seconds)
	u.near(s.name, got, s.degrees, s.within)
	if s.isMinimum && (r.Relaxation.SaddlesLeft > 0 || r.Relaxation.Probes > 8) {
		t.Errorf("%s: %+v", s.name, r.Relaxation)
	}
}

func TestLinearWaterBends(t *testing.T) {
	sketch{name: "linear-water.xyz", flags: " --set accuracy=draft", coordinate: []int{0, 1, 2}, degrees: 104.2, within: 2}.check(t)
}

func TestSmallSketchesReachTheirMinima(t *testing.T) {
	testenv.Slow(t)
	for _, s := range []sketch{
		{name: "planar-ammonia.xyz", coordinate: []int{1, 0, 2}, degrees: 106.3, within: 1},
		{name: "methane-2d.sdf", coordinate: []int{1, 0, 2}, degrees: 109.5, within: 1},
		{name: "ch2.xyz", atoms: "C 0 0 0\nH 0 0 1.08\nH 0 0 -1.08", flags: " --set multiplicity=3", coordinate: []int{1, 0, 2}, degrees: 135, within: 2},
		{name: "co2.xyz", atoms: "C 0 0 0\nO 0 0 1.17\nO 0 0 -1.17", coordinate: []int{1, 0, 2}, degrees: 180, within: 0.1, isMinimum: true},
	} {
		s.check(t)
	}
}

func TestLongSketchesReachTheirMinima(t *testing.T) {
	testenv.Long(t)
	for _, s := range []sketch{
		{name: "ethane.xyz", atoms: eclipsedEthane, coordinate: []int{2, 0, 1, 5}, degrees: 60, within: 3},
		{name: "cyclobutane.xyz", atoms: planarCyclobutane, coordinate: []int{0, 1, 2, 3}, degrees: 18, within: 4},
		{name: "c2h2.xyz", atoms: "H 0 0 1.67\nC 0 0 0.6\nC 0 0 -0.6\nH 0 0 -1.67", coordinate: []int{0, 1, 2}, degrees: 180, within: 0.2, isMinimum: true},
		{name: "../molecules/benzene.xyz", coordinate: []int{0, 1, 2, 3}, degrees: 0, within: 0.1, isMinimum: true},
	} {
		s.check(t)
	}
}

func checkSpectrum(t *testing.T, want reference.Spectrum) {
	u, text := newUser(t), "units: bohr\natoms:\n"
	for i, p := range want.Positions {
		text += fmt.Sprintf("- %s %f %f %f\n", want.Symbols[i], p[0], p[1], p[2])
	}
	r := u.result("ksdft relax --vib " + u.write("in.yaml", text) + pbe)
	got, mean := r.Vibrations, 0.0
	t.Logf("%s: %.1f cm⁻¹, %.1f km/mol, %.0f s", want.Name, got.Frequencies, got.Intensities, r.Seconds)
	for i, frequency := range want.Frequencies {
		u.near("frequency", got.Frequencies[i], frequency, 30)
		mean += math.Abs(got.Frequencies[i]-frequency) / float64(len(want.Frequencies))
	}
	u.near("mean error", mean, 0, 15)
	// Two close modes may come in either order, so the strongest band is compared by itself.
	strongest := slices.Max(want.Intensities)
	if want.Name == "ammonia" { // def2-QZVP is not converged for it: def2-QZVPPD lowers the dipole's slope from 2.528 to 2.312 D/Å
		strongest *= 2.312 * 2.312 / (2.528 * 2.528)
	}
	u.near("strongest band", slices.Max(got.Intensities)/strongest, 1, 0.1)
	for i := 1; i < len(want.Positions); i++ {
		if length := want.Positions[i].Minus(want.Positions[0]).Norm() * units.AngstromPerBohr; length < 1.5 {
			t.Logf("bond %+.4f Å", r.bond(0, i)-length)
			u.near("bond", r.bond(0, i), length, 0.004)
		}
	}
}

func TestWaterSpectrumMeetsPsi4(t *testing.T) {
	testenv.Slow(t)
	checkSpectrum(t, testenv.Must(reference.Psi4Spectra()).Molecules[0])
}

func TestLongSpectraMeetPsi4(t *testing.T) {
	testenv.Long(t)
	for _, want := range testenv.Must(reference.Psi4Spectra()).Molecules[1:] {
		t.Run(want.Name, func(t *testing.T) { checkSpectrum(t, want) })
	}
}

func TestLongRotatedEthanesAgree(t *testing.T) {
	testenv.Long(t)
	u := newUser(t)
	const staggered = "C 0 0 0.764\nC 0 0 -0.764\nH 1.023 0 1.166\nH -0.5115 0.885944 1.166\nH -0.5115 -0.885944 1.166\n" +
		"H -1.023 0 -1.166\nH 0.5115 0.885944 -1.166\nH 0.5115 -0.885944 -1.166"
	atoms := testenv.Must(formats.Parse(formats.Source{Text: staggered, Unit: 1 / units.AngstromPerBohr})).Atoms
	frequencies := func(angle float64) []float64 {
		return u.result("ksdft relax --vib " + u.writeAtoms("in", rotated(atoms, angle, molecule.Vector{})) + pbe).Vibrations.Frequencies
	}
	first, second := frequencies(0), frequencies(0.9)
	t.Logf("%.1f\n%.1f", first, second)
	for i := range first {
		u.near("frequency", second[i], first[i], 10)
	}
}

func TestLongBarriersMeetPsi4(t *testing.T) {
	testenv.Long(t)
	starts := [][2]string{
		{"N 0 0 0.39\nH 0.944 0 0\nH -0.472 0.818 0\nH -0.472 -0.818 0", "N 0 0 0.15\nH 1 0 0\nH -0.45 0.85 0\nH -0.5 -0.9 0"},
		{"C 0 0 0\nN 0 0 1.157\nH 0 0 -1.075", "C 0 0 0\nN 0 0 1.18\nH 1.2 0 0.2"},
	}
	for i, want := range testenv.Must(reference.Psi4Spectra()).Barriers {
		u := newUser(t)
		minimum := u.result("ksdft relax " + u.write("minimum.xyz", starts[i][0]) + pbe)
		saddle := u.result("ksdft relax " + u.write("guess.xyz", starts[i][1]) + pbe + " --set relax.target=saddle")
		barrier := kcal * (saddle.Energy.Total - minimum.Energy.Total)
		t.Logf("%s: %.2f kcal/mol, %d steps, %.0f cm⁻¹", want.Name, barrier, saddle.Relaxation.Steps, saddle.Vibrations.Frequencies)
		u.near("barrier", barrier, want.Kcal, 0.5)
		u.near("steps", float64(saddle.Relaxation.Steps), 0, 20)
	}
}

func TestThermochemistryMatchesASE(t *testing.T) {
	u := newUser(t)
	python := u.python()
	for _, c := range []struct{ atoms, flags, arguments string }{
		{"O 0 0 0\nH 0 0.77 0.6\nH 0 -0.77 0.6", "", "geometry='nonlinear', symmetrynumber=2, spin=0"},
		{"O 0 0 0\nD 0 0.77 0.6\nH 0 -0.77 0.6", "", "geometry='nonlinear', symmetrynumber=1, spin=0"},
		{"O 0 0 0\nO 0 0 1.22", " --set multiplicity=3", "geometry='linear', symmetrynumber=2, spin=1"},
	} {
		r := u.result("ksdft vib " + u.write("in.xyz", c.atoms) + pbe + coarse + c.flags + " --set thermo.temperature=500 --set 'thermo.pressure=2 bar' --out .")
		out, _ := u.sh(0, python+" "+u.write("check.py", fmt.Sprintf(`
from ase import Atoms, units
from ase.thermochemistry import IdealGasThermo
rows = [line.split() for line in open('in.xyz')]
atoms = Atoms([r[0].replace('D', 'H') for r in rows], [[float(x) for x in r[1:]] for r in rows])
atoms.set_masses([dict(H=1.007825, D=2.014102, O=15.994915)[r[0]] for r in rows])
gas = IdealGasThermo([float(f) * units.invcm for f in '%v'.strip('[]').split()], atoms=atoms, %s)
print(gas.get_enthalpy(500, False) / units.Hartree, gas.get_gibbs_energy(500, 2e5, False) / units.Hartree)
`, r.Vibrations.Frequencies, c.arguments)))
		var enthalpy, gibbs float64
		testenv.Must(fmt.Sscan(out, &enthalpy, &gibbs))
		u.near("enthalpy", r.Thermo.Enthalpy, enthalpy, 1e-7)
		u.near("Gibbs energy", r.Thermo.Gibbs, gibbs, 2e-6)
	}
}

func TestScanHoldsItsAngle(t *testing.T) {
	u := newUser(t)
	rows := u.results(0, "ksdft relax "+water+pbe+" --set accuracy=draft --set 'relax.scan=angle 2 1 3 from 90 to 120 in 3' --out .")
	for i, r := range rows {
		u.near("angle", r.measure(1, 0, 2), 90+15*float64(i), 1e-4)
	}
	if testenv.Wrong(t, len(rows) != 3) ||
		testenv.Wrong(t, !(rows[1].Energy.Total <= min(rows[0].Energy.Total, rows[2].Energy.Total))) ||
		testenv.Wrong(t, !strings.Contains(u.read("water.scan.csv"), "120")) {
		t.Errorf("%+v", rows)
	}
}
