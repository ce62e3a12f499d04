package ksdft_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"ksdft/internal/testenv"
)

// eachSource visits the Go files that the program is built from.
func eachSource(t *testing.T, visit func(file, text string)) {
	err := filepath.WalkDir(".", func(file string, _ fs.DirEntry, err error) error {
		file = filepath.ToSlash(file)
		isOurs := !strings.Contains(file, "/") || strings.HasPrefix(file, "cmd/") || strings.HasPrefix(file, "internal/")
		isForTests := regexp.MustCompile(`_test\.go$|/gen/|test/|/testenv/|/reference/`).MatchString(file)
		if err == nil && isOurs && !isForTests && strings.HasSuffix(file, ".go") {
			visit(file, string(testenv.Must(os.ReadFile(file))))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestImportsPointDownTheManualsList(t *testing.T) {
	table, _, _ := strings.Cut(string(testenv.Must(os.ReadFile("docs/architecture.md"))), "\n## ")
	rows := map[string]int{}
	for n, row := range regexp.MustCompile("(?m)^\\| `(.*?)` \\|").FindAllStringSubmatch(table, -1) {
		for name := range strings.SplitSeq(row[1], "`, `") {
			rows[name] = n
		}
	}
	rowOf := func(folder string) int {
		for ; strings.Contains(folder, "/") || folder == "."; folder = path.Dir(folder) {
			if row, found := rows[folder]; found {
				return row
			}
		}
		t.Fatalf("a package in %s is not on the list", folder)
		return 0
	}
	eachSource(t, func(file, text string) {
		own := rowOf(path.Dir(file))
		for _, imported := range testenv.Must(parser.ParseFile(token.NewFileSet(), file, text, parser.ImportsOnly)).Imports {
			if folder, isOurs := strings.CutPrefix(strings.Trim(imported.Path.Value, `"`), "ksdft/"); isOurs && rowOf(folder) < own {
				t.Errorf("%s imports %s", file, folder)
			}
		}
	})
}

func TestOnlyTheProgramSteersTheRuntime(t *testing.T) {
	steering := regexp.MustCompile(`runtime\.GC\b|debug\.(Set|Free)\w+|runtime\.GOMAXPROCS\([^0]|os\.Std(out|err)`)
	eachSource(t, func(file, text string) {
		if call := steering.FindString(text); call != "" && !strings.HasPrefix(file, "cmd/") {
			t.Errorf("%s has %s", file, call)
		}
	})
}
