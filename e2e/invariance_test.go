package e2e

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/molecule/moleculetest"
	"ksdft/internal/testenv"
	"ksdft/internal/units"
)

// sameSpectrum relaxes a molecule, and compares its spectrum with those of some disguises of it, rounded to three decimals.
func (u user) sameSpectrum(name string, atoms molecule.Atoms, flags string, disguises int) {
	u.Helper()
	// Rounding moves a bond by up to 0.0017 Å, which is 20 cm⁻¹ in a stretch to hydrogen.
	const wavenumbers, gibbs = 25, 0.06
	want := u.result("ksdft relax --vib " + u.writeAtoms(name, atoms) + flags)
	relaxed, rng := atomsIn(u.path(name+".relaxed.xyz")), rand.New(rand.NewPCG(34, 1))
	for trial := range disguises {
		disguised, _ := moleculetest.Disguised(rng, relaxed)
		got := u.result(fmt.Sprintf("ksdft vib %s%s --threads %d", u.writeAtoms("disguised", moleculetest.Rounded(disguised)), flags, 1+trial%3))
		if testenv.Wrong(u, got.Thermo.PointGroup != want.Thermo.PointGroup) ||
			testenv.Wrong(u, len(got.Vibrations.Frequencies) != len(want.Vibrations.Frequencies)) ||
			testenv.Wrong(u, got.warns("cannot be trusted")) {
			u.Fatalf("%s, disguise %d: %s for %s, %q", name, trial, got.Thermo.PointGroup, want.Thermo.PointGroup, got.Warnings)
		}
		for k, frequency := range want.Vibrations.Frequencies {
			u.near(name+" frequency", got.Vibrations.Frequencies[k], frequency, wavenumbers)
		}
		u.near(name+" G", kcal*got.Thermo.Gibbs, kcal*want.Thermo.Gibbs, gibbs)
	}
}

func TestASpectrumIsTheSameInAnyDisguise(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	u.sameSpectrum("ammonia", atomsIn(sample("ammonia-bent.xyz")), pbe, 4)
	u.sameSpectrum("methane", atomsOf("methane"), pbe, 2)
}

func TestLongInvarianceOfSpectra(t *testing.T) {
	testenv.Long(t)
	u := newUser(t)
	u.sameSpectrum("ammonia", atomsIn(sample("ammonia-bent.xyz")), pbe, 30)
	u.sameSpectrum("methane", atomsOf("methane"), pbe, 20)
	u.sameSpectrum("water", atomsOf("water"), pbe+" --set solvent=water", 10)
	u.sameSpectrum("hcn", atomsIn(sample("hcn.xyz")), pbe, 10)
	u.sameSpectrum("benzene", atomsOf("benzene"), pbe, 3)
}

// farIon puts a second ion some Å away, and checks that the two only repel as point charges.
func (u user) farIon(flags string, distance float64, direction molecule.Vector) {
	u.Helper()
	ion := atomsOf("ammonium")
	alone := u.result("ksdft run " + u.writeAtoms("one", ion) + flags + " --set charge=1").Energy.Total
	apart := direction.Unit().Times(distance / units.AngstromPerBohr)
	both := u.result("ksdft run " + u.writeAtoms("two", slices.Concat(ion, rotated(ion, 0, apart))) + flags + " --set charge=2").Energy.Total
	u.near(fmt.Sprintf("%g Å apart%s", distance, flags), kcal*(both-2*alone-1/apart.Norm()), 0, 0.1)
}

func TestAFarIonOnlyRepels(t *testing.T) {
	u := newUser(t)
	u.farIon(pbe, 100, molecule.Vector{1})
	testenv.Slow(t)
	u.farIon(" --set xc=pbe0", 60, molecule.Vector{3, 2, 1})
}

func TestLongInvarianceToAFarIon(t *testing.T) {
	testenv.Long(t)
	u, rng := newUser(t), rand.New(rand.NewPCG(34, 2))
	for _, flags := range []string{"", pbe, " --set xc=pbe0"} {
		for range 8 {
			u.farIon(flags, 20+150*rng.Float64(), moleculetest.Direction(rng))
		}
	}
}

// The bound is 0.2 eV. A domain of this radius adds about 0.04.
func TestLongInvarianceOfAnUnboundElectron(t *testing.T) {
	testenv.Long(t)
	u := newUser(t)
	line := "ksdft run " + sample("hcn.xyz") + " --set xc=wb97m-v"
	u.near("HCN⁻ in eV", units.EVPerHartree*(u.result(line+" --set charge=-1 --set grid.radius=60bohr").Energy.Total-u.result(line).Energy.Total), 0, 0.2)
}

func TestAWideDomainBindsNoElectron(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	line := "ksdft run " + u.write("he.xyz", "He 0 0 0") + " --set xc=wb97m-v"
	u.near("He⁻ in eV", units.EVPerHartree*(u.result(line+" --set charge=-1 --set grid.radius=50bohr").Energy.Total-u.result(line).Energy.Total), 0, 0.2)
}
