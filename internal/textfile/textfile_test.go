package textfile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"ksdft/internal/fault"
	"ksdft/internal/testenv"
)

func TestDecode(t *testing.T) {
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252, utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		data, err := e.NewEncoder().Bytes([]byte("1\r\nin Å\rH\u00a00 0 0"))
		if got := Decode(data); testenv.Wrong(t, err != nil) ||
			testenv.Wrong(t, got != "1\nin Å\nH 0 0 0") {
			t.Errorf("%v: %q, %v", e, got, err)
		}
	}
}

func TestStrayByteSparesTheRest(t *testing.T) {
	if got := Decode([]byte("\xe9 −1 Å")); got != "é -1 Å" {
		t.Errorf("%q", got)
	}
}

func TestNumber(t *testing.T) {
	for text, want := range map[string]float64{"1.0D-3": 1e-3, "2.1*^-6": 2.1e-6, "0.57-104": 0.57e-104, "-.5+100": -0.5e100, "+3": 3, "1E2": 100, "–2": -2} {
		if got, ok := Number(text); testenv.Wrong(t, !ok) ||
			testenv.Wrong(t, got != want) {
			t.Errorf("%s: %v, %v", text, got, ok)
		}
	}
	for _, text := range []string{"", "NaN", "inf", "1e999", "0x10", "1_000", "1,5", "1.2-3.4", "1.5-2", "2020-104", "-", "****"} {
		if got, ok := Number(text); ok {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}

func TestReadRefuses(t *testing.T) {
	dir := t.TempDir()
	binary, huge := filepath.Join(dir, "a.zip"), filepath.Join(dir, "huge")
	for _, path := range []string{binary, huge} {
		if err := os.WriteFile(path, []byte("PK\x03\x04\x00\x00abc"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.Truncate(huge, MaxBytes+1); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{binary: "not a text file", huge: "over the limit", dir: "cannot be read", filepath.Join(dir, "none"): "cannot be read"} {
		if _, err := Read(path); testenv.Wrong(t, !fault.IsInput(err)) ||
			testenv.Wrong(t, !strings.Contains(err.Error(), want)) ||
			testenv.Wrong(t, !strings.Contains(err.Error(), path)) {
			t.Errorf("%s: %v", path, err)
		}
	}
}
