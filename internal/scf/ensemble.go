package scf

import (
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/optimize"
)

// With smearing the free energy is minimised over orbitals and occupations by a self-consistent cycle: a few
// steps toward the eigenvectors of an input H, Fermi-Dirac occupations, and a mix of the input and the output H.

const (
	// A cycle's steps lower the residual of the orbitals by cycleReduction, unless they run out. Any less
	// and the mixer is misled, since a level's error comes back 1/kT times as large in its occupation.
	cycleReduction = 0.05
	stepsPerCycle  = 15
	// topOccupation is how full the highest orbital may be, before more are added.
	topOccupation = 1e-5
	// spareTolerance is per √orbital. The orbitals without electrons converge slowly, and their steps would upset the others.
	spareTolerance = 2e-2
)

// Cycle is the self-consistent cycle's settings, and what it takes along from single precision to double.
type Cycle struct {
	// Empty counts the levels above the full ones that must converge too.
	Empty int
	// FromAtoms says that the orbitals are a first guess, whose own density is a far worse input than that of the
	// free atoms with their Moments.
	FromAtoms bool
	Moments   []float64

	// levels are those of the mixer's last input. Both are nil at first.
	mixer  *Mixer
	levels [][]float64
	// spareRests says, by spin, that the orbitals without electrons are good enough.
	spareRests [2]bool
}

// ensemble is one run of the cycle at precision T.
type ensemble[T block.Float] struct {
	*Cycle
	model  *Model[T]
	u      Frame[T]
	lambda []block.Square
	record optimize.Record
}

// Equilibrate is optimize.Minimise for fractional occupations. u holds approximate eigenvectors, for the system's occupations.
func Equilibrate[T block.Float](model *Model[T], u Frame[T], cycle *Cycle, control optimize.Control[T]) (optimize.Result[T], error) {
	e := &ensemble[T]{Cycle: cycle, model: model, u: u}
	for _, orbitals := range u {
		if err := model.Inner().Orthonormalise(orbitals); err != nil {
			return optimize.Result[T]{}, err
		}
	}
	for best, idle := math.Inf(1), 0; ; e.record.Iteration++ {
		if err := e.evaluate(); err != nil {
			return optimize.Result[T]{}, err
		}
		asked := control.Observe != nil && control.Observe(e.record, e.u)
		if e.record.Iteration == 0 && control.Aim != nil {
			control.Tolerance = control.Aim(e.record, e.record.Residual).Tolerance
		}
		if idle++; e.record.Residual < 0.9*best {
			best, idle = e.record.Residual, 0
		}
		result := optimize.Result[T]{Record: e.record, U: e.u, Lambda: e.lambda}
		switch {
		case e.record.Residual <= control.Tolerance:
			return result, nil
		case asked:
			result.Stop = optimize.Asked
			return result, nil
		case e.record.Iteration >= control.MaxIterations:
			result.Stop = optimize.OutOfIterations
			return result, nil
		case idle >= control.Patience:
			result.Stop = optimize.NoProgress
			return result, nil
		case e.levels != nil:
			e.mixer.Mix()
		case e.FromAtoms:
			model.SetAtomicState(e.Moments)
			model.Update()
		}
		if e.mixer == nil {
			e.mixer = model.NewMixer()
		}
		if err := e.diagonalise(); err != nil {
			return optimize.Result[T]{}, err
		}
	}
}

// evaluate finds the free energy and the residual ‖(H − εS)·U·√(f/c)‖, where H is that of the orbitals' own
// density and ε the levels that their occupations came from. It vanishes only if both are self-consistent.
func (e *ensemble[T]) evaluate() error {
	m := e.model
	var hu Frame[T]
	for _, orbitals := range e.u {
		hu = append(hu, block.NewOn[T](m.Grid.Team, orbitals.Rows, orbitals.Cols))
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
				sum += square(m.Smearing * (f - occupations[n]))
			}
			m.Occupations[spin] = occupations
		}
		wanted := m.Electrons.Orbitals()[spin] + e.Empty
		for n, square := range m.SquaredResiduals(spin, orbitals, hu[spin], levels) {
			weight := occupations[n] / m.Electrons.Capacity()
			if n < wanted {
				weight = 1
			} else if occupations[n] <= topOccupation { // it may be resting, and adds only f times its error to the density
				weight *= weight
			}
			sum += weight * square
		}
	}
	e.record.Residual = math.Sqrt(sum)
	if math.IsNaN(sum + e.record.Value) {
		return optimize.ErrNotFinite
	}
	return nil
}

// diagonalise improves the orbitals in the system's present operator, and fills them.
func (e *ensemble[T]) diagonalise() error {
	m := e.model
	e.levels = make([][]float64, len(e.u))
	for spin := range e.u {
		for again := true; again; {
			control, floor := optimize.Control[T]{Lowest: e.inUse(spin), MaxIterations: stepsPerCycle}, 1e-14
			if block.SizeOf[T]() == 4 {
				floor = SingleFloor(m.Grid.Shape, m.Grid.Order, control.Lowest)
			}
			control.Aim = func(_ optimize.Record, residual float64) optimize.Aim {
				return optimize.Aim{Tolerance: max(cycleReduction*residual, floor)}
			}
			problem := m.Complement(spin, nil, nil)
			spare := max(e.u[spin].Cols-control.Lowest, 0)
			if e.spareRests[spin] {
				problem.Resting = spare
			}
			result, err := optimize.Minimise(problem, e.u[spin:spin+1], EmptyMethod(), control)
			if err != nil {
				return err
			}
			e.spareRests[spin] = result.Residual < spareTolerance*math.Sqrt(float64(spare))
			e.record.Evaluations += result.Evaluations
			var rotation dense.Matrix
			e.levels[spin], rotation = dense.Eigen(m.Grid.Team, result.Lambda[0])
			e.u[spin] = result.U[0]
			block.Times(m.Space(), e.u[spin], e.u[spin], rotation, 0)
			m.Fill(spin, e.levels[spin])

			count := e.u[spin].Cols
			again = slices.Min(m.Occupations[spin]) > topOccupation && count < m.Grid.Points/20
			if again {
				e.spareRests[spin] = false
				e.u[spin] = m.Resized(e.u[spin], count+4*(1+count/32))
			}
		}
	}
	return nil
}

// inUse counts a spin's orbitals that hold electrons or are asked for.
func (e *ensemble[T]) inUse(spin int) int {
	count := e.model.Electrons.Orbitals()[spin] + e.Empty
	for n, f := range e.model.Occupations[spin] {
		if f > topOccupation {
			count = max(count, n+1)
		}
	}
	return count
}

func square(x float64) float64 { return x * x }
