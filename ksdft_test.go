package ksdft_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"testing"

	"ksdft"
	"ksdft/internal/testenv"
)

const (
	hydrogen = "H 0 0 0\nH 0 0 0.74"
	water    = "O 0 0 0\nH 0 0.76 0.59\nH 0 -0.76 0.59"
)

func small(atoms string, settings ...string) *ksdft.Job {
	return testenv.Must(ksdft.Parse("in.xyz", atoms, append(settings, "accuracy=draft", "grid.radius=6bohr")...))
}

// `make test-race` runs this under the race detector. One of the jobs also runs twice.
func TestJobsRunAtOnceAsTheyDoAlone(t *testing.T) {
	hybrid := small(water, "xc=wb97m-v", "solvent=water", "solver.tolerance=0.02")
	jobs := []*ksdft.Job{hybrid, small(hydrogen, "forces=true"), hybrid}
	energyOf := func(job *ksdft.Job) float64 {
		return testenv.Must(ksdft.Run(context.Background(), job, ksdft.Options{Threads: 2})).Energy.Total
	}
	together := make([]float64, len(jobs))
	var group sync.WaitGroup
	for n, job := range jobs {
		group.Go(func() { together[n] = energyOf(job) })
	}
	group.Wait()
	if together[0] != together[2] {
		t.Errorf("the same job has %.12f and %.12f Ha", together[0], together[2])
	}
	if alone := energyOf(jobs[1]); together[1] != alone {
		t.Errorf("%.12f Ha, and %.12f alone", together[1], alone)
	}
}

func TestEveryFieldIsOneOfTheJSONs(t *testing.T) {
	result := testenv.Must(ksdft.Vibrate(context.Background(), small(hydrogen, "xc=pbe"), ksdft.Options{}))
	var ours, programs map[string]any
	if err := errors.Join(json.Unmarshal(testenv.Must(json.Marshal(result)), &ours), json.Unmarshal(result.JSON, &programs)); err != nil {
		t.Fatal(err)
	}
	var compare func(path string, ours, programs any)
	compare = func(path string, ours, programs any) {
		object, isObject := ours.(map[string]any)
		if !isObject && !reflect.DeepEqual(ours, programs) {
			t.Errorf("%s is %v, and in the JSON %v", path, ours, programs)
		}
		for name, member := range object {
			compare(path+"."+name, member, programs.(map[string]any)[name])
		}
	}
	compare("result", ours, programs)
}

func TestFilesAreWrittenOnlyToOut(t *testing.T) {
	t.Chdir(t.TempDir())
	job, lines := small(hydrogen, "xc=pbe"), 0
	testenv.Must(ksdft.RelaxAndVibrate(context.Background(), job, ksdft.Options{Progress: func(string) { lines++ }}))
	if files := testenv.Must(os.ReadDir(".")); len(files) > 0 {
		t.Errorf("it wrote %v", files)
	}
	if lines == 0 {
		t.Error("it showed no progress")
	}
	testenv.Must(ksdft.Relax(context.Background(), job, ksdft.Options{Out: "results"}))
	testenv.Must(os.Stat(filepath.Join("results", "in.relaxed.xyz")))
}

func TestErrorsTellTheirKind(t *testing.T) {
	cancelled, cancel := context.WithCancel(context.Background())
	cancel()
	is := func(target error) func(error) bool { return func(err error) bool { return errors.Is(err, target) } }
	for name, c := range map[string]struct {
		ctx       context.Context
		job       *ksdft.Job
		options   ksdft.Options
		isKind    func(error) bool
		hasResult bool
	}{
		"no job":           {isKind: ksdft.IsInputError},
		"an empty job":     {job: &ksdft.Job{}, isKind: ksdft.IsInputError},
		"negative threads": {job: small(hydrogen), options: ksdft.Options{Threads: -1}, isKind: ksdft.IsInputError},
		"too little room":  {job: small(hydrogen), options: ksdft.Options{Memory: 1e6}, isKind: ksdft.IsInputError},
		"a homeless cube":  {job: small(hydrogen, "cube=homo"), isKind: ksdft.IsInputError},
		"cancelled":        {ctx: cancelled, job: small(hydrogen), isKind: is(context.Canceled)},
		"not converged":    {job: small(water, "solver.max_iterations=1"), isKind: is(ksdft.ErrNotConverged), hasResult: true},
		"a panic": {
			job: small(hydrogen, "charge=1"), options: ksdft.Options{Progress: func(string) { panic("the caller's") }},
			isKind: func(err error) bool { return err != nil && strings.Contains(err.Error(), "the caller's") },
		},
	} {
		if c.ctx == nil {
			c.ctx = context.Background()
		}
		result, err := ksdft.Run(c.ctx, c.job, c.options)
		if !c.isKind(err) {
			t.Errorf("%s: %v", name, err)
		}
		if c.hasResult != (result != nil) {
			t.Errorf("%s: the result is %v", name, result)
		}
	}
	if _, err := ksdft.Scan(context.Background(), small(hydrogen), ksdft.Options{}); !ksdft.IsInputError(err) {
		t.Errorf("a scan of nothing: %v", err)
	}
}

// The module and its program are those of docs/library.md.
func TestAnotherModuleImportsIt(t *testing.T) {
	testenv.Slow(t)
	repository := testenv.Repository(".")
	_, source, _ := strings.Cut(string(testenv.Must(os.ReadFile("docs/library.md"))), "```go\n")
	source, _, _ = strings.Cut(source, "```")
	t.Chdir(t.TempDir())
	if err := errors.Join(os.WriteFile("main.go", []byte(source), 0o600), os.WriteFile("water.xyz", []byte(water), 0o600)); err != nil {
		t.Fatal(err)
	}
	var out []byte
	for _, arguments := range [][]string{{"mod", "init", "example"}, {"mod", "edit", "-replace", "ksdft=" + repository}, {"mod", "tidy"}, {"run", "."}} {
		var err error
		if out, err = exec.Command("go", arguments...).CombinedOutput(); err != nil {
			t.Fatalf("go %v: %v\n%s", arguments, err, out)
		}
	}
	var energy float64
	if _, err := fmt.Sscan(string(out), &energy); testenv.Wrong(t, err != nil) ||
		testenv.Wrong(t, !(math.Abs(energy+17.3237) <= 1e-3)) {
		t.Errorf("it printed %s", out)
	}
}

func TestExamplesMatchTheirFiles(t *testing.T) {
	for _, path := range testenv.Must(filepath.Glob("testdata/molecules/*.yaml")) {
		text, _ := ksdft.Example(strings.TrimSuffix(filepath.Base(path), ".yaml"))
		if !reflect.DeepEqual(testenv.Must(ksdft.Parse(path, text)), testenv.Must(ksdft.Load(path))) {
			t.Errorf("%s differs from its example", path)
		}
	}
}
