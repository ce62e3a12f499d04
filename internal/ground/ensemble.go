package ground

import (
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/optimize"
)

// With smearing the free energy is minimised over orbitals and occupations by a self-consistent cycle: a few
// steps toward the eigenvectors of an input state's H, Fermi-Dirac occupations, and a mix of input and output.

const (
	stepsPerCycle = 3
	// topOccupation is how full the highest orbital may be, before more are added.
	topOccupation = 1e-5
)

// ensembleSize is the number of orbitals that a spin with so many electron pairs starts with.
func (s *Setup) ensembleSize(full int) int {
	if full == 0 {
		return 0
	}
	count := full + max(full/8+4, s.EmptyStates+spareStates)
	return min((count+3)/4*4, s.Shape.Points/10)
}

// ensemble is one run of the cycle at precision T.
type ensemble[T block.Float] struct {
	solve  *solve
	model  *hamiltonian.Model[T]
	u      hamiltonian.Frame[T]
	levels [][]float64
	lambda []block.Square
	record optimize.Record
}

// equilibrate is descend for fractional occupations. u holds approximate eigenvectors, for the system's occupations.
func equilibrate[T block.Float](s *solve, model *hamiltonian.Model[T], u hamiltonian.Frame[T], tolerance float64, patience int) (optimize.Result[T], error) {
	e := &ensemble[T]{solve: s, model: model, u: u, record: s.last.Record}
	for _, orbitals := range u {
		if err := model.Inner().Orthonormalise(orbitals); err != nil {
			return optimize.Result[T]{}, err
		}
	}
	mixer := hamiltonian.NewMixer(model.System)
	var input hamiltonian.State
	best, idle := math.Inf(1), 0
	for cycle := 0; ; cycle++ {
		if err := e.evaluate(); err != nil {
			return optimize.Result[T]{}, err
		}
		if idle++; e.record.Residual < 0.9*best {
			best, idle = e.record.Residual, 0
		}
		result := optimize.Result[T]{Record: e.record, U: e.u, Lambda: e.lambda}
		switch {
		case e.record.Residual <= tolerance:
			return result, nil
		case e.record.Iteration >= s.setup.Job.Solver.MaxIterations:
			result.Stop = optimize.OutOfIterations
			return result, nil
		case idle >= patience:
			result.Stop = optimize.NoProgress
			return result, nil
		case cycle > 0:
			mixer.Mix(input)
			model.Update()
		case s.guessed: // a guess's own density is a far worse input than the atoms'
			s.guessed = false
			model.SetAtomicState(s.setup.Job.Moments)
			model.Update()
		}
		input = model.CloneState()
		if err := e.diagonalise(); err != nil {
			return optimize.Result[T]{}, err
		}
		e.record.Iteration++
	}
}

// evaluate finds the free energy and the residual ‖(H − εS)·U·√(f/c)‖, where H is that of the orbitals' own
// density and ε the levels that their occupations came from. It vanishes only if both are self-consistent.
func (e *ensemble[T]) evaluate() error {
	m := e.model
	var hu hamiltonian.Frame[T]
	for _, orbitals := range e.u {
		hu = append(hu, block.New[T](orbitals.Rows, orbitals.Cols))
	}
	e.record.Value, e.lambda = m.Evaluate(e.u, hu)
	e.record.Evaluations++
	sum := 0.0
	for spin, orbitals := range e.u {
		occupations := m.Occupations[spin]
		levels := dense.Diagonal(e.lambda[spin])
		if e.levels != nil {
			levels = e.levels[spin]
		} else { // the occupations are from elsewhere, and may not fit
			m.Fill(spin, levels)
			for n, f := range m.Occupations[spin] {
				sum += square(e.solve.setup.Job.Smearing * (f - occupations[n]))
			}
			m.Occupations[spin] = occupations
		}
		wanted := m.Electrons.Orbitals()[spin] + e.solve.setup.EmptyStates
		for n, square := range m.SquaredResiduals(spin, orbitals, hu[spin], levels) {
			weight := occupations[n] / m.Electrons.Capacity()
			if n < wanted {
				weight = 1
			}
			sum += weight * square
		}
	}
	e.record.Residual = math.Sqrt(sum)
	if math.IsNaN(sum + e.record.Value) {
		return optimize.ErrNotFinite
	}
	e.solve.record(e.record)
	return checkpointIfDue(e.solve, e.u)
}

// diagonalise improves the orbitals in the system's present operator, and fills them.
func (e *ensemble[T]) diagonalise() error {
	m := e.model
	e.levels = make([][]float64, len(e.u))
	for spin := range e.u {
		for steps := stepsPerCycle; steps > 0; {
			control := optimize.Control[T]{Tolerance: 1e-14, MaxIterations: steps}
			result, err := optimize.Minimise(m.Complement(spin, nil, nil), e.u[spin:spin+1], emptyMethod(), control)
			if err != nil {
				return err
			}
			e.record.Evaluations += result.Evaluations
			var rotation dense.Matrix
			e.levels[spin], rotation = dense.Eigen(m.Grid.Comm, result.Lambda[0])
			e.u[spin] = result.U[0]
			block.Times(m.Space(), e.u[spin], e.u[spin], rotation, 0)
			m.Fill(spin, e.levels[spin])

			steps = 0
			count := e.u[spin].Cols
			if slices.Min(m.Occupations[spin]) > topOccupation && count < m.Grid.Points/20 {
				e.u[spin] = m.Resized(e.u[spin], count+4*(1+count/32))
				steps = 3 * stepsPerCycle
			}
		}
	}
	return nil
}

func square(x float64) float64 { return x * x }
