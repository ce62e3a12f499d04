package e2e

import (
	"cmp"
	"fmt"
	"slices"
	"testing"

	"ksdft/internal/testenv"
)

func TestUnrestrictedDimersDissociateToTheirAtoms(t *testing.T) {
	testenv.Slow(t)
	for _, c := range []struct {
		element      string
		bond         float64
		multiplicity int
	}{{"H", 0.75, 2}, {"N", 1.1, 4}} {
		u := newUser(t)
		dimer := func(length float64, spin string) float64 {
			file := u.write("in.xyz", fmt.Sprintf("%[1]s 0 0 0\n%[1]s 0 0 %g", c.element, length))
			return kcal * u.result("ksdft run "+file+pbe+" --set spin="+spin).Energy.Total
		}
		atom := kcal * u.result(fmt.Sprintf("ksdft run %s%s --set multiplicity=%d", u.write("atom.xyz", c.element+" 0 0 0"), pbe, c.multiplicity)).Energy.Total
		energy := dimer(c.bond, "unrestricted")
		u.near("at equilibrium", energy, dimer(c.bond, "restricted"), 0.01)
		for _, length := range []float64{1.7, 2.3, 3, 6} {
			next := dimer(length, "unrestricted")
			t.Logf("%s2 at %g Å: %+.2f kcal/mol", c.element, length, next-2*atom)
			if !(next >= energy) {
				t.Errorf("%s2 falls at %g Å", c.element, length)
			}
			energy = next
		}
		u.near("far apart", energy, 2*atom, 0.5)
	}
}

func checkAuto(u user, file, flags string, want int) {
	r := u.result("ksdft run " + file + pbe + flags + " --set multiplicity=auto")
	u.Logf("%s: multiplicity %d, %.0f s", file, r.Multiplicity, r.Seconds)
	u.near(file, float64(r.Multiplicity), float64(want), 0)
}

func TestAutoFindsTheMultiplicity(t *testing.T) {
	u := newUser(t)
	checkAuto(u, u.write("n.xyz", "N 0 0 0"), "", 4)
	testenv.Slow(t)
	checkAuto(u, shipped("oxygen.xyz"), "", 3)
	checkAuto(u, u.write("ch2.xyz", "C 0 0 0\nH 0 1 0.41\nH 0 -1 0.41"), "", 3)
}

// FeH's smeared π and δ levels coincide, and a mixture of them lies 1.5 kcal/mol too high.
func TestIronHydrideReachesGPAWsLowestState(t *testing.T) {
	testenv.Slow(t)
	const aboveSmeared = 0.01415 // hartree, from GPAW 22.8 by bench/states.py
	u := newUser(t)
	command := "ksdft run " + u.write("feh.xyz", "Fe 0 0 0\nH 0 0 1.61") + pbe + " --set multiplicity=4"
	difference := u.result(command).Energy.Total - u.result(command+" --set smearing=0.3eV").Energy.Total
	u.near("FeH", kcal*difference, kcal*aboveSmeared, 1)
}

// TiO's half-filled δ pair is close to breaking its symmetry, and its semicore makes H very sensitive to the density matrices.
func TestSmearedTitaniumOxideConvergesForForces(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	r := u.result("ksdft run " + u.write("tio.xyz", "Ti 0 0 0\nO 0 0 1.62") + pbe + " --set multiplicity=3 --set smearing=0.1eV --set forces=true --set solver.max_iterations=40")
	u.near("the δ pair's occupation", r.Occupations[0][10], 0.5, 0.05)
}

func TestLongAutoOnTransitionMetals(t *testing.T) {
	testenv.Long(t)
	u := newUser(t)
	checkAuto(u, sample("feo.xyz"), "", 5)
	checkAuto(u, u.write("mno.xyz", "Mn 0 0 0\nO 0 0 1.63"), "", 6)
	checkAuto(u, u.write("crh.xyz", "Cr 0 0 0\nH 0 0 1.65"), "", 6)
	checkAuto(u, sample("iron-hexaaqua.xyz"), " --set charge=2", 5)
	checkAuto(u, sample("ferrocene.xyz"), "", 1)
}

func TestLongTransitionMetalsConverge(t *testing.T) {
	testenv.Long(t)
	u := newUser(t)
	check := func(file string, multiplicity int) {
		r := u.result(fmt.Sprintf("ksdft run %s%s --set multiplicity=%d", file, pbe, multiplicity))
		t.Logf("%s: %d iterations, %.6f Ha, %.0f s", file, r.Iterations, r.Energy.Total, r.Seconds)
		u.near(file, float64(r.Iterations), 0, 100)
	}
	oxides, hydrides := []int{2, 3, 4, 5, 6, 5, 4, 3, 2, 1}, []int{1, 4, 5, 6, 7, 4, 3, 2, 1, 2}
	for i, metal := range []string{"Sc", "Ti", "V", "Cr", "Mn", "Fe", "Co", "Ni", "Cu", "Zn"} {
		check(u.write(metal+"O.xyz", metal+" 0 0 0\nO 0 0 1.65"), oxides[i])
		check(u.write(metal+"H.xyz", metal+" 0 0 0\nH 0 0 1.62"), hydrides[i])
	}
	check(sample("iron-carbonyl.xyz"), 1)
	check(sample("ferrocene.xyz"), 1)
	check(sample("iron-porphine.xyz"), 3)
}

func TestLongSmearedClustersMeetPwx(t *testing.T) {
	testenv.Long(t)
	u := newUser(t)
	for _, name := range []string{"al13.xyz", "na8.xyz"} {
		ours := u.result("ksdft run " + sample(name) + " --set spin=restricted --set smearing=0.01Ha")
		system := fmt.Sprintf("occupations='smearing', smearing='fd', degauss=0.02, nbnd=%d", ours.Orbitals)
		difference := (ours.Energy.Total - u.planeWaves(ours, 32, 28, system)) / float64(len(ours.Atoms))
		t.Logf("%s: %+.1e Ha/atom from pw.x, with -TS = %.4f Ha; %d iterations, %.0f s", name, difference, ours.Energy.Entropy, ours.Iterations, ours.Seconds)
		u.near(name, difference, 0, 5e-4)
	}
}

// Its ends are charged, and integer occupations leave an empty level below an occupied one.
func TestLongSmearingOrdersTheAlanineChain(t *testing.T) {
	testenv.Long(t)
	r := newUser(t).result("ksdft run " + shipped("alanine-chain.xyz") + pbe + " --set smearing=0.1eV")
	t.Logf("%d iterations, %.0f s, %q", r.Iterations, r.Seconds, r.Warnings)
	if testenv.Wrong(t, !slices.IsSorted(r.Eigenvalues[0])) ||
		testenv.Wrong(t, !slices.IsSortedFunc(r.Occupations[0], func(a, b float64) int { return cmp.Compare(b, a) })) ||
		testenv.Wrong(t, r.warns("below")) {
		t.Errorf("levels %v with %v", r.Eigenvalues, r.Occupations)
	}
}
