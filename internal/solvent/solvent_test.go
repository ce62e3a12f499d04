package solvent

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"regexp"
	"slices"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/testenv"
	"ksdft/internal/units"
)

func named(t *testing.T, name string) Solvent {
	s, found := Find(name)
	if !found {
		t.Fatalf("no solvent %q", name)
	}
	return s
}

// respond is to point charges at fixed offsets from the atoms.
func respond(f *Field, atoms molecule.Atoms, offset molecule.Vector, charges ...float64) Response {
	v := make([]float64, len(f.Points))
	for k, point := range f.Points {
		for a, charge := range charges {
			v[k] += charge / point.Minus(atoms[a].Position.Plus(offset)).Norm()
		}
	}
	return f.Respond(v)
}

// Kirkwood's series for a unit charge at s from the centre of a sphere begins with Born's energy.
func TestAChargeInASphere(t *testing.T) {
	for _, name := range []string{"water", "hexane", "THF"} {
		for _, element := range []molecule.Element{hydrogen, chlorine} {
			s, atoms := named(t, name), molecule.Atoms{{Element: element}}
			radius, eps := s.Radius(element), s.Epsilon
			for _, share := range []float64{0, 0.3} {
				want := 0.0
				for l := 0.0; l < 20; l++ {
					want -= (l + 1) * (eps - 1) / ((l+1)*eps + l) * math.Pow(share, 2*l) / (2 * radius)
				}
				got := respond(s.Field(parallel.NewTeam(2), atoms, nil), atoms, molecule.Vector{0.6, 0, 0.8}.Times(share*radius), 1).Energy
				if !(math.Abs(got/want-1) <= 1e-3) {
					t.Errorf("%v in %s, off centre by %g: %.6f, want %.6f", element, name, share, got, want)
				}
			}
		}
	}
}

func inAngstrom(elements []molecule.Element, coordinates ...float64) (atoms molecule.Atoms) {
	for a, position := range molecule.Vectors(coordinates) {
		atoms = append(atoms, molecule.Atom{Element: elements[a], Position: position.Times(1 / units.AngstromPerBohr)})
	}
	return atoms
}

// The tangle has every kind of bond that has a tension.
func TestTheCDSGradientMatchesFiniteDifferences(t *testing.T) {
	atoms := inAngstrom([]molecule.Element{carbon, nitrogen, carbon, oxygen, oxygen, phosphorus, hydrogen, hydrogen},
		0, 0, 0, 1.17, 0.1, 0, -1.4, 0.4, 0.2, 2.1, 0.9, 0.3, -0.3, -1.2, 0.3, 0.9, -1.9, 1.2, -1.9, 1.2, -0.3, -1.2, -1.5, 0.1)
	for _, s := range []Solvent{named(t, "water"), named(t, "methanol")} {
		_, gradient := s.CDS(parallel.NewTeam(2), atoms)
		for a := range atoms {
			along := molecule.Vector{0.6, -0.48, 0.64}
			at := func(step float64) float64 {
				moved := slices.Clone(atoms)
				moved[a].Position = moved[a].Position.Plus(along.Times(step))
				energy, _ := s.CDS(parallel.NewTeam(2), moved)
				return energy
			}
			if want := (at(1e-4) - at(-1e-4)) / 2e-4; !(math.Abs(gradient[a].Dot(along)-want) <= 1e-8) {
				t.Errorf("%v, atom %d: %.10f, want %.10f", s, a+1, gradient[a].Dot(along), want)
			}
		}
	}
}

// Two equal spheres at a distance d each keep 2πr·(r + d/2).
func TestTwoFluorinesHaveTheirAnalyticArea(t *testing.T) {
	const r, d, tension = 1.87, 1.4, 38.18e-3
	energy, _ := named(t, "water").CDS(parallel.NewTeam(2), inAngstrom([]molecule.Element{fluorine, fluorine}, 0, 0, 0, 0.6*d, 0.8*d, 0))
	if got, want := energy*units.KcalPerHartree, tension*4*math.Pi*r*(r+d/2); !(math.Abs(got-want) <= 2e-3) {
		t.Errorf("%.4f kcal/mol, want %.4f", got, want)
	}
}

func TestEveryNameFindsItsOwnSolvent(t *testing.T) {
	for _, entry := range BuiltIn() {
		for _, name := range entry.Names() {
			if got := named(t, name); got != entry.Solvent {
				t.Errorf("%s is %v, not %v", name, got, entry.Solvent)
			}
		}
	}
	if testenv.Wrong(t, named(t, "H₂O") != named(t, "Water")) ||
		testenv.Wrong(t, named(t, "dimethylsulphoxide") != named(t, "dmso")) {
		t.Error("a spelling finds another solvent")
	}
}

func TestOnlyHalidesHaveHalogenicity(t *testing.T) {
	halide := regexp.MustCompile(`fluor|chlor|brom`)
	for _, s := range BuiltIn()[1:] {
		if testenv.Wrong(t, halide.MatchString(s.Name) != (s.Halogenicity > 0)) ||
			testenv.Wrong(t, !(s.Epsilon > 1 && s.Refraction > 1 && s.Tension > 0)) {
			t.Errorf("%+v", s)
		}
	}
}

func TestTheWholeMinnesotaTableIsBuiltIn(t *testing.T) {
	rows := testenv.Must(os.ReadFile(testenv.Shared(t, "reference/solvents.jsonl")))
	for line := range bytes.Lines(rows) {
		var row struct {
			Name         string
			Epsilon, N20 float64
			Tension      float64 `json:"gamma_cal_mol_A2"`
			Acidity      float64 `json:"acidity_alpha"`
			Basicity     float64 `json:"basicity_beta"`
			Aromaticity  float64 `json:"aromaticity_phi"`
		}
		if err := json.Unmarshal(line, &row); err != nil {
			t.Fatal(err)
		}
		got := named(t, row.Name)
		want := got
		want.Epsilon, want.Refraction, want.Tension = row.Epsilon, row.N20, row.Tension
		want.Acidity, want.Basicity, want.Aromaticity = row.Acidity, row.Basicity, row.Aromaticity
		if got != want && !got.Aqueous {
			t.Errorf("%+v, want %+v", got, want)
		}
	}
}
