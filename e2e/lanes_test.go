package e2e

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"ksdft/internal/testenv"
)

var neededMegabytes = regexp.MustCompile(`needs about ([\d.]+) MB`)

// megabytesFor is what a job's refusal asks for.
func (u user) megabytesFor(line string) float64 {
	_, refusal := u.sh(2, line+" --memory 1MB")
	return testenv.Must(strconv.ParseFloat(neededMegabytes.FindStringSubmatch(refusal)[1], 64))
}

func memoryFlag(megabytes float64) string { return fmt.Sprintf(" --memory %dMB", int(megabytes)+1) }

// untimed has all that must be the same in another run.
func untimed(results ...result) []result {
	for i := range results {
		results[i].Seconds, results[i].Version = 0, ""
	}
	return results
}

func TestTheDigitsDoNotDependOnHowManyRunAtOnce(t *testing.T) {
	u := newUser(t)
	hydride := u.write("hydride.xyz", "Li 0 0 0\nH 0.4 0.7 1.4")
	for _, job := range []string{
		"vib " + water + coarse,
		"vib " + hydride + pbe + " --set accuracy=draft --set solvent=water",
		"run " + u.write("o.xyz", "O 0 0 0") + pbe + coarse + " --set multiplicity=auto",
	} {
		line := "rm -f ./*.finished.jsonl; ksdft " + job + " --threads 3"
		beside, inTurn := u.result(line), u.result(line+memoryFlag(u.megabytesFor(line)))
		if !reflect.DeepEqual(untimed(beside), untimed(inTurn)) {
			t.Errorf("%s:\n%+v\n%+v", job, beside, inTurn)
		}
	}
}

// mixedFiles begin with the slowest, and have a bad one, two of one name, and frames.
func (u user) mixedFiles() (paths []string) {
	const hydrogen = "2\n\nH 0 0 0\nH 0 0 %g\n"
	u.sh(0, "mkdir other")
	u.write("scan.xyz", fmt.Sprintf(hydrogen+hydrogen+hydrogen+hydrogen, 0.6, 0.0, 0.8, 0.9))
	return []string{
		shipped("methanol.xyz"),
		u.write("h2.xyz", fmt.Sprintf(hydrogen, 0.7)),
		u.write("bad.xyz", "Xx 0 0 0"),
		u.write("other/h2.xyz", fmt.Sprintf(hydrogen, 0.75)),
		u.write("frames.yaml", "geometry: scan.xyz\nframes: all\n"),
		u.write("he.xyz", "He 0 0 0"),
	}
}

func TestFilesAndFramesComeInOrderAsIfRunInTurn(t *testing.T) {
	u := newUser(t)
	paths, flags := u.mixedFiles(), coarse+" --threads 2 --cube density"
	var inTurn []result
	var logs string
	for i, path := range paths {
		status, line := []int{0, 0, 2, 0, 2, 0}[i], "ksdft run "+path+flags
		inTurn = append(inTurn, u.results(status, line)...)
		_, log := u.sh(status, line+" --quiet")
		logs += log
	}
	u.sh(0, "rm *.cube")
	line := "ksdft run " + strings.Join(paths, " ") + flags
	if beside := u.results(2, line); !reflect.DeepEqual(untimed(beside...), untimed(inTurn...)) {
		t.Errorf("side by side:\n%+v\nin turn:\n%+v", beside, inTurn)
	}
	if _, log := u.sh(2, line+" --quiet"); log != logs {
		t.Errorf("side by side:\n%s\nin turn:\n%s", log, logs)
	}
	if u.read("h2.density.cube") == u.read("h2-2.density.cube") {
		t.Error("two jobs of one name wrote the same cube")
	}
	_, log := u.sh(2, line)
	var labels []string
	for text := range strings.Lines(log) {
		if label, _, isIteration := strings.Cut(text, ": iteration"); isIteration {
			labels = append(labels, label)
		}
	}
	if want := []string{"methanol", "h2", "frames 1/4", "frames 3/4", "frames 4/4", "he"}; !slices.Equal(slices.Compact(labels), want) {
		t.Errorf("the progress is mixed:\n%s", log)
	}
}

func TestTheDefaultThreadsHeedTheScheduler(t *testing.T) {
	u := newUser(t)
	helium := " ksdft run " + u.write("he.xyz", "He 0 0 0") + coarse
	for line, want := range map[string]int{
		"OMP_NUM_THREADS=1" + helium:                  1,
		"SLURM_CPUS_PER_TASK=1" + helium:              1,
		"OMP_NUM_THREADS=1" + helium + " --threads 5": 5,
	} {
		if got := u.result(line).Threads; got != want {
			t.Errorf("%s: %d threads", line, got)
		}
	}
}

func TestManyThreadsGiveTheResultOfOne(t *testing.T) {
	u := newUser(t)
	line := "ksdft run " + shipped("methanol.xyz") + " --set xc=pbe0 --set accuracy=draft --set forces=true --set solver.tolerance=1e-4"
	one, many := u.result(line+" --threads 1"), u.result(line+" --threads 16")
	u.near("energy", many.Energy.Total, one.Energy.Total, 1e-6)
	for a, force := range one.Forces {
		u.near("force", many.Forces[a].Minus(force).Norm(), 0, 1e-5)
	}
	// The projection runs the same loops.
	if imagined := u.result("KSDFT_PROJECT=1 " + line + " --threads 16"); !reflect.DeepEqual(untimed(imagined), untimed(many)) {
		t.Errorf("imagined threads give %+v, and real ones %+v", imagined, many)
	}
}

func TestFrequenciesHardlyDependOnTheThreads(t *testing.T) {
	u := newUser(t)
	line := "ksdft vib " + water + pbe + " --set solvent=water --threads "
	one, two := u.result(line+"1 --out one"), u.result(line+"2 --out two")
	for k, frequency := range one.Vibrations.Frequencies {
		u.near("a frequency", two.Vibrations.Frequencies[k], frequency, 1)
	}
}
