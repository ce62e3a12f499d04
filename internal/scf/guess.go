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

// Guess is a start from atomic orbitals.
type Guess[T block.Float] struct {
	// Virtuals are the next orbitals above U. A spin may have none.
	U, Virtuals Frame[T]
	// Levels are those of U and then of Virtuals.
	Levels [][]float64
	// Gap is the least distance from a spin's highest occupied level to its next, among the atomic orbitals.
	Gap float64
}

// FirstGuess diagonalises H(ρ of the free atoms) among the atoms' orbitals. seed picks its slight break of symmetry.
func (m *Model[T]) FirstGuess(moments []float64, seed int) (Guess[T], error) {
	m.SetAtomicState(moments)
	m.State.Single = block.SizeOf[T]() == 4
	m.Update()

	basis := m.atomicOrbitals()
	overlap := m.ridgedOverlap(basis)
	guess := Guess[T]{Gap: math.Inf(1)}
	rng := rand.New(rand.NewPCG(1, 1+uint64(seed)))
	for spin, occupations := range m.Occupations {
		count := len(occupations)
		if count == 0 {
			break
		}
		virtuals := VirtualCount(count, basis.Cols)
		h := m.SubspaceMatrix(spin, basis)
		breakSymmetry(h, rng)
		levels, vectors, err := dense.GeneralisedEigen(m.Grid.Team, h, overlap, count+virtuals)
		if err != nil {
			return guess, err
		}
		guess.U = append(guess.U, m.combine(basis, vectors.Columns(0, count)))
		guess.Virtuals = append(guess.Virtuals, m.combine(basis, vectors.Columns(count, count+virtuals)))
		guess.Levels = append(guess.Levels, levels[:count+virtuals])
		if m.Smearing > 0 {
			m.Fill(spin, levels[:count])
		}
		if full := m.Electrons.Orbitals()[spin]; full < len(levels) {
			guess.Gap = min(guess.Gap, levels[full]-levels[full-1])
		}
	}
	return guess, nil
}

// combine is basis·coefficients, which may have no columns.
func (m *Model[T]) combine(basis block.Matrix[T], coefficients dense.Matrix) (out block.Matrix[T]) {
	if coefficients.Cols > 0 {
		out = block.New[T](m.Grid.Rows, coefficients.Cols)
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

// breakSymmetry perturbs h slightly. An exactly symmetric start could hold the wrong state for ever.
func breakSymmetry(h dense.Matrix, rng *rand.Rand) {
	size := 1e-5 / math.Sqrt(float64(h.Rows))
	for i := range h.Rows {
		for j := range i + 1 {
			h.Set(i, j, h.At(i, j)+size*rng.NormFloat64())
			h.Set(j, i, h.At(i, j))
		}
	}
}

// BasisSize is the number of the atoms' orbitals.
func BasisSize(ions []nuclei.Ion) (n int) {
	for _, ion := range ions {
		n += pseudo.Count(ion.Basis)
	}
	return n
}

// atomicOrbitals samples the basis, with random waves added if the electrons need more functions than the atoms have.
func (m *Model[T]) atomicOrbitals() block.Matrix[T] {
	size := BasisSize(m.Ions)
	basis := block.New[T](m.Grid.Rows, max(size, len(m.Occupations[0])))
	SampleBasis(basis, m.Grid, m.Ions)
	if size < basis.Cols {
		m.addRandomWaves(basis, size, 1)
	}
	return basis
}

// SampleBasis writes the orbitals of some atoms to the first columns of a new block.
func SampleBasis[T block.Float](basis block.Matrix[T], g *grid.Grid, ions []nuclei.Ion) {
	g.For(func(w *block.Worker) {
		var values []float64
		nuclei.EachPatch(g, w, func(p *nuclei.Patch) {
			first := 0
			for _, ion := range ions {
				count, reach := pseudo.Count(ion.Basis), pseudo.Reach(ion.Basis)
				values = slices.Grow(values[:0], count)[:count]
				for i, r := range p.Measure(ion.Position, reach) {
					if r < reach {
						norm := math.Sqrt(g.Volumes[p.Lo+i])
						pseudo.Evaluate(values, ion.Basis, p.From(ion.Position, i))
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

// Smeared is a guess for integer occupations, made into a start for this model's fractional ones.
func (m *Model[T]) Smeared(guess Guess[T], counts []int) (u Frame[T]) {
	for spin, orbitals := range guess.U {
		if guess.Virtuals[spin].Cols > 0 {
			orbitals = block.SideBySide(m.Space(), orbitals, guess.Virtuals[spin])
		}
		u = append(u, m.Resized(orbitals, counts[spin]))
		levels := slices.Repeat([]float64{LiftedLevel}, counts[spin]) // for random waves
		copy(levels, guess.Levels[spin])
		m.Fill(spin, levels)
	}
	return u
}
