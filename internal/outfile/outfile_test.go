package outfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ksdft/internal/fault"
	"ksdft/internal/testenv"
)

func TestFailedWriteKeepsTheOldFile(t *testing.T) {
	path, full := filepath.Join(t.TempDir(), "a"), errors.New("disk full")
	write := func(text string, failure error) error {
		return Write(path, func(w io.Writer) error {
			_, err := io.WriteString(w, text)
			return errors.Join(err, failure)
		})
	}
	if first, second := write("good", nil), write(strings.Repeat("bad", 1e6), full); testenv.Wrong(t, first != nil) ||
		testenv.Wrong(t, !errors.Is(second, full)) {
		t.Fatal(first, second)
	}
	if text, entries := testenv.Must(os.ReadFile(path)), testenv.Must(os.ReadDir(filepath.Dir(path))); testenv.Wrong(t, string(text) != "good") ||
		testenv.Wrong(t, len(entries) != 1) {
		t.Errorf("%.9q among %v", text, entries)
	}
	if testenv.Wrong(t, !fault.IsInput(Check(filepath.Join(path, "b")))) ||
		testenv.Wrong(t, !fault.IsInput(Check(filepath.Dir(path)))) ||
		testenv.Wrong(t, !fault.IsInput(CheckFolder(path))) {
		t.Error("an unwritable path passed its check")
	}
}

func TestSafeName(t *testing.T) {
	for name, want := range map[string]string{"../etc/x": "_._etc_x", `C:\a`: "C__a", "": "_", "a..b": "a._b", "-rf": "_rf", "β-alanine.v2": "β-alanine.v2"} {
		if got := SafeName(name); got != want {
			t.Errorf("%q became %q, want %q", name, got, want)
		}
	}
}

func TestOnlyADeadRunsPartialFileIsRemoved(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.ckpt")
	living := testenv.Must(Create(path))
	defer living.Discard()
	if err := os.WriteFile(path+".1.partial", []byte("cut short"), 0o600); err != nil {
		t.Fatal(err)
	}
	removeAbandoned(path)
	if left := testenv.Must(filepath.Glob(path + "*")); testenv.Wrong(t, len(left) != 1) ||
		testenv.Wrong(t, left[0] != living.file.Name()) {
		t.Errorf("left: %v", left)
	}
}
