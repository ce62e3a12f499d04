package ground

import (
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/optimize"
	"ksdft/internal/scf"
)

const (
	// levelDrift is how much empty levels may move in the last refresh of exact exchange, in hartree. Their error is far less.
	levelDrift     = 2e-4
	levelRefreshes = 12
	// spareDrift is how many times as much the spare levels may move.
	spareDrift = 10
	// levelResidual, per √atom, sets the windows of the empty orbitals' pairs.
	levelResidual = 5e-4
	// Tolerances per √orbital. Levels err by their square over the levels' spacing.
	emptyTolerance   = 5e-5
	unaskedTolerance = 1e-3
	driftTolerance   = 3e-3
	blockTolerance   = 1e-2
	roughTolerance   = 3e-2
	// boundLevel, in hartree, lies below any diffuse state of a neutral molecule.
	boundLevel = -0.1
)

// spinLevels is one spin's levels, occupied then empty, and the way to their orbitals.
type spinLevels struct {
	// With smearing, occupied has the levels that integer occupations would fill.
	occupied, empty []float64
	// rotation turns the minimiser's orbitals into eigenvectors.
	rotation dense.Matrix
	// emptyOrbitals are eigenvectors already.
	emptyOrbitals block.Matrix[float64]
	// gapBound is at least the gap, and near it if the gap is small.
	gapBound float64
}

// gap is +∞ without an occupied and an empty level.
func (l spinLevels) gap() float64 {
	if len(l.empty) == 0 {
		return math.Inf(1)
	}
	return l.empty[0] - l.highest()
}

func (l spinLevels) highest() float64 {
	if len(l.occupied) == 0 {
		return math.Inf(-1)
	}
	return l.occupied[len(l.occupied)-1]
}

func (s *solve) findOccupiedLevels() {
	s.levels = make([]spinLevels, s.system.Spins())
	for spin := range s.levels {
		s.levels[spin] = s.representation.occupiedLevels(s, spin)
	}
}

func (s *solve) highestLevel() float64 {
	s.findOccupiedLevels()
	return max(s.levels[0].highest(), s.levels[len(s.levels)-1].highest())
}

// lowStates are a solution's orbitals in single precision, with the virtual orbitals of each spin. Those may have no levels.
type lowStates struct {
	occupied scf.Frame[float32]
	virtuals []scf.Virtuals[float32]
}

// lowStates makes them once for a solution.
func (s *solve) lowStates() *lowStates {
	if s.low == nil {
		s.reclaim()
		s.low = &lowStates{occupied: s.u.inSingle(s.grid.Team)}
		for spin := range s.system.Spins() {
			virtuals, _ := s.single.LowVirtuals(spin, s.low.occupied, s.lambda)
			s.low.virtuals = append(s.low.virtuals, virtuals)
		}
	}
	return s.low
}

// findLevels finds the occupied levels, and the empty ones if the user wants them or the gap is small.
//
// The gap of the state that was found is judged in steps of rising cost, and most states pass
// the first: the levels among the virtual orbitals at hand, then a few iterations from those.
func (s *solve) findLevels() error {
	s.findOccupiedLevels()
	s.clock.lap(&s.clock.phases.Properties)
	defer s.clock.lap(&s.clock.phases.EmptyStates)
	count := s.request.Properties.EmptyLevels
	judge := s.request.Checks.Filling && s.stop == optimize.Converged
	if count == 0 && !judge || s.problem.Job.Smearing > 0 {
		return nil
	}
	s.low = nil
	counts, tolerance := slices.Repeat([]int{count}, len(s.levels)), emptyTolerance
	if count == 0 {
		for spin := range s.levels {
			if err := s.newEmptySearch(spin).boundGap(); err != nil {
				return err
			}
		}
		tolerance = unaskedTolerance
		for spin := range s.levels {
			if s.mayHoldCloseLUMO(spin) {
				counts[spin] = 1
			}
		}
	}
	if slices.Max(counts) > 0 && s.problem.IsHybrid() {
		if err := s.refreshForEmptyLevels(); err != nil {
			return err
		}
	}
	for spin, count := range counts {
		if count == 0 {
			continue
		}
		if err := s.newEmptySearch(spin).converge(count, tolerance); err != nil {
			return err
		}
	}
	return nil
}

// refreshForEmptyLevels builds the exact exchange without a well, which empty orbitals must not feel.
func (s *solve) refreshForEmptyLevels() (err error) {
	need := hamiltonian.Rebuilding{Residual: s.sharpResidual(s.tolerance()), Forces: s.request.Need.Forces}
	s.low = nil
	s.reclaim()
	if s.u.single != nil {
		s.lambda, err = refreshed(s.single, s.u.single, need)
	} else {
		s.lambda, err = refreshed(s.double, s.u.double, need)
	}
	if err != nil {
		return err
	}
	for spin, before := range s.levels {
		s.levels[spin] = s.representation.occupiedLevels(s, spin)
		s.levels[spin].gapBound = before.gapBound
	}
	return nil
}

func refreshed[T block.Float](model model[T], u scf.Frame[T], need hamiltonian.Rebuilding) (lambda []block.Square, err error) {
	if err = model.Refresh(u, need); err == nil {
		_, lambda = model.Evaluate(u, nil)
	}
	return lambda, err
}

// mayHoldCloseLUMO reports that a spin has a small gap, or that the other has and this one's empty level may be the lower.
func (s *solve) mayHoldCloseLUMO(spin int) bool {
	own, other := s.levels[spin], s.levels[len(s.levels)-1-spin]
	below := own.highest()+own.gapBound < other.highest()+other.gapBound+suspectGap
	return own.gapBound < suspectGap || other.gapBound < suspectGap && below
}
