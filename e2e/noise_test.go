package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"ksdft/internal/molecule"
	"ksdft/internal/molecule/moleculetest"
	"ksdft/internal/testenv"
)

const (
	r2scan = " --set xc=r2scan"
	wb97mv = " --set xc=wb97m-v"
	pbeD3  = pbe + " --set dispersion=d3bj"
	wet    = " --set solvent=water"
)

func floppy(name string) molecule.Atoms {
	return atomsIn(testenv.Repository("e2e/testdata/floppy/" + name + ".xyz"))
}

// orientations are random, and the same each time.
func orientations(count int) (all []molecule.Axes) {
	rng := rand.New(rand.NewPCG(35, 1))
	for range count {
		x := moleculetest.Direction(rng)
		y := x.Cross(moleculetest.Direction(rng)).Unit()
		all = append(all, molecule.Axes{x, y, x.Cross(y)})
	}
	return all
}

// inEachOrientation runs a command on rotated copies of some atoms.
func (u user) inEachOrientation(count int, command string, atoms molecule.Atoms) (results []result) {
	u.Helper()
	for _, axes := range orientations(count) {
		positions := atoms.Positions()
		for a, position := range positions {
			positions[a] = axes.Compose(position)
		}
		results = append(results, u.result("ksdft "+command+" "+u.writeAtoms("rotated", atoms.At(positions))))
	}
	return results
}

func spread(results []result, of func(result) float64) float64 {
	var values []float64
	for _, r := range results {
		values = append(values, of(r))
	}
	return floats.Max(values) - floats.Min(values)
}

// quietForces bounds the forces' standard deviation, as an rms over the components, and the energy's spread.
func (u user) quietForces(name string, atoms molecule.Atoms, flags string, count int, bound float64) {
	u.Helper()
	results := u.inEachOrientation(count, "run --set forces=true"+flags, atoms)
	components := make([][]float64, 3*len(atoms))
	for n, axes := range orientations(count) {
		for k, force := range molecule.Flatten(axes.Components(results[n].Forces)) {
			components[k] = append(components[k], force)
		}
	}
	deviation := func(elements ...molecule.Element) float64 {
		var variances []float64
		for k, values := range components {
			if slices.Contains(elements, atoms[k/3].Element) {
				variances = append(variances, stat.Variance(values, nil))
			}
		}
		return math.Sqrt(stat.Mean(variances, nil))
	}
	byElement := ""
	for _, e := range atoms.Elements() {
		byElement += fmt.Sprintf(", %v %.0f", e, 1e6*deviation(e))
	}
	energy := kcal * spread(results, func(r result) float64 { return r.Energy.Total })
	u.Logf("%s%s: forces %.0f µHa/bohr%s; energy %.3f kcal/mol", name, flags, 1e6*deviation(atoms.Elements()...), byElement, energy)
	u.near(name+flags+" forces", deviation(atoms.Elements()...), 0, bound)
	u.near(name+flags+" energy", energy, 0, 0.05)
}

// steadyFreeEnergy relaxes a molecule in some orientations, and returns the first result.
func (u user) steadyFreeEnergy(name string, atoms molecule.Atoms, flags string, count int) result {
	u.Helper()
	results := u.inEachOrientation(count, "relax --vib"+pbeD3+flags, atoms)
	gibbs := kcal * spread(results, func(r result) float64 { return r.Energy.Total + r.Thermo.Gibbs })
	lowest := spread(results, func(r result) float64 { return r.Vibrations.Frequencies[0] })
	first := results[0]
	u.Logf("%s%s: %s, G over %.3f kcal/mol, the lowest mode of %.0f cm⁻¹ over %.1f", name, flags, first.Thermo.PointGroup, gibbs, first.Vibrations.Frequencies[0], lowest)
	u.near(name+" G", gibbs, 0, 0.1)
	u.near(name+" lowest mode", lowest, 0, 10)
	for _, r := range results {
		if testenv.Wrong(u, r.Thermo.PointGroup != first.Thermo.PointGroup) ||
			testenv.Wrong(u, len(r.Warnings) > 0) {
			u.Errorf("%s: %s beside %s, %q", name, r.Thermo.PointGroup, first.Thermo.PointGroup, r.Warnings)
		}
	}
	return first
}

func TestForcesHardlyDependOnHowAMoleculeLies(t *testing.T) {
	u := newUser(t)
	u.quietForces("acetaldehyde", floppy("acetaldehyde"), pbe, 4, 4e-5)
	testenv.Slow(t)
	u.quietForces("acetamide", floppy("acetamide"), pbe+wet, 4, 4e-5)
	u.quietForces("acetaldehyde", floppy("acetaldehyde"), r2scan, 3, 8e-5)
	u.quietForces("acetaldehyde", floppy("acetaldehyde"), wb97mv, 3, 8e-5)
}

func TestAFreeEnergyHardlyDependsOnHowAMoleculeLies(t *testing.T) {
	testenv.Slow(t)
	// A cube keeps the lattice along the input's axes, so that the molecule does rotate on it.
	r := newUser(t).steadyFreeEnergy("acetone", atomsIn(sample("acetone-2.xyz")), " --cube density", 3)
	newUser(t).steadyFreeEnergy("water-ammonia", floppy("water-ammonia"), "", 2)
	if testenv.Wrong(t, r.Thermo.PointGroup != "C2v") ||
		testenv.Wrong(t, r.Thermo.SoftModes != 1) ||
		testenv.Wrong(t, !(r.Thermo.SoftGibbs < 0)) {
		t.Errorf("%+v", r.Thermo)
	}
}

func TestASymmetricDimerStaysSymmetric(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	r := u.inEachOrientation(1, "relax"+pbeD3, floppy("water-ammonia"))[0]
	u.near("the mirror's two sides", r.bond(2, 6), r.bond(3, 6), 1e-5)
	if r.Relaxation.Steps > 12 {
		t.Errorf("%d steps", r.Relaxation.Steps)
	}
}

func TestTheNeonDimerHasOneMinimum(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	// Forces of 1e-5 Ha/bohr with PBE, and of 3e-5 with ωB97M-V, act on a spring of 4e-4 Ha/bohr².
	for flags, angstroms := range map[string]float64{pbeD3: 0.04, wb97mv: 0.08} {
		relaxed := func(name string) float64 { return u.result("ksdft relax "+sample(name)+flags).bond(0, 1) }
		u.near("bond"+flags, relaxed("neon-dimer-near.xyz"), relaxed("neon-dimer-far.xyz"), angstroms)
	}
}

func TestTheSymmetryNumberAndAScaleCanBeGiven(t *testing.T) {
	u := newUser(t)
	command := "ksdft vib " + water + coarse + " --out kept"
	plain := u.result(command)
	given := u.result(command + " --set thermo.symmetry_number=1")
	scaled := u.result(command + " --set thermo.scale=0.9")
	const kT = 0.592485 // kcal/mol
	u.near("σ", kcal*(plain.Thermo.Gibbs-given.Thermo.Gibbs), kT*math.Ln2, 1e-4)
	u.near("zero point", scaled.Thermo.ZeroPoint, 0.9*plain.Thermo.ZeroPoint, 1e-9)
	u.near("spectrum", scaled.Vibrations.Frequencies[2], plain.Vibrations.Frequencies[2], 1e-6)
	for setting, cause := range map[string]string{"scale=0": "thermo.scale", "scale=99": "thermo.scale", "symmetry_number=0": "thermo.symmetry_number", "symmetry_number=1.5": "thermo.symmetry_number"} {
		u.refused(command+" --set thermo."+setting, cause)
	}
}

func TestLongInvarianceOfForces(t *testing.T) {
	testenv.Long(t)
	u := newUser(t)
	for _, functional := range []string{pbe, r2scan, wb97mv} {
		bound := 8e-5
		if functional == pbe {
			bound = 4e-5
		}
		u.quietForces("paracetamol", floppy("paracetamol"), functional, 5, bound)
		u.quietForces("acetamide", floppy("acetamide"), functional+wet, 5, bound)
		for _, name := range []string{"fluoroethanol", "chloroacetone"} {
			u.quietForces(name, floppy(name), functional, 5, bound)
		}
		u.quietForces("iron-carbonyl", atomsIn(sample("iron-carbonyl.xyz")), functional, 5, bound)
	}
}

func TestLongInvarianceOfFreeEnergies(t *testing.T) {
	testenv.Long(t)
	u := newUser(t)
	for _, name := range strings.Fields("acetaldehyde water-ammonia methyl-acetate chloroacetone toluene") {
		u.steadyFreeEnergy(name, floppy(name), "", 5)
	}
	u.steadyFreeEnergy("formic-dimer", atomsIn(sample("formic-dimer.xyz")), "", 5)
	for _, name := range strings.Fields("ethanol acetamide dmso") {
		u.steadyFreeEnergy(name, floppy(name), wet, 5)
	}
	u.steadyFreeEnergy("fluoroethanol", floppy("fluoroethanol"), " --set solvent=chloroform", 5)
}
