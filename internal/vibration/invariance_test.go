package vibration

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/molecule"
	"ksdft/internal/molecule/moleculetest"
	"ksdft/internal/symmetry"
	"ksdft/internal/testenv"
	"ksdft/internal/units"
)

// harmonic is the exact quadratic surface of springs between all atoms, which fade with their length as bonds do.
// So what a test sees is the error of the shortcuts, and none of the step's.
func harmonic(atoms molecule.Atoms, stiffness func(i, j int) float64) Analysis {
	a := analysisOf(atoms, nil, nil, springs(atoms, 0, make([]float64, len(atoms))))
	for _, atom := range atoms {
		a.Masses = append(a.Masses, 2*float64(atom.Element))
	}
	change := func(positions []molecule.Vector) Response {
		r := Response{Forces: make([]molecule.Vector, len(atoms))}
		for i, atom := range atoms {
			move := positions[i].Minus(atom.Position)
			r.Dipole = r.Dipole.Plus(move.Times(1 / float64(atom.Element)))
			for j := 0; j < len(atoms) && move.Norm() > 0; j++ {
				if arm := atoms[j].Position.Minus(atom.Position); j != i {
					push := arm.Unit().Times(stiffness(i, j) * math.Exp(-arm.Norm()/2) * arm.Unit().Dot(move))
					r.Forces[j] = r.Forces[j].Plus(push)
					r.Forces[i] = r.Forces[i].Minus(push)
				}
			}
		}
		return r
	}
	return measuring(a, change)
}

// measuring gives an analysis what a step to some positions changes.
func measuring(a Analysis, change func([]molecule.Vector) Response) Analysis {
	a.Measure = func(displacements []Displacement) (changes []Response, err error) {
		for _, d := range displacements {
			changes = append(changes, change(d.Of(a.Atoms)))
		}
		return changes, nil
	}
	a.MeasureFar = func(geometries [][]molecule.Vector) (changes []Response, err error) {
		for _, positions := range geometries {
			changes = append(changes, change(positions))
		}
		return changes, nil
	}
	return a
}

func even(_, _ int) float64 { return 1 }

// squaresApart compares squares, in cm⁻², since a flat molecule's springs leave modes at zero.
func squaresApart(a, b Modes) (worst float64) {
	if len(a.Frequencies) != len(b.Frequencies) {
		return math.Inf(1)
	}
	for k, f := range a.Frequencies {
		worst = max(worst, math.Abs(f*math.Abs(f)-b.Frequencies[k]*math.Abs(b.Frequencies[k])))
	}
	return worst
}

func TestSymmetrySparesDisplacementsAndChangesNoMode(t *testing.T) {
	rng, spared := rand.New(rand.NewPCG(3, 34)), 0
	for _, group := range moleculetest.Groups() {
		for trial := range 12 {
			atoms, _ := moleculetest.Disguised(rng, group.Molecule(rng))
			if trial%2 == 0 {
				atoms = moleculetest.Rounded(atoms)
			} else {
				atoms = moleculetest.Rattled(rng, atoms, 3*equivalentWithin*math.Pow(rng.Float64(), 3))
			}
			quick := harmonic(atoms, even)
			if trial%3 == 0 {
				quick.Fixed = rng.Perm(len(atoms))[:1+rng.IntN(3)]
			}
			plain := quick
			plain.Obeys = func(symmetry.Group) bool { return false }
			got, want := testenv.Must(quick.Run()), testenv.Must(plain.Run())
			top := slices.Max(want.Modes.Frequencies)
			if apart := squaresApart(got.Modes, want.Modes); testenv.Wrong(t, !(apart < 0.004*top*top)) ||
				testenv.Wrong(t, got.Flaw != 0) {
				t.Fatalf("%s with %v fixed: flaw %g\n%.1f\n%.1f", group.Name, quick.Fixed, got.Flaw, got.Modes.Frequencies, want.Modes.Frequencies)
			}
			if ratio := floats.Sum(got.Modes.Intensities) / floats.Sum(want.Modes.Intensities); !(math.Abs(ratio-1) < 1e-3) {
				t.Fatalf("%s: the intensities' sum changes by a factor of %g", group.Name, ratio)
			}
			if got.Displacements < want.Displacements {
				spared++
			}
		}
	}
	if spared < 66 {
		t.Errorf("symmetry served only %d cases, under a quarter", spared)
	}
}

func TestAFreeEnergyIsTheSameInAnyDisguise(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 34))
	for _, group := range moleculetest.Groups() {
		for range 5 {
			atoms := group.Molecule(rng)
			want := testenv.Must(harmonic(atoms, even).Run())
			if want.Modes.Frequencies[0] < 20 { // it is flat, or nearly so
				continue
			}
			disguised, _ := moleculetest.Disguised(rng, atoms)
			got := testenv.Must(harmonic(moleculetest.Rounded(disguised), even).Run())
			if apart := (got.Thermo.Gibbs - want.Thermo.Gibbs) * units.KcalPerHartree; testenv.Wrong(t, !(math.Abs(apart) < 0.03)) ||
				testenv.Wrong(t, got.Thermo.PointGroup != want.Thermo.PointGroup) {
				t.Fatalf("%s and %s, %g kcal/mol apart", got.Thermo.PointGroup, want.Thermo.PointGroup, apart)
			}
		}
	}
}

func TestAHessianChecksItself(t *testing.T) {
	var atoms molecule.Atoms
	for _, corner := range []molecule.Vector{{1, 1, 1}, {1, -1, -1}, {-1, 1, -1}, {-1, -1, 1}} {
		atoms = append(atoms, molecule.Atom{Element: 15, Position: corner})
	}
	// One spring is stiffer, so the surface lacks the symmetry of the atoms.
	hidden := harmonic(atoms, func(i, j int) float64 { return []float64{1, 3, 1, 1, 1, 1}[i+j] })
	if s := testenv.Must(hidden.Run()); testenv.Wrong(t, s.Flaw != 0) ||
		testenv.Wrong(t, s.Displacements != 12) {
		t.Errorf("flaw %g from %d displacements", s.Flaw, s.Displacements)
	}
	// No energy has these forces.
	lopsided := harmonic(atoms, func(i, _ int) float64 { return float64(1 + i) })
	lopsided.Obeys = func(symmetry.Group) bool { return false }
	if s := testenv.Must(lopsided.Run()); !(s.Flaw > 0.1) {
		t.Errorf("flaw %g", s.Flaw)
	}
	// Each atom is tied to its place, which is symmetric and resists a rotation.
	tethered := harmonic(atoms, even)
	tethered.Measure = func(displacements []Displacement) (changes []Response, err error) {
		for _, d := range displacements {
			changes = append(changes, Response{Forces: make([]molecule.Vector, len(atoms))})
			changes[len(changes)-1].Forces[d.Atom] = d.Direction.Times(-0.3 * step)
		}
		return changes, nil
	}
	if s := testenv.Must(tethered.Run()); !(s.Flaw > 0.1) {
		t.Errorf("flaw %g", s.Flaw)
	}
	one := []Displacement{{Atom: 0, Direction: molecule.Vector{1}}}
	if _, err := differentiate(symmetry.Trivial(4), nil, one, testenv.Must(tethered.Measure(one))); err == nil {
		t.Error("atoms that nothing reached went unnoticed")
	}
}
