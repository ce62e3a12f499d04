//go:build unix

package e2e

import (
	"bufio"
	"io"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"ksdft/internal/testenv"
)

func TestRestart(t *testing.T) {
	u, line := newUser(t), "ksdft run "+water+coarse
	for _, flags := range []string{" --set solver.tolerance=1e-11", " --set solver.strategy=adap --set charge=1", ""} {
		first, again := u.result(line+flags+" --checkpoint c"), u.result(line+flags+" --restart c")
		u.near(flags+" iterations", float64(again.Iterations), 0, 2)
		u.near(flags+" energy", again.Energy.Total, first.Energy.Total, 1e-9)
	}
	for _, changed := range []string{line + " --set grid.spacing=0.37bohr", "ksdft run " + u.write("moved.xyz", "O 9 0 -0.29\nH 9 0.76 0.3\nH 9 -0.75 0.3") + coarse} {
		cold, warm := u.result(changed), u.result(changed+" --restart c")
		u.near("energy", warm.Energy.Total, cold.Energy.Total, 1e-5)
		start := func(flags string) float64 {
			return u.results(3, changed+flags+" --set solver.max_iterations=0")[0].Energy.Total
		}
		if !(start(" --restart c") < start("")) {
			t.Errorf("%s: the restart is no better than atomic orbitals", changed)
		}
	}
	u.refused("ksdft run "+shipped("methane.xyz")+" --restart c", "another molecule")
	u.refused(line+" --set multiplicity=3 --restart c", "another charge or multiplicity")
	u.refused("head -c 9000 c > short; "+line+" --restart short", "truncated")
}

func TestRelaxationResumes(t *testing.T) {
	u := newUser(t)
	line := "ksdft relax " + u.write("w.xyz", distortedWater) + " --set accuracy=draft --set relax.max_force=2e-3"
	stopped := u.results(3, line+" --set relax.max_steps=2 --checkpoint c")[0]
	resumed := u.result(line + " --restart c --checkpoint c")
	if testenv.Wrong(t, !(resumed.Energy.Total < stopped.Energy.Total)) ||
		testenv.Wrong(t, strings.Count(u.read("w.trajectory.xyz"), "Properties") != resumed.Relaxation.Steps+1) {
		t.Errorf("%+v", resumed)
	}
	if again := u.result(line + " --restart c"); testenv.Wrong(t, again.Iterations > 2) ||
		testenv.Wrong(t, again.Relaxation.Steps != resumed.Relaxation.Steps) {
		t.Errorf("%+v", again)
	}
}

// interrupt signals an endless run once it is well under way, and returns its status and the rest of its log.
func (u user) interrupt(signal syscall.Signal, flags string) (int, string) {
	return u.interruptAfter("residual", signal, "ksdft run "+water+coarse+" --set solver.tolerance=1e-99 --set solver.strategy=adap "+flags)
}

// interruptAfter signals a command once its log has matched a pattern three times.
func (u user) interruptAfter(word string, signal syscall.Signal, line string) (int, string) {
	cmd := u.command("exec " + line)
	log := bufio.NewReader(testenv.Must(cmd.StderrPipe()))
	if err := cmd.Start(); err != nil {
		u.Fatal(err)
	}
	for lines := 0; lines < 3; {
		lines += len(regexp.MustCompile(word).FindAllString(testenv.Must(log.ReadString('\n')), -1))
	}
	if err := cmd.Process.Signal(signal); err != nil {
		u.Fatal(err)
	}
	rest := testenv.Must(io.ReadAll(log))
	_ = cmd.Wait() // the status is returned
	return cmd.ProcessState.ExitCode(), string(rest)
}

func TestNoRunIsLost(t *testing.T) {
	u := newUser(t)
	u.write("water.ckpt", "someone else's")
	for signal, flags := range map[syscall.Signal]string{syscall.SIGINT: "", syscall.SIGTERM: "--checkpoint named"} {
		status, log := u.interrupt(signal, flags)
		saved := regexp.MustCompile(`--restart (named|water-2.ckpt)`).FindString(log)
		if testenv.Wrong(t, status != 130) ||
			testenv.Wrong(t, saved == "") ||
			testenv.Wrong(t, u.read("water.ckpt") != "someone else's") {
			t.Fatalf("status %d: %s", status, log)
		}
		u.result("ksdft run " + water + coarse + " " + saved)
	}
	u.interrupt(syscall.SIGKILL, "--checkpoint killed --checkpoint-interval 0s")
	u.result("ksdft run " + water + coarse + " --restart killed")

	// A limit on file sizes fails writes as a full disk does.
	good := u.read("killed")
	if out, log := u.sh(1, "ulimit -f 50; ksdft run "+water+coarse+" --checkpoint killed"); testenv.Wrong(t, u.read("killed") != good) ||
		testenv.Wrong(t, !strings.Contains(out, "total")) ||
		testenv.Wrong(t, !strings.Contains(log, "cannot be written")) {
		t.Errorf("%s%s", out, log)
	}
}

func TestInterruptedVibrationsGoOn(t *testing.T) {
	u := newUser(t)
	line := "ksdft vib " + u.write("w.xyz", distortedWater) + coarse
	if status, log := u.interruptAfter("displacement", syscall.SIGINT, line); testenv.Wrong(t, status != 130) ||
		testenv.Wrong(t, !strings.Contains(log, "w.vib.jsonl")) {
		t.Fatalf("status %d: %s", status, log)
	}
	kept := u.read("w.vib.jsonl")
	resumed := u.result(line + " --out .")
	all := u.read("w.vib.jsonl")
	unbroken := u.result(line + " --out fresh")
	if testenv.Wrong(t, kept == "") ||
		testenv.Wrong(t, !strings.HasPrefix(all, kept)) ||
		testenv.Wrong(t, strings.Count(all, "\n") != strings.Count(u.read("fresh/w.vib.jsonl"), "\n")) {
		t.Errorf("displacements were lost or done twice:\n%s", all)
	}
	for i, want := range unbroken.Vibrations.Frequencies {
		u.near("frequency", resumed.Vibrations.Frequencies[i], want, 2)
	}
	if !resumed.warns("not stationary") {
		t.Errorf("%q", resumed.Warnings)
	}
}

// The checkpoint is of H2 with PBE, from the release that had only Troullier-Martins potentials.
func TestReleasedCheckpointKeepsItsPotentials(t *testing.T) {
	u := newUser(t)
	r := u.result("ksdft run " + u.write("h2.xyz", "H 0 0 0\nH 0 0 0.74") + pbe +
		" --set grid.spacing=0.5bohr --set grid.radius=4bohr --set grid.order=6 --restart " + sample("h2-version1.ckpt"))
	if u.near("energy", r.Energy.Total, -1.1574660159, 1e-8); testenv.Wrong(t, r.Potentials != "tm") ||
		testenv.Wrong(t, r.Iterations > 1) {
		t.Errorf("%+v", r)
	}
}

func TestCompareGoesOnToTheSameCounts(t *testing.T) {
	u := newUser(t)
	line := "ksdft compare " + water + coarse + " --set solver.tolerance=1e-9 --strategies fast:tolerance=100,adap,back"
	unbroken := u.results(0, line)
	for range 2 {
		if status, log := u.interruptAfter("adap: iteration", syscall.SIGINT, line+" --out o"); testenv.Wrong(t, status != 130) ||
			testenv.Wrong(t, !strings.Contains(log, "the same command goes on")) {
			t.Fatalf("status %d: %s", status, log)
		}
		if u.sh(0, "ls o/*.ckpt"); strings.Count(u.read("o/finished.jsonl"), "\n") != 1 {
			t.Fatal("the finished strategy was not kept, or ran twice")
		}
	}
	resumed, again := u.results(0, line+" --out o"), u.results(0, line+" --out o")
	for i, want := range unbroken {
		if r := resumed[i]; testenv.Wrong(t, r.Iterations != want.Iterations) ||
			testenv.Wrong(t, r.Evaluations != want.Evaluations) ||
			testenv.Wrong(t, r.Residual != want.Residual) ||
			testenv.Wrong(t, again[i].Seconds != r.Seconds) {
			t.Errorf("resumed %+v\nunbroken %+v", r, want)
		}
	}
	if lines := strings.Count(u.read("o/water.adap.trace.csv"), "\n"); lines != unbroken[1].Iterations+2 {
		t.Errorf("the trace has %d lines", lines)
	}
}

// The journals were written by the releases of those formats, with these commands.
func TestReleasedJournalsResume(t *testing.T) {
	for _, format := range []string{"format1", "format2"} {
		u := newUser(t)
		u.sh(0, "cp "+testenv.Repository("e2e/testdata/format1/two.xyz")+" "+testenv.Repository("e2e/testdata/"+format)+"/*.jsonl .")
		cases := map[string]string{
			"run two.xyz --set frames=all":            "2/2: done before",
			"compare " + water + " --strategies fast": "kept from an earlier run",
		}
		if format == "format1" {
			cases["vib "+water] = "an earlier release"
		}
		for line, want := range cases {
			if out, log := u.sh(0, "ksdft "+line+coarse+" --out ."); !strings.Contains(out+log, want) {
				t.Errorf("%s: no %q in %s%s", line, want, out, log)
			}
		}
	}
}

func TestReleasedDisplacementsGiveTheSameSpectrum(t *testing.T) {
	u := newUser(t)
	u.sh(0, "cp "+testenv.Repository("e2e/testdata/format2/water.vib.jsonl")+" .")
	kept, line := u.read("water.vib.jsonl"), "ksdft vib "+water+pbe
	resumed, fresh := u.result(line+" --out ."), u.result(line+" --out fresh")
	for k, want := range fresh.Vibrations.Frequencies {
		u.near("frequency", resumed.Vibrations.Frequencies[k], want, 1)
	}
	if !strings.HasPrefix(u.read("water.vib.jsonl"), kept) {
		t.Error("the journal has lost lines")
	}
}

// That release ran these frames on an even lattice.
func TestFramesFromAnotherLatticeAreNotMixedIn(t *testing.T) {
	u := newUser(t)
	folder := testenv.Repository("e2e/testdata/format1")
	u.sh(0, "cp "+folder+"/two.xyz . && cp "+folder+"/two-draft.frames.jsonl two.frames.jsonl")
	for _, r := range u.results(0, "ksdft run two.xyz --set frames=all --set accuracy=draft --out .") {
		if testenv.Wrong(t, !r.notes("done again")) ||
			testenv.Wrong(t, r.Grid.Points > 50_000) {
			t.Errorf("%d points, notes %q", r.Grid.Points, r.Notes)
		}
	}
}

func TestReleasedCheckpointsOfAStretchedLatticeOpen(t *testing.T) {
	u, folder := newUser(t), testenv.Repository("e2e/testdata/checkpoints/")
	for _, version := range []string{"3", "4"} {
		r := u.result("ksdft run " + folder + "/h2.xyz --set grid.spacing=0.5bohr --set grid.radius=5bohr --set grid.order=6 --set grid.stretch=true" +
			" --restart " + folder + "/version" + version + ".ckpt")
		if u.near("energy", r.Energy.Total, -1.1385831, 1e-6); r.Iterations > 1 {
			t.Errorf("version %s: %d iterations", version, r.Iterations)
		}
	}
}

func TestAnInterruptedScanGoesOn(t *testing.T) {
	u := newUser(t)
	line := "ksdft relax " + water + pbe + " --set 'relax.scan=bond 1 2 from 0.9 to 1.2 in 4'"
	unbroken := u.results(0, line+" --out unbroken")
	for _, advised := range []bool{true, false} {
		u.sh(0, "rm -f water.*")
		status, log := u.interruptAfter("step   [3-9]", syscall.SIGINT, line)
		restart, kept := regexp.MustCompile(`--restart [\w.-]+`).FindString(log), u.read("water.scan.jsonl")
		if status != 130 || !advised {
			restart = ""
		}
		resumed := u.results(0, line+" --out . "+restart)
		if all := u.read("water.scan.jsonl"); testenv.Wrong(t, status != 130) ||
			testenv.Wrong(t, !strings.HasPrefix(all, kept)) ||
			testenv.Wrong(t, strings.Count(all, "\n") != 4) ||
			testenv.Wrong(t, strings.Count(u.read("water.scan.xyz"), "Properties") != 4) {
			t.Fatalf("status %d: %s\n%d points are kept", status, log, strings.Count(all, "\n"))
		}
		for k, want := range unbroken {
			u.near("energy", kcal*resumed[k].Energy.Total, kcal*want.Energy.Total, 0.02)
		}
		testenv.Slow(t)
	}
}

func TestDisplacementsAfterARelaxationAreNotDoneTwice(t *testing.T) {
	u := newUser(t)
	line := "ksdft relax --vib " + u.write("w.xyz", distortedWater) + pbe + " --out ."
	if status, log := u.interruptAfter("displacement", syscall.SIGINT, line+" --checkpoint c --threads 2"); status != 130 {
		t.Fatalf("status %d: %s", status, log)
	}
	first := u.result(line + " --restart c --threads 1")
	all := u.read("w.vib.jsonl")
	again := u.result(line + " --threads 3")
	if displacements := strings.Count(all, `"centre"`); testenv.Wrong(t, displacements > 9) ||
		testenv.Wrong(t, strings.Count(all, "\n") != displacements+1) ||
		testenv.Wrong(t, u.read("w.vib.jsonl") != all) {
		t.Errorf("%d displacements in %d lines", displacements, strings.Count(u.read("w.vib.jsonl"), "\n"))
	}
	u.near("frequency", again.Vibrations.Frequencies[0], first.Vibrations.Frequencies[0], 1e-6)
}

func TestEachFrameKeepsItsFiles(t *testing.T) {
	u := newUser(t)
	u.sh(0, "cp "+testenv.Repository("e2e/testdata/format1/two.xyz")+" .")
	for _, frame := range []string{"1", "2"} {
		u.result("ksdft relax two.xyz" + pbe + " --set accuracy=draft --set frames=" + frame)
	}
	if testenv.Wrong(t, u.read("two.relaxed.xyz") != u.read("two.frame2.relaxed.xyz")) ||
		testenv.Wrong(t, !strings.Contains(u.read("two.frame1.relaxed.xyz"), "frame=1")) {
		t.Error(u.read("two.frame1.relaxed.xyz"))
	}
}

// A limit on file sizes fails the large files, as a full disk does.
func TestAFileThatFailsEndsNoJob(t *testing.T) {
	u := newUser(t)
	for _, command := range []string{"relax --vib", "vib"} {
		r := u.results(1, "ulimit -f 50; ksdft "+command+" "+water+pbe+" --set accuracy=draft --checkpoint c --cube density")[0]
		if testenv.Wrong(t, !r.Converged) ||
			testenv.Wrong(t, len(r.Vibrations.Frequencies) != 3) {
			t.Errorf("%s: %+v", command, r)
		}
	}
}

func TestARelaxationThatIsCutShortStillReports(t *testing.T) {
	u := newUser(t)
	line := "ksdft relax " + u.write("w.xyz", distortedWater) + pbe + " --out o"
	if r := u.results(3, line+" --set solver.max_iterations=2")[0]; len(r.Charges) != 3 {
		t.Errorf("after a solve that failed, the charges are %v", r.Charges)
	}
	u.sh(0, "rm o/w.html")
	if status, log := u.interruptAfter("step", syscall.SIGINT, line+" --set relax.max_force=1e-12 > report"); status != 130 {
		t.Fatalf("status %d: %s", status, log)
	}
	for _, file := range []string{"report", "o/w.html"} {
		if !strings.Contains(strings.ToLower(u.read(file)), "not converged") {
			t.Errorf("%s does not say that the search is unfinished", file)
		}
	}
}
