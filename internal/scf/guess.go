package scf

import (
	"math"
	"math/rand/v2"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/nuclei"
	"ksdft/internal/pseudo"
)

// FindAtomicLevels diagonalises H(ρ of the free atoms) among the atoms' orbitals. seed picks its slight break of symmetry.
// It leaves the system in the free atoms' state.
func FindAtomicLevels(m *Model[float32], moments []float64, seed int) error {
	_, err := fromFreeAtoms(m, moments, seed)
	return err
}

func fromFreeAtoms(m *Model[float32], moments []float64, seed int) (*atomicProblem, error) {
	m.Centres = nil
	m.SetAtomicState(moments)
	m.State.Single = true
	m.Update()
	problem, err := newAtomicProblem(m, seed)
	if err == nil {
		problem.solveAll()
	}
	return problem, err
}

// AtomicGap is the least distance from a spin's highest full level to its next, among the atoms' orbitals.
func (m *Model[T]) AtomicGap() float64 {
	gap := math.Inf(1)
	for spin, full := range m.Electrons.Orbitals() {
		if levels := m.Atomic[spin].Levels; full > 0 && full < len(levels) {
			gap = min(gap, levels[full]-levels[full-1])
		}
	}
	return gap
}

// FirstGuess has so many of the lowest atomic levels' orbitals for each spin, and with smearing fills them.
// Random waves are added if the electrons need more functions than the atoms have.
func (m *Model[T]) FirstGuess(counts []int) (u Frame[T]) {
	for spin, count := range counts {
		if count == 0 {
			break
		}
		atomic := m.Atomic[spin]
		orbitals := expand[T](m, atomic.Vectors.Columns(0, min(count, atomic.Vectors.Cols)))
		if orbitals.Cols < count {
			orbitals = m.Resized(orbitals, count)
		}
		u = append(u, orbitals)
		if m.Smearing > 0 {
			levels := slices.Repeat([]float64{LiftedLevel}, count) // for random waves
			copy(levels, atomic.Levels)
			m.Fill(spin, levels)
		}
	}
	return u
}

// combine is basis·coefficients, which may have no columns.
func (m *Model[T]) combine(basis block.Matrix[T], coefficients dense.Matrix) (out block.Matrix[T]) {
	if coefficients.Cols > 0 {
		out = block.NewOn[T](m.Grid.Team, m.Grid.Rows, coefficients.Cols)
		block.Times(m.Space(), out, basis, coefficients, 0)
	}
	return out
}

const ridge = 1e-5

// ridgedOverlap is BᵀSB for columns of norm near 1, kept regular in case they are nearly dependent.
func (m *Model[T]) ridgedOverlap(b block.Matrix[T]) dense.Matrix {
	overlap := m.Inner().Overlap(b)
	for i := range overlap.Rows {
		overlap.Row(i)[i] += ridge
	}
	return overlap
}

// BasisSize is the number of the atoms' own orbitals.
func BasisSize(ions []nuclei.Ion) (n int) {
	for _, ion := range ions {
		n += pseudo.Count(ion.Minimal.Functions)
	}
	return n
}

// SampleBasis writes the orbitals of some atoms to the first columns of a new block.
func SampleBasis[T block.Float](basis block.Matrix[T], g *grid.Grid, ions []nuclei.Ion) {
	g.For(func(w *block.Worker) {
		var values []float64
		nuclei.EachPatch(g, w, func(p *nuclei.Patch) {
			first := 0
			for _, ion := range ions {
				count, reach := pseudo.Count(ion.Minimal.Functions), pseudo.Reach(ion.Minimal.Functions)
				values = slices.Grow(values[:0], count)[:count]
				for i, r := range p.Measure(ion.Position, reach) {
					if r < reach {
						norm := math.Sqrt(g.Volumes[p.Lo+i])
						pseudo.Evaluate(values, ion.Minimal.Functions, p.From(ion.Position, i))
						for j, row := 0, basis.Row(p.Lo + i)[first:]; j < count; j++ {
							row[j] = T(norm * values[j])
						}
					}
				}
				first += count
			}
		})
	})
}

func randomWaves(count int) (waves []molecule.Vector, phases []float64) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range count {
		waves = append(waves, molecule.Vector{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}.Times(0.6))
		phases = append(phases, 2*math.Pi*rng.Float64())
	}
	return waves, phases
}

// addRandomWaves adds to out's columns from first on smooth, independent functions: seeded plane waves
// under the square root of the atoms' density. They are the same on any number of ranks.
func (m *Model[T]) addRandomWaves(out block.Matrix[T], first int, amplitude float64) {
	density := nuclei.Superpose(m.Grid, m.Ions, func(ion nuclei.Ion) pseudo.Table { return ion.Density })
	waves, phases := randomWaves(out.Cols)
	m.Grid.For(func(w *block.Worker) {
		for p := w.Lo; p < w.Hi; p++ {
			r := m.Grid.Position(p)
			envelope := amplitude * math.Sqrt(max(density[p], 0)*m.Grid.Volumes[p])
			for j := first; j < out.Cols; j++ {
				out.Row(p)[j] += T(envelope * math.Cos(waves[j].Dot(r)+phases[j]))
			}
		}
	})
}
