package e2e

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/testenv"
)

func mpiUser(t *testing.T) user {
	testenv.Slow(t)
	testenv.Program(t, "mpicc")
	u := newUser(t)
	u.sh(0, fmt.Sprintf("make -C %s mpi BIN=%s", testenv.Repository(""), bin))
	return u
}

func (u user) sameState(what string, got, want result) {
	u.Helper()
	worst := 0.0
	for i, f := range want.Forces {
		worst = max(worst, got.Forces[i].Minus(f).Norm())
	}
	u.Logf("%s: energy off by %.1e Ha, forces by %.1e Ha/bohr; %d iterations against %d", what, got.Energy.Total-want.Energy.Total, worst, got.Iterations, want.Iterations)
	u.near(what+" energy", got.Energy.Total, want.Energy.Total, 1e-9)
	u.near(what+" forces", worst, 0, 1e-7)
}

// cubeValues reads the values of a molecule of three atoms.
func (u user) cubeValues(name string) (values []float64) {
	const headerLines = 6 + 3
	for field := range strings.FieldsSeq(strings.SplitN(u.read(name), "\n", headerLines+1)[headerLines]) {
		values = append(values, testenv.Must(strconv.ParseFloat(field, 64)))
	}
	return values
}

func TestRanksGiveTheSerialResult(t *testing.T) {
	u := mpiUser(t)
	for _, name := range []string{"water.xyz", "oxygen.yaml"} {
		job := " run " + shipped(name) + " --set forces=true --set solver.tolerance=1e-8"
		serial := u.result("ksdft" + job)
		for ranks := 1; ranks <= 4; ranks++ {
			rows := u.results(0, fmt.Sprintf("mpirun -np %d ksdft-mpi%s", ranks, job))
			if u.sameState(fmt.Sprintf("%s on %d ranks", name, ranks), rows[0], serial); len(rows) != 1 {
				t.Errorf("%d ranks printed", len(rows))
			}
		}
	}
}

func TestEveryFeatureWorksOnRanks(t *testing.T) {
	u, three := mpiUser(t), "mpirun -np 3 ksdft-mpi "
	job := water + coarse + " --set charge=1 --set xc=pbe --set forces=true --set empty_states=1 --set solver.tolerance=1e-8"
	serial := u.result("ksdft run " + job + " --checkpoint one --cube spin --out serial")
	for _, r := range u.results(0, three+"compare "+job+" --strategies back,adap,noback:retraction=polar,cg:retraction=geodesic") {
		u.sameState(r.Strategy, r, serial)
		u.near("gap", r.Gap, serial.Gap, 1e-6)
	}
	for _, line := range []string{three + "run " + job + " --restart one --checkpoint three --cube spin --threads 2", "mpirun -np 2 ksdft-mpi run " + job + " --restart three"} {
		r := u.result(line)
		u.sameState("restart", r, serial)
		u.near("iterations", float64(r.Iterations), 0, 2)
	}
	got, want := u.cubeValues("water.spin.cube"), u.cubeValues("serial/water.spin.cube")
	u.near("largest difference of the cubes", floats.Distance(got, want, math.Inf(1)), 0, 1e-5)
	u.near("unpaired electrons in the cube", floats.Sum(got)*0.4*0.4*0.4, 1, 1e-4)

	// The second hydrogen starts far out, so that the domain is laid out anew on the way.
	relaxation := "relax " + u.write("h.xyz", "H 0 0 0\nH 0.3 0.5 1.5") + " --set accuracy=draft"
	u.near("bond", u.result(three+relaxation).bond(0, 1), u.result("ksdft "+relaxation).bond(0, 1), 1e-4)

	for _, failing := range []string{three + "run none.xyz", three + "run " + water + " --out h.xyz/x", "mpirun -np 2 ksdft-mpi run " + water + " : -np 1 ksdft-mpi run none.xyz"} {
		if _, log := u.sh(2, failing); testenv.Wrong(t, strings.Count(log, "ksdft: ") != 1) ||
			testenv.Wrong(t, !strings.Contains(log, "cannot be")) {
			t.Errorf("%s: %s", failing, log)
		}
	}
}

func TestSmearingHybridsAndVibrationsWorkOnRanks(t *testing.T) {
	u, two := mpiUser(t), "mpirun -np 2 ksdft-mpi "
	for _, flags := range []string{pbe + " --set charge=1 --set smearing=0.5eV", " --set xc=pbe0-d3bj", " --set solver.strategy=adap"} {
		job := "run " + water + coarse + " --set solver.tolerance=1e-5" + flags
		u.near(flags, u.result(two+job).Energy.Total, u.result("ksdft "+job).Energy.Total, 1e-6)
	}
	job := "vib " + u.write("h2.xyz", "H 0 0 0\nH 0 0 0.75") + pbe + coarse
	u.near("frequency", u.result(two + job).Vibrations.Frequencies[0], u.result("ksdft " + job).Vibrations.Frequencies[0], 1)
}

func TestRanksShareOutDisplacementsFilesAndFrames(t *testing.T) {
	u, three := mpiUser(t), "mpirun -np 3 ksdft-mpi "
	job := "vib " + water + pbe + " --set solvent=water"
	shared, serial := u.result(three+job), u.result("ksdft "+job)
	for k, frequency := range serial.Vibrations.Frequencies {
		u.near("frequency", shared.Vibrations.Frequencies[k], frequency, 1)
	}

	job = "run " + strings.Join(u.mixedFiles(), " ") + coarse + " --threads 1"
	got, want := u.results(2, three+job+" --out shared"), u.results(2, "ksdft "+job+" --out serial")
	if len(got) != len(want) {
		t.Fatalf("%d results, want %d", len(got), len(want))
	}
	last := len(want) - 1 // it is alone after the frames, so all ranks take it
	if !reflect.DeepEqual(untimed(got[:last]...), untimed(want[:last]...)) {
		t.Errorf("shared:\n%+v\nserial:\n%+v", got, want)
	}
	u.near("the last", got[last].Energy.Total, want[last].Energy.Total, 1e-5)
	u.sh(0, "diff <(ls shared) <(ls serial)")

	// One that fits in no rank alone is done by all.
	large := "run " + shipped("benzene.xyz") + " --set accuracy=fine --set solver.tolerance=0.1 --threads 1"
	rows := u.results(0, three+large+" h2.xyz he.xyz"+memoryFlag(0.8*u.megabytesFor("ksdft "+large)))
	if ranks := []int{rows[0].Ranks, rows[1].Ranks, rows[2].Ranks}; !slices.Equal(ranks, []int{3, 1, 1}) {
		t.Errorf("they ran on %d ranks", ranks)
	}
}
