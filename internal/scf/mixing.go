package scf

import (
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/nuclei"
)

// Mixer proposes the next input operator of a self-consistent cycle, by Pulay's method (DIIS): the
// combination of earlier inputs whose residuals cancel best, plus a share of what is left.
type Mixer struct {
	system *hamiltonian.System
	// inputs has one more than residuals: the last, whose output is still to come.
	inputs, residuals []hamiltonian.Operator
	// projectorOverlaps has ⟨p_i|p_j⟩ for each ion in turn.
	projectorOverlaps []float64
}

// MixerOperators is how many operators a mixer holds at most.
const MixerOperators = 2*mixerMemory + 2

const (
	mixerMemory = 16
	mixerShare  = 0.5
)

// NewMixer takes the model's present operator as the first input.
func (m *Model[T]) NewMixer() *Mixer {
	overlaps := make([]float64, m.Layout.MatrixSize())
	m.Projectors().Within(0, m.Grid.Rows, func(piece nuclei.Piece[T]) {
		a := sort.SearchInts(m.Layout.First, piece.First+1) - 1
		values := block.Scaled[float64](1, piece.Values)
		block.Product(m.Layout.Matrix(overlaps, a), values, values, block.TransposeA|block.Accumulate)
	})
	m.Grid.Team.Sum(overlaps)
	return &Mixer{system: m.System, inputs: []hamiltonian.Operator{m.CloneOperator()}, projectorOverlaps: overlaps}
}

// weigh applies the metric, in which a change's square is about Σ f·‖δH·u‖² for the present state.
func (m *Mixer) weigh(out, change hamiltonian.Operator) {
	s := m.system
	for spin, potential := range out.Potential {
		copy(potential, change.Potential[spin])
		block.Multiply(potential, s.State.Density[spin])
		if out.ByTau != nil {
			copy(out.ByTau[spin], change.ByTau[spin])
			block.Multiply(out.ByTau[spin], s.State.Tau[spin])
		}
		for k := 3 * spin; k < min(3*spin+3, len(out.Flux)); k++ {
			copy(out.Flux[k], change.Flux[k])
			block.Multiply(out.Flux[k], s.State.Tau[spin])
		}
		for a := range s.Layout.Ions() {
			if matrix := s.Layout.Matrix(out.Couplings[spin], a); matrix.Rows > 0 {
				half := block.New[float64](matrix.Rows, matrix.Rows)
				block.Product(half, s.Layout.Matrix(m.projectorOverlaps, a), s.Layout.Matrix(change.Couplings[spin], a), 0)
				block.Product(matrix, half, s.Layout.Matrix(s.State.Matrices[spin], a), 0)
			}
		}
	}
}

func (m *Mixer) dot(a, b hamiltonian.Operator) (sum float64) {
	for spin := range a.Potential {
		sum += m.system.Grid.Integral(a.Potential[spin], b.Potential[spin]) + floats.Dot(a.Couplings[spin], b.Couplings[spin])
	}
	for spin := range a.ByTau {
		sum += m.system.Grid.Integral(a.ByTau[spin], b.ByTau[spin])
	}
	for k := range a.Flux {
		sum += m.system.Grid.Integral(a.Flux[k], b.Flux[k])
	}
	return sum
}

// Mix takes the system's operator as the output for the last input, and replaces it by the next input.
func (m *Mixer) Mix() {
	s := m.system
	residual := s.CloneOperator()
	residual.Combine(1, -1, m.inputs[len(m.inputs)-1])
	keep := max(len(m.inputs)-mixerMemory, 0)
	m.inputs = m.inputs[keep:]
	m.residuals = append(m.residuals[keep:], residual)

	n := len(m.inputs)
	overlaps, weighted := mat.NewSymDense(n, nil), s.NewOperator()
	for i := range n {
		m.weigh(weighted, m.residuals[i])
		for j := range i + 1 {
			overlaps.SetSym(i, j, m.dot(weighted, m.residuals[j]))
		}
		overlaps.SetSym(i, i, overlaps.At(i, i)*(1+1e-6)+1e-30)
	}
	var shares mat.VecDense
	_ = shares.SolveVec(overlaps, mat.NewVecDense(n, slices.Repeat([]float64{1}, n))) // the ridge keeps it regular
	for i := range n {
		share := shares.AtVec(i) / mat.Sum(&shares)
		s.Operator.Combine(min(float64(i), 1), share, m.inputs[i])
		s.Operator.Combine(1, mixerShare*share, m.residuals[i])
	}
	s.OperatorChanged()
	m.inputs = append(m.inputs, s.CloneOperator())
}

// SquaredResiduals is ‖Hu − εSu‖² for each orbital of a spin, as last evaluated, with the given levels ε. It overwrites hu.
func (m *Model[T]) SquaredResiduals(spin int, u, hu block.Matrix[T], levels []float64) []float64 {
	minusLevels := block.New[float64](u.Cols, u.Cols)
	for n, level := range levels {
		minusLevels.Set(n, n, -level)
	}
	block.Times(m.Space(), hu, u, minusLevels, block.Accumulate|block.UpperB)
	if metric := m.Metric(); metric != nil {
		add := metric.Expand(metric.Weigh(dense.Product(m.Grid.Team, m.Evaluated(spin), minusLevels, 0)))
		m.Grid.For(func(w *block.Worker) { add(hu.Slice(w.Lo, w.Hi), w.Lo) })
	}
	return dense.Diagonal(block.Overlap(m.Space(), hu))
}

// Resized returns u's first count orbitals, with random waves after them if it has fewer.
func (m *Model[T]) Resized(u block.Matrix[T], count int) block.Matrix[T] {
	out := block.New[T](u.Rows, count)
	for p := range u.Rows {
		copy(out.Row(p), u.Row(p))
	}
	if count > u.Cols {
		m.addRandomWaves(out, u.Cols, 1)
	}
	return out
}
