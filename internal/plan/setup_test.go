package plan

import (
	"testing"

	"ksdft/internal/input"
	"ksdft/internal/parallel"
	"ksdft/internal/testenv"
)

func TestTheGridDoesNotDependOnTheNumberOfAtoms(t *testing.T) {
	want := testenv.Must(Prepare(parallel.NewTeam(2), testenv.Must(input.Parse("in.xyz", "C 0 0 0", nil))))
	for _, name := range []string{"inputs/c2.xyz", "molecules/c60.xyz"} {
		got := testenv.Must(Prepare(parallel.NewTeam(2), testenv.Must(input.Load(testenv.Repository("testdata/"+name), nil))))
		if got.Shape.Spacing != want.Shape.Spacing || got.Shape.Radius != want.Shape.Radius || got.Order != want.Order {
			t.Errorf("%s: spacing %g, radius %g", name, got.Shape.Spacing, got.Shape.Radius)
		}
	}
}
