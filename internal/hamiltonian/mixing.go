package hamiltonian

import (
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"ksdft/internal/block"
	"ksdft/internal/dense"
)

// Mixer proposes the next input operator of a self-consistent cycle, by Pulay's method: the
// combination of earlier inputs whose residuals cancel best, plus a share of what is left.
type Mixer struct {
	system *System
	// inputs has one more than residuals: the last, whose output is still to come.
	inputs, residuals []Operator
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
	overlaps := make([]float64, m.layout.matrixSize())
	m.projectors().within(0, m.Grid.Rows, func(piece centredPiece[T]) {
		a := sort.SearchInts(m.layout.first, piece.first+1) - 1
		values := block.Scaled[float64](1, piece.values)
		block.Product(m.layout.matrix(overlaps, a), values, values, block.TransposeA|block.Accumulate)
	})
	m.Grid.Comm.Sum(overlaps)
	return &Mixer{system: m.System, inputs: []Operator{m.cloneOperator()}, projectorOverlaps: overlaps}
}

func (o *Operator) arrays() (arrays [][]float64) {
	for _, potential := range o.Potential {
		arrays = append(arrays, potential)
	}
	return append(arrays, o.Couplings...)
}

// cloneOperator leaves out the exact exchange.
func (s *System) cloneOperator() Operator {
	clone := s.newOperator()
	clone.combine(0, 1, s.Operator)
	return clone
}

// combine sets o to a·o + b·other.
func (o *Operator) combine(a, b float64, other Operator) {
	others := other.arrays()
	for i, array := range o.arrays() {
		block.Combine(array, a, array, b, others[i])
	}
}

// weigh applies the metric, in which a change's square is about Σ f·‖δH·u‖² for the present state.
func (m *Mixer) weigh(out, change Operator) {
	s := m.system
	for spin, potential := range out.Potential {
		copy(potential, change.Potential[spin])
		block.Multiply(potential, s.State.Density[spin])
		for a := range s.layout.ions() {
			if matrix := s.layout.matrix(out.Couplings[spin], a); matrix.Rows > 0 {
				half := block.New[float64](matrix.Rows, matrix.Rows)
				block.Product(half, s.layout.matrix(m.projectorOverlaps, a), s.layout.matrix(change.Couplings[spin], a), 0)
				block.Product(matrix, half, s.layout.matrix(s.State.Matrices[spin], a), 0)
			}
		}
	}
}

func (m *Mixer) dot(a, b Operator) (sum float64) {
	for spin := range a.Potential {
		sum += m.system.Grid.Integral(a.Potential[spin], b.Potential[spin]) + floats.Dot(a.Couplings[spin], b.Couplings[spin])
	}
	return sum
}

// Mix takes the system's operator as the output for the last input, and replaces it by the next input.
func (m *Mixer) Mix() {
	s := m.system
	residual := s.cloneOperator()
	residual.combine(1, -1, m.inputs[len(m.inputs)-1])
	keep := max(len(m.inputs)-mixerMemory, 0)
	m.inputs = m.inputs[keep:]
	m.residuals = append(m.residuals[keep:], residual)

	n := len(m.inputs)
	overlaps, weighted := mat.NewSymDense(n, nil), s.newOperator()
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
		s.Operator.combine(min(float64(i), 1), share, m.inputs[i])
		s.Operator.combine(1, mixerShare*share, m.residuals[i])
	}
	s.updates++
	m.inputs = append(m.inputs, s.cloneOperator())
}

// SquaredResiduals is ‖Hu − εSu‖² for each orbital of a spin, as last evaluated, with the given levels ε. It overwrites hu.
func (m *Model[T]) SquaredResiduals(spin int, u, hu block.Matrix[T], levels []float64) []float64 {
	minusLevels := block.New[float64](u.Cols, u.Cols)
	for n, level := range levels {
		minusLevels.Set(n, n, -level)
	}
	block.Times(m.Space(), hu, u, minusLevels, block.Accumulate|block.UpperB)
	if metric := m.Metric(); metric != nil {
		add := metric.Expand(metric.Weigh(dense.Product(m.Grid.Comm, m.overlaps[spin], minusLevels, 0)))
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
