package solvent

import (
	"math"
	"math/rand/v2"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/molecule/moleculetest"
	"ksdft/internal/parallel"
)

func TestTheCavityRotatesWithTheAtomsWhateverTheirOrder(t *testing.T) {
	rng, water := rand.New(rand.NewPCG(35, 3)), named(t, "water")
	energy := func(atoms molecule.Atoms) float64 {
		var charges []float64
		for _, atom := range atoms {
			charges = append(charges, 0.4-0.09*float64(atom.Element))
		}
		return respond(water.Field(parallel.NewTeam(2), atoms, NewFrames(atoms)), atoms, molecule.Vector{}, charges...).Energy
	}
	bent := inAngstrom([]molecule.Element{oxygen, nitrogen, hydrogen, oxygen}, 0, 0, 0, 1.4, 0.1, 0, -0.3, 0.9, 0.2, 1.9, -0.9, 0.3)
	straight := inAngstrom([]molecule.Element{hydrogen, carbon, nitrogen}, 0, 0, 0, 0, 0, 1.07, 0, 0, 2.22)
	for _, atoms := range []molecule.Atoms{bent, straight} {
		for range 4 {
			disguised, _ := moleculetest.Disguised(rng, atoms)
			if got, want := energy(disguised), energy(atoms); !(math.Abs(got-want) <= 1e-9) {
				t.Errorf("%s: %.10f, want %.10f", atoms.Formula(), got, want)
			}
		}
	}
}
