// Package testenv lets tests skip what a machine lacks. With KSDFT_FULL set, as in CI,
// the slow tests run too and nothing may be missing.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func full() bool { return os.Getenv("KSDFT_FULL") != "" }

// Slow skips a test that takes more than a few seconds.
func Slow(t testing.TB) {
	t.Helper()
	if !full() {
		t.Skip("slow: set KSDFT_FULL=1")
	}
}

// Long skips a measurement that is too long even for CI.
func Long(t testing.TB) {
	t.Helper()
	if os.Getenv("KSDFT_LONG") == "" {
		t.Skip("takes minutes: run make bench-validation")
	}
}

// Missing skips the test, or fails it in a full run.
func Missing(t testing.TB, what string) {
	t.Helper()
	if full() {
		t.Fatalf("needs %s", what)
	}
	t.Skipf("needs %s", what)
}

// Repository is the path of a file of this repository. A test starts in its package's folder.
func Repository(path string) string {
	root := Must(os.Getwd())
	for root != filepath.Dir(root) {
		if _, err := os.Stat(filepath.Join(root, "go.mod")); err == nil {
			break
		}
		root = filepath.Dir(root)
	}
	return filepath.Join(root, path)
}

// File returns path if it exists.
func File(t testing.TB, path string) string {
	t.Helper()
	if _, err := os.Stat(path); err != nil {
		Missing(t, path)
	}
	return path
}

// Shared is the path of a third-party file under ../shared.
func Shared(t testing.TB, name string) string {
	t.Helper()
	return File(t, Repository(filepath.Join("..", "shared", name)))
}

// Pseudo is the path of a third-party pseudopotential under ../shared/pseudo.
func Pseudo(t testing.TB, name string) string {
	t.Helper()
	return Shared(t, filepath.Join("pseudo", name))
}

// Program returns the path of a program.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, name)
	}
	return path
}

// Must unwraps a result that a test cannot go on without.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Wrong returns a condition, and if that holds, logs its line of the source. So a test with several says which has failed.
func Wrong(t testing.TB, condition bool) bool {
	t.Helper()
	if condition {
		t.Log("wrong:", callersLine())
	}
	return condition
}

// callersLine is the argument on the line that called Wrong, if the test runs within the repository.
func callersLine() string {
	_, file, line, _ := runtime.Caller(2)
	if !filepath.IsAbs(file) { // it was built with -trimpath
		file = Repository(strings.TrimPrefix(file, "ksdft/"))
	}
	source, _ := os.ReadFile(file)
	lines := strings.Split(string(source), "\n")
	if line > len(lines) {
		return "the condition on this line"
	}
	_, call, _ := strings.Cut(lines[line-1], "Wrong(")
	_, condition, _ := strings.Cut(call, ", ")
	return condition[:max(strings.LastIndex(condition, ")"), 0)]
}
