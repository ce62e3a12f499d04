package hamiltonian

import (
	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/optimize"
)

// overlapMetric is PAW's S = 1 + Σ|p_i⟩·(⟨φ_i|φ_j⟩ − ⟨φ̃_i|φ̃_j⟩)·⟨p_j|.
type overlapMetric[T block.Float] struct {
	model     *Model[T]
	evaluated func(factor int) dense.Matrix
}

// excessOverlap lays the ions' overlap corrections out as the state's matrices. It is nil if S = 1.
func (s *System) excessOverlap() []float64 {
	if !s.hasPAW() {
		return nil
	}
	excess := make([]float64, s.Layout.MatrixSize())
	for a, ion := range s.Ions {
		if ion.PAW != nil {
			copy(s.Layout.Matrix(excess, a).Data, ion.PAW.Overlap)
		}
	}
	return excess
}

// MetricAt is the metric for orbitals whose overlaps with the projectors are given by a function. It is nil without PAW ions.
func (m *Model[T]) MetricAt(evaluated func(factor int) dense.Matrix) optimize.Metric[T] {
	if m.Excess == nil {
		return nil
	}
	return overlapMetric[T]{model: m, evaluated: evaluated}
}

// Metric is nil without PAW ions.
func (m *Model[T]) Metric() optimize.Metric[T] {
	return m.MetricAt(m.Evaluated)
}

// Evaluated is ⟨p|u⟩ for a spin's orbitals as last evaluated.
func (m *Model[T]) Evaluated(spin int) dense.Matrix { return m.overlaps[spin] }

func (o overlapMetric[T]) Evaluated(factor int) dense.Matrix { return o.evaluated(factor) }

func (o overlapMetric[T]) Reduce(m block.Matrix[T]) dense.Matrix {
	return o.model.Projectors().Overlaps(o.model.Space(), m, nil)
}

func (o overlapMetric[T]) Weigh(c dense.Matrix) dense.Matrix {
	return o.model.Layout.Times(o.model.Excess, c)
}

func (o overlapMetric[T]) Expand(c dense.Matrix) func(out block.Matrix[T], lo int) {
	return o.model.Projectors().Adder(c)
}
