package e2e

import (
	"fmt"
	"math"
	"strings"
	"syscall"
	"testing"

	"ksdft/internal/testenv"
)

const (
	draft = pbe + " --set accuracy=draft"
	// kT is at room temperature, in hartree.
	kT = 298.15 / 315775.0248
)

// isomers are HCN, HNC, a frame that cannot be read, and HCN numbered and turned otherwise.
const isomers = "3\n\nH 0 0 -1.1\nC 0 0 0\nN 0 0 1.2\n" + "3\n\nH 0 0 -1\nN 0 0 0\nC 0 0 1.2\n" +
	"3\n\nH 0 0 -1\nQq 0 0 0\nC 0 0 1.2\n" + "3\n\nN 1 0.8 0.8\nH 1 -0.75 -0.75\nC 1 0 0\n"

func TestAnEnsembleIsRankedAndGoesOnAfterAnInterruption(t *testing.T) {
	u := newUser(t)
	line := "ksdft relax " + u.write("chn.xyz", isomers) + draft + " --set frames=all --set refine=r2scan --set thermo.temperature=2981.5 --vib"
	for _, stage := range []string{": step", ": displacement"} {
		if status, log := u.interruptAfter(stage, syscall.SIGINT, line); status != 130 {
			t.Fatalf("status %d: %s", status, log)
		}
	}
	all := u.results(2, line)
	cyanide, isocyanide, twin := all[0], all[1], all[3]
	if testenv.Wrong(t, len(all) != 4) ||
		testenv.Wrong(t, !strings.Contains(all[2].Error, "chn.xyz:14")) ||
		testenv.Wrong(t, twin.Ensemble.DuplicateOf != 1) ||
		testenv.Wrong(t, isocyanide.Ensemble.DuplicateOf != 0) {
		t.Fatalf("%+v", all)
	}
	gap := isocyanide.FreeEnergy - cyanide.FreeEnergy
	u.near("HNC above HCN, against experiment", kcal*(isocyanide.Refined.Total-cyanide.Refined.Total), 15, 1.5)
	u.near("the relative energy", isocyanide.Ensemble.RelativeEnergy, gap, 1e-12)
	u.near("the weight", cyanide.Ensemble.Weight, 1/(1+math.Exp(-gap/(10*kT))), 1e-6)
	u.near("the weights", cyanide.Ensemble.Weight+isocyanide.Ensemble.Weight+twin.Ensemble.Weight, 1, 1e-12)
	u.near("the duplicate's free energy", twin.FreeEnergy, cyanide.FreeEnergy, 0)

	sorted := u.withoutSolves(strings.Replace(line, "chn.xyz", "chn.ensemble.xyz", 1))
	u.near("the sorted file's second", sorted[1].Ensemble.Weight, isocyanide.Ensemble.Weight, 1e-9)
	out, _ := u.sh(2, line+" --brief")
	if testenv.Wrong(t, !strings.Contains(out, "2 distinct of 4 structures")) ||
		testenv.Wrong(t, strings.Count(out, "\n") > 12) ||
		testenv.Wrong(t, strings.Count(u.read("chn.ensemble.csv"), "\n") != 5) {
		t.Error(out)
	}
	u.sh(0, "! ls chn.frame*.jsonl")
}

func TestAWindowSparesTheHopeless(t *testing.T) {
	u := newUser(t)
	all := u.results(2, "ksdft relax "+u.write("chn.xyz", isomers)+draft+" --set frames=all --set refine=r2scan --set 'ensemble.window=5 kcal/mol'")
	if testenv.Wrong(t, !all[1].Ensemble.Dropped) ||
		testenv.Wrong(t, all[1].Refined.XC != "") ||
		testenv.Wrong(t, all[0].Ensemble.Weight != 1) {
		t.Errorf("%+v", all)
	}
	if out, _ := u.sh(2, "ksdft run chn.xyz --set frames=all --brief"+draft); !strings.Contains(out, "3 distinct of 4 structures") {
		t.Error(out)
	}
}

func TestOnlyFilesOfOneMoleculeAreCompared(t *testing.T) {
	u := newUser(t)
	u.write("oh.xyz", hydroxyl)
	u.write("ho.xyz", "2\n0 2\nH 1 1 1\nO 1.6 1.6 1.6\n")
	u.write("anion.yaml", "geometry: oh.xyz\ncharge: -1\nmultiplicity: 1\n")
	all := u.results(2, "ksdft relax oh.xyz missing.xyz anion.yaml ho.xyz --set solvent=water"+draft)
	if testenv.Wrong(t, all[1].Error == "") ||
		testenv.Wrong(t, all[0].Ensemble.Weight != 1) ||
		testenv.Wrong(t, all[2].Ensemble.Weight != 1) ||
		testenv.Wrong(t, all[3].Ensemble.DuplicateOf != 1) {
		t.Errorf("%+v", all)
	}
	u.refused("ksdft relax oh.xyz ho.xyz --checkpoint saved", "one geometry")
}

func TestAReactionIsTheSumOfItsSpecies(t *testing.T) {
	u := newUser(t)
	u.write("h2.xyz", "H 0 0 0\nH 0 0 0.7")
	u.write("h.xyz", "1\n0 2\nH 0 0 0")
	u.write("dilute.yaml", "geometry: h.xyz\nthermo: {concentration: 1 mM}")
	const method = pbe + " --set refine=r2scan --set solvent=water --set thermo.concentration=1"
	r := u.result(`ksdft reaction "h2.xyz -> 2 h.xyz" --relax --vib` + method)
	molecule, atom := u.result("ksdft relax h2.xyz --vib --out alone"+method), u.result("ksdft vib h.xyz --out alone"+method)
	u.near("ΔE", r.Reaction.Energy, 2*atom.Refined.Total-molecule.Refined.Total, 1e-5)
	u.near("ΔH − ΔE", r.Reaction.Enthalpy-r.Reaction.Energy, 2*atom.Thermo.Enthalpy-molecule.Thermo.Enthalpy, 1e-6)
	u.near("ΔG", r.Reaction.Gibbs, 2*atom.FreeEnergy-molecule.FreeEnergy, 1e-5)
	u.near("log K", r.Reaction.Log10K, -r.Reaction.Gibbs/(kT*math.Ln10), 1e-6)
	back := u.withoutSolves(`ksdft reaction "h.xyz -> 1/2 h2.xyz" --relax --vib` + method)[0]
	u.near("half the way back", back.Reaction.Gibbs, -r.Reaction.Gibbs/2, 1e-12)
	u.near("a dilution", u.result(`ksdft reaction "h.xyz -> dilute.yaml" --vib`+method).Reaction.Log10K, 3, 1e-3)

	u.write("other.yaml", "geometry: h.xyz\nxc: pbe0\naccuracy: fine\n")
	u.write("proton.yaml", "geometry: h.xyz\ncharge: 1\nmultiplicity: 1\n")
	u.write("d.xyz", "D 0 0 0")
	u.sh(0, "cat h.xyz <(echo) "+water+" > mixed.xyz")
	for equation, cause := range map[string]string{
		"h2.xyz -> h.xyz":               "2 H on the left and 1 on the right",
		"h2.xyz -> h.xyz + proton.yaml": "a charge of 0 on the left and 1 on the right",
		"h.xyz -> d.xyz":                "0 H-2 on the left and 1 on the right",
		"h2.xyz -> h.xyz + other.yaml":  "other.yaml: accuracy is fine here and normal for h2.xyz",
		"h.xyz -> mixed.xyz":            "frames 1 and 2 differ",
		"h.xyz -> missing.xyz":          "missing.xyz",
		"h2.xyz":                        "one arrow",
	} {
		u.refused(fmt.Sprintf("ksdft reaction %q", equation), cause)
	}
}

func TestASpeciesOfManyFramesIsItsEnsemble(t *testing.T) {
	u := newUser(t)
	u.write("chn.xyz", isomers)
	u.write("hcn.yaml", "geometry: chn.xyz\nframes: 1")
	u.write("hnc.yaml", "geometry: chn.xyz\nframes: 2")
	rs := u.results(2, `ksdft reaction "hcn.yaml -> hnc.yaml" "hcn.yaml -> chn.xyz" --relax --vib --set thermo.temperature=2981.5`+draft)
	u.near("K", math.Pow(10, rs[1].Reaction.Log10K), 1+math.Pow(10, rs[0].Reaction.Log10K), 1e-3)
}

func TestRanksShareOutAnEnsemble(t *testing.T) {
	u := mpiUser(t)
	job := "relax " + u.write("chn.xyz", isomers) + draft + " --set frames=all --set refine=r2scan --vib --threads 1"
	shared, serial := u.results(2, "mpirun -np 3 ksdft-mpi "+job+" --out shared"), u.results(2, "ksdft "+job+" --out serial")
	for n, want := range serial {
		u.near("a free energy", shared[n].FreeEnergy, want.FreeEnergy, 2e-5)
	}
	u.sh(0, "diff <(ls shared) <(ls serial)")
}
