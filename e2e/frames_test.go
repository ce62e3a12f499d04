package e2e

import (
	"strings"
	"testing"

	"ksdft/internal/testenv"
)

func TestEveryFrameRunsOnceAndAFailureStopsNothing(t *testing.T) {
	u := newUser(t)
	u.write("h2.xyz", "2\n\nH 0 0 0\nH 0 0 0.74\n2\n\nH 0 0 0\nQq 0 0 0.8\n2\ncharge=1\nH 0 0 0\nH 0 0 1\n")
	const line = "ksdft run h2.xyz --set frames=all --out out" + coarse
	first := u.results(2, line)
	if testenv.Wrong(t, len(first) != 3) ||
		testenv.Wrong(t, first[2].Frame != 3) ||
		testenv.Wrong(t, first[2].Electrons != 1) ||
		testenv.Wrong(t, !strings.Contains(first[1].Error, "h2.xyz:8")) {
		t.Fatalf("%+v", first)
	}
	if again := u.results(2, line); again[2].Seconds != first[2].Seconds {
		t.Error("a finished frame was run again")
	}
	if other := u.results(2, line+" --set grid.order=4"); other[0].Energy.Total == first[0].Energy.Total {
		t.Error("a frame was skipped although the settings changed")
	}
	u.near("one frame", u.result("ksdft run h2.xyz --set frames=3 --set forces=true"+coarse).Energy.Total, first[2].Energy.Total, 1e-9)
	if table := u.read("out/h2.frames.csv"); testenv.Wrong(t, strings.Count(table, "\n") != 4) ||
		testenv.Wrong(t, !strings.Contains(table, "failed")) {
		t.Errorf("table: %s", table)
	}
	u.refused("ksdft vib h2.xyz --set frames=all", "only `run`, `relax` and `reaction`")

	out, _ := u.sh(0, u.python()+` -c "import ase.io
for a in ase.io.read('out/h2.frames.xyz', ':'): print(a.info['frame'], a.get_forces().shape, a.get_potential_energy() < -10)"`)
	if out != "1 (2, 3) True\n3 (2, 3) True\n" {
		t.Errorf("ASE read %q", out)
	}
}
