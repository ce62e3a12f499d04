package molecule_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/molecule/moleculetest"
)

// extents are the atoms' largest distances along each axis, which the lattice's own symmetry cannot change.
func extents(atoms molecule.Atoms) (sums molecule.Vector) {
	positions := molecule.Centred(atoms.Positions())
	for _, p := range molecule.StandardAxes(positions).Components(positions) {
		for axis, x := range p {
			sums[axis] = max(sums[axis], math.Abs(x))
		}
	}
	slices.SortFunc(sums[:], cmp.Compare)
	return sums
}

func TestStandardAxesRotateWithAMolecule(t *testing.T) {
	rng := rand.New(rand.NewPCG(35, 3))
	for _, group := range moleculetest.Groups() {
		atoms := group.Molecule(rng)
		disguised, _ := moleculetest.Disguised(rng, atoms)
		want, got := extents(atoms), extents(moleculetest.Rounded(disguised))
		if !(got.Minus(want).Norm() <= 0.05) {
			t.Errorf("%s: extents %.3f, want %.3f", group.Name, got, want)
		}
	}
}
