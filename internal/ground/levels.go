package ground

import (
	"errors"
	"math"
	"slices"
	"sort"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/optimize"
	"ksdft/internal/plan"
	"ksdft/internal/scf"
)

const (
	// levelDrift is how much empty levels may move in the last refresh of exact exchange, in hartree. Their error is far less.
	levelDrift     = 2e-4
	levelRefreshes = 12
	// Tolerances per √orbital. Levels err by their square over the levels' spacing.
	emptyTolerance   = 5e-5
	unaskedTolerance = 1e-3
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
		s.low = &lowStates{occupied: recast[float32](s.grid.Team, s.u.double)}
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
	count := s.request.Properties.EmptyLevels
	lagged := s.system.HasLagged() && s.problem.Job.Smearing == 0
	// Until exact exchange acts on them, bound empty levels lie too high and may be missed. So some spare ones go along.
	searched := count
	if lagged && count > 0 {
		searched += plan.SpareStates
	}
	var empty scf.Frame[float64]
	var before []float64
	for range levelRefreshes {
		if err := s.findLevelsFrom(empty, searched); err != nil || !lagged {
			return err
		}
		var levels []float64
		empty = nil
		for _, spin := range s.levels {
			levels = append(levels, spin.empty[:min(len(spin.empty), max(count, 1))]...)
			empty = append(empty, spin.emptyOrbitals)
		}
		if slices.EqualFunc(levels, before, func(a, b float64) bool { return math.Abs(a-b) < levelDrift }) {
			return nil
		}
		before = levels
		if err := s.double.Refresh(s.u.double, empty, hamiltonian.Rebuilding{Residual: s.tolerance(), Forces: s.request.Need.Forces}); err != nil {
			return err
		}
		_, s.lambda = s.double.Evaluate(s.u.double, nil)
	}
	s.warn("the empty levels still move as the exact exchange is rebuilt, and are upper bounds")
	return nil
}

// findLevelsFrom looks for count empty levels, from earlier empty orbitals by spin unless they are nil.
func (s *solve) findLevelsFrom(earlier scf.Frame[float64], count int) error {
	s.findOccupiedLevels()
	s.clock.lap(&s.clock.phases.Properties)
	defer s.clock.lap(&s.clock.phases.EmptyStates)

	judge := s.request.Checks.Filling && s.stop == optimize.Converged
	if count == 0 && !judge || s.problem.Job.Smearing > 0 {
		return nil
	}
	s.low = nil
	low := s.lowStates()
	searches := make([]emptySearch, len(s.levels))
	for spin := range s.levels {
		searches[spin] = emptySearch{solve: s, spin: spin, problem: s.single.Complement(spin, low.occupied, s.lambda), virtuals: low.virtuals[spin]}
		if earlier != nil {
			searches[spin].earlier = earlier[spin]
		}
		if count > 0 {
			continue
		}
		if err := searches[spin].boundGap(); err != nil {
			return err
		}
	}
	for spin := range searches {
		var err error
		if count > 0 {
			err = searches[spin].converge(count, emptyTolerance)
		} else if s.mayHoldCloseLUMO(spin) {
			err = searches[spin].converge(1, unaskedTolerance)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// mayHoldCloseLUMO reports that a spin has a small gap, or that the other has and this one's empty level may be the lower.
func (s *solve) mayHoldCloseLUMO(spin int) bool {
	own, other := s.levels[spin], s.levels[len(s.levels)-1-spin]
	below := own.highest()+own.gapBound < other.highest()+other.gapBound+suspectGap
	return own.gapBound < suspectGap || other.gapBound < suspectGap && below
}

// emptySearch looks for one spin's lowest empty levels.
type emptySearch struct {
	solve    *solve
	spin     int
	problem  *scf.Complement[float32]
	virtuals scf.Virtuals[float32]
	// earlier has no columns in a first search.
	earlier block.Matrix[float64]
}

func minimiseEmpty[T block.Float](s *solve, problem *scf.Complement[T], w scf.Frame[T], wanted int, tolerance float64) (optimize.Result[T], error) {
	var failure error
	result, err := optimize.Minimise(problem, w, scf.EmptyMethod(), optimize.Control[T]{
		Tolerance:     tolerance * math.Sqrt(float64(wanted)),
		Lowest:        wanted,
		MaxIterations: 2000,
		Patience:      doublePatience,
		Observe: func(optimize.Record, optimize.Frame[T]) bool {
			if s.interrupted() {
				failure = rescue(s, s.double, s.u.double)
			}
			return failure != nil
		},
	})
	return result, errors.Join(err, failure)
}

func (e *emptySearch) boundGap() error {
	levels := &e.solve.levels[e.spin]
	if len(e.virtuals.Levels) == 0 {
		return nil
	}
	levels.gapBound = e.virtuals.Levels[0] - levels.highest()
	if levels.gapBound > clearGap || levels.gapBound < suspectGap {
		return nil
	}
	const columns = 8 // one vector's worth
	count := min(columns, len(e.virtuals.Levels))
	result, err := minimiseEmpty(e.solve, e.problem, e.problem.Start(count, e.virtuals, count, false), 1, roughTolerance)
	if err != nil {
		return err
	}
	found, _ := dense.Eigen(e.problem.Grid.Team, result.Lambda[0])
	levels.gapBound = found[0] - levels.highest()
	return nil
}

// approach first moves all the columns, to find the lowest levels. Then the
// spare ones rest: they converge slowly, and their steps would upset the others.
func (e *emptySearch) approach(start scf.Frame[float32], count int, tolerance float64) (optimize.Result[float32], error) {
	if start[0].Cols == count {
		return minimiseEmpty(e.solve, e.problem, start, count, tolerance)
	}
	result, err := minimiseEmpty(e.solve, e.problem, start, count, max(tolerance, blockTolerance))
	if err != nil {
		return result, err
	}
	w := result.U[0]
	_, rotation := dense.Eigen(e.problem.Grid.Team, result.Lambda[0])
	block.Times(e.problem.Space(), w, w, rotation, 0)
	problem := *e.problem
	problem.Resting = max(w.Cols-count, 0)
	return minimiseEmpty(e.solve, &problem, result.U, count, tolerance)
}

// start has spare columns of random waves, to find any level that the atoms' orbitals miss. The
// hole in a degenerate p or π shell needs none: it is among the virtual orbitals, with its partners.
func (e *emptySearch) start(count int) scf.Frame[float32] {
	s := e.solve
	columns := (count + plan.SpareStates + 7) / 8 * 8 // whole vectors cost no more
	columns = min(columns, s.grid.Points/10)
	switch levels := e.virtuals.Levels; {
	case e.earlier.Cols > 0:
		return scf.Frame[float32]{s.single.Resized(block.Recast[float32](s.grid.Team, e.earlier), columns)}
	case s.request.Properties.EmptyLevels == 0 && s.frontier() == plan.FreeShell && len(levels) > 0 && levels[0] < boundLevel:
		near := sort.SearchFloat64s(levels, levels[0]+suspectGap)
		return e.problem.Start(near, e.virtuals, near, false)
	}
	return e.problem.Start(columns, e.virtuals, count+1, true)
}

// converge works in single precision, and finishes in double.
func (e *emptySearch) converge(count int, tolerance float64) error {
	s := e.solve
	rough, err := e.approach(e.start(count), count, max(plan.SingleAim*tolerance, s.problem.SingleFloor(1)))
	if err != nil {
		return err
	}
	_, rotation := dense.Eigen(s.grid.Team, rough.Lambda[0])
	wanted := block.New[float32](s.grid.Rows, count)
	block.Times(s.grid.Space, wanted, rough.U[0], rotation.Columns(0, count), 0)

	w := scf.Frame[float64]{block.Recast[float64](s.grid.Team, wanted)}
	result, err := minimiseEmpty(s, s.double.Complement(e.spin, s.u.double, s.lambda), w, count, 3*tolerance)
	if err != nil {
		return err
	}
	if result.Stop != optimize.Converged {
		s.warn("the empty levels did not converge (residual %.1e), and are upper bounds", result.Residual)
	}
	levels, rotation := dense.Eigen(s.grid.Team, result.Lambda[0])
	block.Times(s.grid.Space, result.U[0], result.U[0], rotation, 0)
	if top := slices.IndexFunc(levels, func(level float64) bool { return level > scf.LiftedLevel-1e-2 }); top >= 0 {
		s.warn("only %d of the %d empty levels lie below %g Ha, and the rest are left out", top, count, scf.LiftedLevel)
		count = top
	}
	s.levels[e.spin].empty = levels[:count]
	s.levels[e.spin].emptyOrbitals = result.U[0]
	return nil
}
