package grid

import (
	"errors"
	"math"
	"slices"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/symmetry"
	"ksdft/internal/testenv"
)

// octahedral has all the cube's 48 operations.
func octahedral() symmetry.Aligned {
	var atoms molecule.Atoms
	for _, axis := range molecule.PlainAxes {
		atoms = append(atoms, molecule.Atom{Element: 1, Position: axis}, molecule.Atom{Element: 1, Position: axis.Times(-1)})
	}
	return symmetry.Find(atoms, 0.01).Align(atoms, 0.01, []molecule.Axes{molecule.PlainAxes})
}

func TestASymmetricFieldIsKnownFromTheFirstPoints(t *testing.T) {
	g := testenv.Must(New(testenv.Must(NewShape([]molecule.Vector{{}}, 0.2, 3)), 4, parallel.NewTeam(2)))
	orbits := testenv.Must(g.NewOrbits(octahedral()))
	if orbits.Firsts.Rows > g.Rows/24 {
		t.Errorf("%d orbits for %d points", orbits.Firsts.Rows, g.Rows)
	}
	onFirsts := orbits.Firsts.NewField()
	for o := range orbits.Firsts.Rows {
		onFirsts[o] = gaussian(orbits.Firsts.Position(o))
	}
	for p, got := range orbits.Spread(onFirsts)[:g.Rows] {
		if want := gaussian(g.Position(p)); !(math.Abs(got/want-1) <= 1e-12) {
			t.Fatalf("%g at %v, want %g", got, g.Position(p), want)
		}
	}
}

func TestAnOrbitHasAsManyPointsAsItsStabiliserLeaves(t *testing.T) {
	g := testenv.Must(New(testenv.Must(NewShape([]molecule.Vector{{}}, 0.4, 3)), 4, parallel.NewTeam(2)))
	orbits := testenv.Must(g.NewOrbits(octahedral()))
	for o := range orbits.Firsts.Rows {
		points := slices.Compact(slices.Sorted(slices.Values(orbits.Of(o))))
		if staying := orbits.StabiliserOrder(o); len(points)*staying != 48 {
			t.Fatalf("%d points and %d operations in the stabiliser at %v", len(points), staying, orbits.Firsts.Position(o))
		}
	}
}

func TestADomainWithoutTheSymmetryHasNoOrbits(t *testing.T) {
	g := testenv.Must(New(lumpy(), 4, parallel.NewTeam(2)))
	if _, err := g.NewOrbits(octahedral()); !errors.Is(err, ErrAsymmetric) {
		t.Errorf("got %v", err)
	}
}
