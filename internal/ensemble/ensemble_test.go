package ensemble

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/molecule/moleculetest"
	"ksdft/internal/testenv"
	"ksdft/internal/units"
)

func structureOf(atoms molecule.Atoms) Structure {
	s := Structure{Atoms: atoms, Multiplicity: 1}
	for _, atom := range atoms {
		s.Masses = append(s.Masses, atom.Element.Mass())
	}
	return s
}

func mirrored(atoms molecule.Atoms) molecule.Atoms {
	return atoms.At(molecule.Axes{{-1, 0, 0}, {0, 1, 0}, {0, 0, 1}}.Components(atoms.Positions()))
}

func TestTheSameStructureIsFoundInAnyDisguise(t *testing.T) {
	rng := rand.New(rand.NewPCG(39, 1))
	for _, group := range moleculetest.Groups() {
		for range 10 {
			atoms := group.Molecule(rng)
			same, _ := moleculetest.Disguised(rng, moleculetest.Rattled(rng, atoms, 0.2))
			image, _ := moleculetest.Disguised(rng, mirrored(atoms))
			other := slices.Clone(atoms)
			other[0].Position = other[0].Position.Plus(moleculetest.Direction(rng).Times(3))
			twins := Relaxed.Twins([]Structure{structureOf(atoms), structureOf(same), structureOf(moleculetest.Rounded(image)), structureOf(other)})
			if testenv.Wrong(t, twins[1] == nil) || testenv.Wrong(t, twins[2] == nil) || testenv.Wrong(t, twins[3] != nil && len(atoms) > 8) {
				t.Fatalf("%s: %v", group.Name, atoms)
			}
			for a, r := range twins[2].Carry(molecule.Centred(atoms.Positions())) {
				if off := r.Minus(molecule.Centred(image.Positions())[a]).Norm(); !(off < 2*Relaxed.Heavy) {
					t.Fatalf("%s: atom %d is carried %g bohr amiss", group.Name, a, off)
				}
			}
		}
	}
}

// peroxide has its torsion in degrees.
func peroxide(torsion float64) Structure {
	sin, cos := math.Sincos(torsion * math.Pi / 180)
	return structureOf(molecule.Atoms{
		{Element: 1, Position: molecule.Vector{1.8, 0, -0.3}},
		{Element: 8},
		{Element: 8, Position: molecule.Vector{0, 0, 2.8}},
		{Element: 1, Position: molecule.Vector{1.8 * cos, 1.8 * sin, 3.1}},
	})
}

func TestWhatTellsStructuresApart(t *testing.T) {
	heavy, triplet, higher := peroxide(60), peroxide(60), peroxide(60)
	heavy.Masses[0], triplet.Multiplicity, higher.Energy = 2.014, 3, 0.2/units.KcalPerHartree
	for name, other := range map[string]Structure{"torsion": peroxide(180), "isotope": heavy, "spin": triplet, "energy": higher} {
		if _, same := Relaxed.Same(peroxide(60), other); same {
			t.Errorf("another %s goes unnoticed", name)
		}
	}
	line := structureOf(molecule.Atoms{{Element: 8, Position: molecule.Vector{0, 0, -2}}, {Element: 6}, {Element: 8, Position: molecule.Vector{0, 0, 2}}})
	if testenv.Wrong(t, !Relaxed.IsChiral(peroxide(90))) ||
		testenv.Wrong(t, Relaxed.IsChiral(peroxide(180))) ||
		testenv.Wrong(t, Relaxed.IsChiral(line)) ||
		testenv.Wrong(t, Relaxed.IsChiral(structureOf(molecule.Atoms{{Element: 2}}))) {
		t.Error("chirality")
	}
}

func TestBoltzmannOfTwoLevels(t *testing.T) {
	const temperature, lowest = 300, -500
	kT := temperature / units.KelvinPerHartree
	weights, free := Boltzmann([]Level{{Energy: lowest + kT*math.Log(6), Degeneracy: 2}, {Energy: lowest, Degeneracy: 1}}, temperature)
	if testenv.Wrong(t, !(math.Abs(weights[0]-0.25) < 1e-9)) || testenv.Wrong(t, !(math.Abs(free-lowest+kT*math.Log(4.0/3)) < 1e-12)) {
		t.Error(weights, free)
	}
}

func TestImbalances(t *testing.T) {
	amount := func(count float64, charge int) Amount {
		return Amount{Count: count, Atoms: peroxide(0).Atoms, Masses: peroxide(0).Masses, Charge: charge}
	}
	if got := Imbalances([]Amount{amount(-1, 1), amount(1.0/3, 3), amount(2.0/3, 0)}); got != nil {
		t.Error(got)
	}
	want := []string{"2 H on the left and 4 on the right", "2 O on the left and 4 on the right", "a charge of 0 on the left and -2 on the right"}
	if got := Imbalances([]Amount{amount(-1, 0), amount(2, -1)}); !slices.Equal(got, want) {
		t.Error(got)
	}
}
