package journal

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ksdft/internal/comm"
	"ksdft/internal/comm/commtest"
	"ksdft/internal/fault"
	"ksdft/internal/parallel"
	"ksdft/internal/testenv"
)

func fileWith(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "job.jsonl")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

const (
	first   = `{"format_version":3,"key":"a","piece":1}` + "\n"
	another = `{"format_version":3,"key":"other","piece":9}` + "\n"
)

func TestWhatAFileGives(t *testing.T) {
	for name, c := range map[string]struct {
		text          string
		piece, oldest int
	}{
		"nothing":                  {oldest: 3},
		"a piece":                  {text: another + first, piece: 1, oldest: 3},
		"the later of two":         {text: first + `{"format_version":3,"key":"a","piece":2}`, piece: 2, oldest: 3},
		"the one before a cut":     {text: first + `{"format_version":3,"key":"a","pie`, piece: 1, oldest: 3},
		"no piece of another type": {text: `{"format_version":3,"key":"a","piece":"text"}`, oldest: 3},
		"an earlier release's":     {text: `{"format_version":1,"key":"a","piece":4}` + "\n" + another, piece: 4, oldest: 1},
	} {
		path := fileWith(t, c.text)
		commtest.Run(2, func(ranks parallel.Team) {
			j := testenv.Must(Open[int](ranks, path))
			if piece, _ := j.Find("missing", "a"); piece != c.piece {
				t.Errorf("%s: rank %d has %d, want %d", name, ranks.Rank(), piece, c.piece)
			}
			if j.Oldest() != c.oldest {
				t.Errorf("%s: the oldest format is %d, want %d", name, j.Oldest(), c.oldest)
			}
			if err := j.Add("b", 7); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		})
		if piece, _ := testenv.Must(Open[int](comm.Single{}, path)).Find("b"); piece != 7 {
			t.Errorf("%s: a piece that was added after it comes back as %d", name, piece)
		}
	}
}

func TestALaterFormatIsRefusedByItsLine(t *testing.T) {
	_, err := Open[int](comm.Single{}, fileWith(t, first+`{"format_version":99}`))
	if !fault.IsInput(err) {
		t.Fatalf("got %v", err)
	}
	if !strings.Contains(err.Error(), "job.jsonl:2") {
		t.Error(err)
	}
}

func TestForgettingLeavesOtherJobsTheirPieces(t *testing.T) {
	for text, want := range map[string]string{first: "", first + another: another} {
		path := fileWith(t, text)
		j := testenv.Must(Open[int](comm.Single{}, path))
		j.Find("a")
		if err := j.Forget(); err != nil {
			t.Fatal(err)
		}
		left, err := os.ReadFile(path)
		if string(left) != want {
			t.Errorf("%q is left of %q", left, text)
		}
		if os.IsNotExist(err) != (want == "") {
			t.Errorf("reading what is left of %q: %v", text, err)
		}
	}
}
