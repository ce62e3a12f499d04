package symmetry

import (
	"math"
	"os"
	"slices"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/molecule/formats"
	"ksdft/internal/testenv"
	"ksdft/internal/units"
)

func TestOrdersAndSymmetryNumbers(t *testing.T) {
	for name, want := range map[string][2]int{
		"water": {4, 2}, "methane": {24, 12}, "benzene": {24, 12}, "c60": {120, 60}, "nitrogen": {16, 2}, "aspirin": {1, 1},
	} {
		g := shipped(name)
		group := Find(g.Atoms, 0.01)
		if got := [2]int{len(group.Operations), group.RotationalNumber()}; got != want {
			t.Errorf("%s: order and σ are %v, want %v", name, got, want)
		}
		if g.Masses[1] = 2; name == "methane" && group.Keeping(g.Masses).RotationalNumber() != 3 {
			t.Errorf("CH3D has σ = %d", group.Keeping(g.Masses).RotationalNumber())
		}
	}
}

// orbitOf is all images of three unlike atoms under some maps.
func orbitOf(maps ...func(molecule.Vector) molecule.Vector) molecule.Atoms {
	atoms := molecule.Atoms{{Element: 1, Position: molecule.Vector{3, 0.7, 1.3}}, {Element: 2, Position: molecule.Vector{1, 4.1, 2.2}}, {Element: 3, Position: molecule.Vector{-2, 0.4, 5}}, {Element: 4, Position: molecule.Vector{6, 1.5, -3.7}}}
	for i := 0; i < len(atoms); i++ {
		for _, apply := range maps {
			image := molecule.Atom{Element: atoms[i].Element, Position: apply(atoms[i].Position)}
			if !slices.ContainsFunc(atoms, func(a molecule.Atom) bool { return a.Position.Minus(image.Position).Norm() < 1e-6 }) {
				atoms = append(atoms, image)
			}
		}
	}
	return atoms
}

func TestSchoenfliesSymbols(t *testing.T) {
	type operation = func(molecule.Vector) molecule.Vector
	about := func(fold, z float64) operation {
		sin, cos := math.Sincos(2 * math.Pi / fold)
		return func(v molecule.Vector) molecule.Vector {
			return molecule.Vector{cos*v[0] - sin*v[1], sin*v[0] + cos*v[1], z * v[2]}
		}
	}
	flip := func(v molecule.Vector) molecule.Vector { return molecule.Vector{v[0], -v[1], -v[2]} }
	mirror := func(v molecule.Vector) molecule.Vector { return molecule.Vector{v[0], -v[1], v[2]} }
	cycle := func(v molecule.Vector) molecule.Vector { return molecule.Vector{v[1], v[2], v[0]} }
	for want, maps := range map[string][]operation{
		"C1": {}, "Cs": {mirror}, "Ci": {about(2, -1)}, "C3": {about(3, 1)}, "S4": {about(4, -1)}, "S6": {about(6, -1)},
		"C2v": {about(2, 1), mirror}, "C2h": {about(2, 1), about(1, -1)}, "C3h": {about(3, -1)}, "C5v": {about(5, 1), mirror},
		"D2": {about(2, 1), flip}, "D2d": {about(4, -1), flip}, "D3d": {about(6, -1), flip}, "D2h": {about(2, 1), flip, mirror}, "D6h": {about(6, 1), flip, mirror},
		"T": {flip, cycle}, "Th": {mirror, cycle}, "Td": {about(4, -1), cycle}, "O": {about(4, 1), cycle}, "Oh": {about(4, 1), cycle, mirror},
	} {
		if got := Find(orbitOf(maps...), 0.01).Name(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestTheLatticeKeepsTheLargestRealGroup(t *testing.T) {
	for name, want := range map[string]string{"water": "C2v", "methane": "Td", "benzene": "D3d", "c60": "D3d", "nitrogen": "D4h", "aspirin": "C1"} {
		atoms := shipped(name).Atoms
		for a, atom := range atoms { // askew
			atoms[a].Position = molecule.Axes{{0.6, 0.8, 0}, {-0.48, 0.36, 0.8}, {0.64, -0.48, 0.6}}.Compose(atom.Position)
		}
		group := Find(atoms, 0.01)
		aligned := group.Align(atoms, 0.01, group.NaturalAxes(atoms.Positions()))
		if aligned.Name() != want {
			t.Errorf("%s: %s, want %s", name, aligned.Name(), want)
		}
		if want == "C1" {
			continue
		}
		squares := 0
		for _, irrep := range aligned.Irreps() {
			squares += irrep.Size() * irrep.Size()
		}
		if squares != aligned.Order() {
			t.Errorf("%s: the dimensions' squares sum to %d", name, squares)
		}
	}
}

func shipped(name string) formats.Geometry {
	text := string(testenv.Must(os.ReadFile(testenv.Repository("testdata/molecules/" + name + ".xyz"))))
	return testenv.Must(formats.Parse(formats.Source{Text: text, Unit: 1 / units.AngstromPerBohr}))
}
