package scf

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/nuclei"
	"ksdft/internal/pseudo"
)

// AtomicLevels are one spin's among the atoms' orbitals, with a column of coefficients for each. Those move along with the atoms.
type AtomicLevels struct {
	Levels  []float64
	Vectors dense.Matrix
}

func (a *Aids) basisOf(ion nuclei.Ion) pseudo.Basis {
	if a.Minimal {
		return ion.Minimal
	}
	return ion.Polarised
}

// basis is the atoms' orbitals on the grid.
func (m *Model[T]) basis() *nuclei.Sparse {
	ions := m.Ions
	if m.Centres != nil {
		ions = m.Centres
	}
	if !slices.Equal(m.sampledAt, ions) {
		m.sampled = nil // it makes room first
		m.sampled = nuclei.NewSparse(m.Grid, ions, func(ion nuclei.Ion) []pseudo.Harmonic { return m.basisOf(ion).Functions })
		m.sampledAt = ions
	}
	return m.sampled
}

// expand is some combinations of the atoms' orbitals on the grid. There may be none.
func expand[T, S block.Float](m *Model[S], coefficients dense.Matrix) (out block.Matrix[T]) {
	if coefficients.Cols > 0 {
		out = block.NewOn[T](m.Grid.Team, m.Grid.Rows, coefficients.Cols)
		nuclei.Scatter(m.Space(), m.basis(), out, coefficients)
	}
	return out
}

// atomicProblem is H·c = ε·S·c among the atoms' orbitals, for a semilocal operator.
type atomicProblem struct {
	model *Model[float32]
	// projections is ⟨p|B⟩, and inverse is W with WᵀSW = 1.
	projections, kinetic, inverse dense.Matrix
	rng                           *rand.Rand
}

// atomicRidge keeps the overlap regular. What it props up comes out as a high level.
const atomicRidge = 1e-4

// newAtomicProblem takes the seed of its slight break of symmetry.
func newAtomicProblem(m *Model[float32], seed int) (p *atomicProblem, err error) {
	basis := m.basis()
	p = &atomicProblem{model: m, projections: basis.OverlapsWith(m.Space(), m.Projectors()), rng: rand.New(rand.NewPCG(1, 1+uint64(seed)))}
	p.kinetic = basis.MatrixWith(m.Grid, func(out, _ block.Matrix[float32], patch *nuclei.Patch) {
		patch.Sample(out, m.Ions, func(ion nuclei.Ion) []pseudo.Harmonic { return m.basisOf(ion).Kinetic })
	})
	overlap := basis.MatrixWith(m.Grid, func(out, values block.Matrix[float32], _ *nuclei.Patch) { copy(out.Data, values.Data) })
	if m.Excess != nil {
		p.addProjected(overlap, m.Excess)
	}
	for i := range overlap.Rows {
		overlap.Row(i)[i] += atomicRidge
		p.kinetic.Row(i)[i] += atomicRidge * LiftedLevel
	}
	p.inverse, err = dense.InverseCholesky(m.Grid.Team, overlap)
	return p, err
}

// addProjected adds Σ⟨B|p_i⟩·c_ij·⟨p_j|B⟩ to a matrix.
func (p *atomicProblem) addProjected(matrix dense.Matrix, couplings []float64) {
	if m := p.model; p.projections.Rows > 0 {
		floats.Add(matrix.All(), dense.Product(m.Grid.Team, p.projections, m.Layout.Times(couplings, p.projections), block.TransposeA).All())
	}
}

// solve is for the system's present operator.
func (p *atomicProblem) solve(spin int) AtomicLevels {
	m, team := p.model, p.model.Grid.Team
	h := m.basis().MatrixWith(m.Grid, func(out, values block.Matrix[float32], patch *nuclei.Patch) {
		var potential [block.ChunkRows]float32
		block.Convert(potential[:], m.Operator.Potential[spin][patch.Lo:][:patch.Count])
		block.ScaleRows(out, potential[:], values)
	})
	floats.Add(h.All(), p.kinetic.All())
	p.addProjected(h, m.Operator.Couplings[spin])
	breakSymmetry(h, m.Electrons, p.rng)
	levels, vectors := dense.Eigen(team, dense.Product(team, p.inverse, dense.Product(team, h, p.inverse, block.UpperB), block.TransposeA))
	return AtomicLevels{Levels: levels, Vectors: dense.Product(team, p.inverse, vectors, 0)}
}

// solveAll sets the model's atomic levels. A spin without orbitals gets some too, for its empty levels.
func (p *atomicProblem) solveAll() {
	p.model.Atomic = nil
	for spin := range p.model.Spins() {
		p.model.Atomic = append(p.model.Atomic, p.solve(spin))
	}
}

// breakSymmetry perturbs h slightly. An exactly symmetric start could hold the wrong state for ever.
// An unrestricted singlet may have broken bonds, whose degenerate levels must mix by more than the lattice splits them.
func breakSymmetry(h dense.Matrix, electrons hamiltonian.Electrons, rng *rand.Rand) {
	size := 1e-5
	if electrons.Unrestricted && electrons.Up == electrons.Down {
		size = 3e-3
	}
	size /= math.Sqrt(float64(h.Rows))
	for i := range h.Rows {
		for j := range i + 1 {
			h.Set(i, j, h.At(i, j)+size*rng.NormFloat64())
			h.Set(j, i, h.At(i, j))
		}
	}
}
