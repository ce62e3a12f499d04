package symmetry

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/molecule/moleculetest"
	"ksdft/internal/testenv"
)

// closed reports that every product of two operations is one of them, in space and among the atoms.
func closed(g Group) bool {
	probe := molecule.Vector{0.3, 0.5, 0.8}
	for _, a := range g.Operations {
		for _, b := range g.Operations {
			if !slices.ContainsFunc(g.Operations, func(product Operation) bool {
				return product.Apply(probe).Minus(a.Apply(b.Apply(probe))).Norm() < 1e-9 &&
					slices.EqualFunc(product.Image, b.Image, func(image, between int) bool { return image == a.Image[between] })
			}) {
				return false
			}
		}
	}
	return true
}

func summary(g Group) string {
	return fmt.Sprintf("%s of order %d with σ = %d", g.Name(), len(g.Operations), g.RotationalNumber())
}

// Distortions of about the tolerance are those that pass some operations and fail others.
func TestRoughGeometriesGiveOneGroupHoweverTheyLie(t *testing.T) {
	const tolerance = 0.04
	rng := rand.New(rand.NewPCG(1, 34))
	for _, parent := range moleculetest.Groups() {
		for range 25 {
			exact := parent.Molecule(rng)
			whole := Find(exact, 1e-6)
			if summary(whole) != summary(Find(exact, 0.01)) { // it has nearly more, by chance
				continue
			}
			rough := moleculetest.Rattled(rng, exact, 3*tolerance*rng.Float64())
			g := Find(rough, tolerance)
			if !closed(g) {
				t.Fatalf("from %s: %s is no group\n%v", parent.Name, summary(g), rough)
			}
			r := molecule.Centred(rough.Positions())
			for a, ideal := range g.Symmetrised(r) {
				if !(ideal.Minus(r[a]).Norm() < 1.05*tolerance) {
					t.Fatalf("from %s: %s moves an atom by %g", parent.Name, summary(g), ideal.Minus(r[a]).Norm())
				}
			}
			disguised, _ := moleculetest.Disguised(rng, rough)
			if other := Find(disguised, tolerance); summary(other) != summary(g) {
				t.Fatalf("from %s: %s, and rotated and renumbered %s\n%v", parent.Name, summary(g), summary(other), rough)
			}
			disguised, _ = moleculetest.Disguised(rng, exact)
			if rounded := Find(moleculetest.Rounded(disguised), 4e-3); summary(rounded) != summary(whole) {
				t.Fatalf("%s, and rounded %s\n%v", summary(whole), summary(rounded), exact)
			}
		}
	}
}

func TestNearlyStraightChainsGiveAGroup(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 34))
	line := molecule.Atoms{{Element: 1, Position: molecule.Vector{-3.1}}, {Element: 6, Position: molecule.Vector{-1.1}}, {Element: 6, Position: molecule.Vector{1.1}}, {Element: 1, Position: molecule.Vector{3.1}}}
	seen := map[string]bool{}
	for range 500 {
		rough := moleculetest.Rattled(rng, line, 0.2*rng.Float64())
		disguised, _ := moleculetest.Disguised(rng, rough)
		g, other := Find(rough, 0.04), Find(disguised, 0.04)
		if seen[g.Name()] = true; testenv.Wrong(t, !closed(g)) ||
			testenv.Wrong(t, summary(g) != summary(other)) {
			t.Fatalf("%s and %s\n%v", summary(g), summary(other), rough)
		}
	}
	if testenv.Wrong(t, !seen["Dinfh"]) ||
		testenv.Wrong(t, !seen["Cinfv"]) ||
		testenv.Wrong(t, !seen["Cs"]) {
		t.Errorf("the cases reach only %v", seen)
	}
}
