package testenv

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// eachIf visits those of all tests.
func eachIf(t *testing.T, visit func(statement *ast.IfStmt, place token.Position)) {
	files := token.NewFileSet()
	err := filepath.WalkDir(Repository("."), func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(files, path, nil, 0)
		if err != nil {
			return err
		}
		for node := range ast.Preorder(file) {
			if statement, isIf := node.(*ast.IfStmt); isIf {
				visit(statement, files.Position(statement.Pos()))
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

// wrapped is the condition that a call of Wrong takes, or nil.
func wrapped(e ast.Expr) ast.Expr {
	if call, isCall := e.(*ast.CallExpr); isCall && strings.HasSuffix(types.ExprString(call.Fun), "Wrong") {
		return call.Args[1]
	}
	return nil
}

// A test that fails if Abs(x) > tolerance passes on NaN. !(Abs(x) <= tolerance) does not.
func TestNoBoundPassesOnNaN(t *testing.T) {
	size := regexp.MustCompile(`^math\.Abs\(|\.Norm\(`)
	eachIf(t, func(statement *ast.IfStmt, place token.Position) {
		var check func(condition ast.Expr)
		check = func(condition ast.Expr) {
			switch x, _ := ast.Unparen(condition).(*ast.BinaryExpr); {
			case wrapped(condition) != nil:
				check(wrapped(condition))
			case x == nil:
			case x.Op == token.LOR || x.Op == token.LAND:
				check(x.X)
				check(x.Y)
			case (x.Op == token.GTR || x.Op == token.GEQ) && size.MatchString(types.ExprString(x.X)):
				t.Errorf("%v: %s passes on NaN", place, types.ExprString(x))
			}
		}
		check(statement.Cond)
	})
}

func TestAFailureSaysWhichOfItsConditionsFailed(t *testing.T) {
	failing := regexp.MustCompile(`^[\w.]+\.(Error|Fatal)f?\(`)
	eachIf(t, func(statement *ast.IfStmt, place token.Position) {
		either, _ := statement.Cond.(*ast.BinaryExpr)
		if either == nil || either.Op != token.LOR || len(statement.Body.List) == 0 {
			return
		}
		if first, isCall := statement.Body.List[0].(*ast.ExprStmt); isCall && failing.MatchString(types.ExprString(first.X)) && wrapped(either.Y) == nil {
			t.Errorf("%v: give each condition its own check, or put it through Wrong", place)
		}
	})
}

type logger struct {
	testing.TB
	text string
}

func (l *logger) Log(args ...any) { l.text += fmt.Sprintln(args...) }

func TestWrongQuotesTheConditionThatHolds(t *testing.T) {
	l, atoms := &logger{TB: t}, 2
	failed := Wrong(l, atoms < 1) ||
		Wrong(l, min(atoms, 5) != 3)
	if !failed {
		t.Error("no condition held")
	}
	if l.text != "wrong: min(atoms, 5) != 3\n" {
		t.Errorf("it logged %q", l.text)
	}
}
