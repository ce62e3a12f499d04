package relax

import (
	"fmt"
	"math"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/testenv"
)

// BenchmarkOwnAlgebra is the optimiser's time for one step with a full memory, on a coil of carbons that costs nothing.
func BenchmarkOwnAlgebra(b *testing.B) {
	for _, count := range []int{300, 600} {
		b.Run(fmt.Sprint(count, " atoms"), func(b *testing.B) {
			var coil []molecule.Vector
			for n := range count {
				sin, cos := math.Sincos(1.2 * float64(n))
				coil = append(coil, molecule.Vector{2 * cos, 2 * sin, 1.7 * float64(n)})
			}
			s := &search{atoms: carbons(coil...), settings: Settings{Team: parallel.NewTeam(2)}}
			s.surface = func(_ int, positions []molecule.Vector) (sample Sample, _ error) {
				for a, position := range positions {
					sample.Forces = append(sample.Forces, coil[a].Minus(position))
				}
				return sample, nil
			}
			var last *point
			for step := range remembered + 1 {
				x := molecule.Flatten(coil)
				x[step] += 0.1
				next := testenv.Must(s.evaluate(step, x))
				if last != nil {
					s.moves = append(s.moves, move{from: last, to: next})
				}
				last = next
			}
			for b.Loop() {
				m := s.modelAt(last)
				step, _ := m.step(0, firstMove)
				testenv.Must(s.stepTo(m, step))
			}
		})
	}
}
