package hamiltonian

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"ksdft/internal/block"
	"ksdft/internal/dense"
)

// Mixer proposes the next input state of a self-consistent cycle, by Pulay's method: the
// combination of earlier inputs whose residuals cancel best, plus a share of what is left.
type Mixer struct {
	system            *System
	inputs, residuals []State
}

// MixerStates is how many states a mixer holds at most.
const MixerStates = 2 * mixerMemory

const (
	mixerMemory = 10
	mixerShare  = 0.3
	// matrixWeight sets PAW's density matrices against the density in the residual's norm.
	matrixWeight = 0.01
)

// NewMixer starts without history.
func NewMixer(s *System) *Mixer { return &Mixer{system: s} }

func (s State) arrays() (arrays [][]float64) {
	for _, density := range s.Density {
		arrays = append(arrays, density)
	}
	return append(arrays, s.Matrices...)
}

// CloneState copies the system's state.
func (s *System) CloneState() State {
	clone := s.NewState()
	clone.combine(0, 1, s.State)
	return clone
}

// combine sets s to a·s + b·other.
func (s State) combine(a, b float64, other State) {
	others := other.arrays()
	for i, array := range s.arrays() {
		block.Combine(array, a, array, b, others[i])
	}
}

func (m *Mixer) dot(a, b State) (sum float64) {
	for spin := range a.Density {
		sum += m.system.Grid.Integral(a.Density[spin], b.Density[spin])
		if m.system.excess != nil {
			sum += matrixWeight * floats.Dot(a.Matrices[spin], b.Matrices[spin])
		}
	}
	return sum
}

// Mix takes the system's state as the output for input, and replaces it by the next input.
func (m *Mixer) Mix(input State) {
	residual := m.system.CloneState()
	residual.combine(1, -1, input)
	keep := max(len(m.inputs)+1-mixerMemory, 0)
	m.inputs = append(m.inputs[keep:], input)
	m.residuals = append(m.residuals[keep:], residual)

	n := len(m.inputs)
	overlaps := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			overlaps.SetSym(i, j, m.dot(m.residuals[i], m.residuals[j]))
		}
		overlaps.SetSym(i, i, overlaps.At(i, i)*(1+1e-6)+1e-30)
	}
	var shares mat.VecDense
	_ = shares.SolveVec(overlaps, mat.NewVecDense(n, slices.Repeat([]float64{1}, n))) // the ridge keeps it regular
	for i := range n {
		share := shares.AtVec(i) / mat.Sum(&shares)
		m.system.State.combine(min(float64(i), 1), share, m.inputs[i])
		m.system.State.combine(1, mixerShare*share, m.residuals[i])
	}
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
