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
	excess := make([]float64, s.layout.matrixSize())
	for a, ion := range s.Ions {
		if ion.PAW != nil {
			copy(s.layout.matrix(excess, a).Data, ion.PAW.Overlap)
		}
	}
	return excess
}

func (m *Model[T]) metric(evaluated func(factor int) dense.Matrix) optimize.Metric[T] {
	if m.excess == nil {
		return nil
	}
	return overlapMetric[T]{model: m, evaluated: evaluated}
}

// Metric is nil without PAW ions.
func (m *Model[T]) Metric() optimize.Metric[T] {
	return m.metric(func(spin int) dense.Matrix { return m.overlaps[spin] })
}

// Metric is the model's.
func (c *Complement[T]) Metric() optimize.Metric[T] {
	return c.metric(func(int) dense.Matrix { return c.evaluated })
}

func (o overlapMetric[T]) Evaluated(factor int) dense.Matrix { return o.evaluated(factor) }

func (o overlapMetric[T]) Reduce(m block.Matrix[T]) dense.Matrix {
	return o.model.projectors().overlaps(o.model.Space(), m, nil)
}

func (o overlapMetric[T]) Weigh(c dense.Matrix) dense.Matrix {
	return o.model.layout.times(o.model.excess, c)
}

func (o overlapMetric[T]) Expand(c dense.Matrix) func(out block.Matrix[T], lo int) {
	return o.model.projectors().adder(c)
}
