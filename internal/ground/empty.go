package ground

import (
	"errors"
	"math"
	"slices"
	"sort"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/optimize"
	"ksdft/internal/plan"
	"ksdft/internal/scf"
)

// emptySearch looks for one spin's lowest empty levels.
type emptySearch struct {
	solve    *solve
	spin     int
	problem  *scf.Complement[float32]
	virtuals scf.Virtuals[float32]
}

func (s *solve) newEmptySearch(spin int) *emptySearch {
	low := s.lowStates()
	return &emptySearch{solve: s, spin: spin, problem: s.single.Complement(spin, low.occupied, s.lambda), virtuals: low.virtuals[spin]}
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
				failure = rescue(s, s.double, s.inDouble())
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
	enough := clearGap
	if e.problem.Minimal {
		enough = minimalClearGap
	}
	if levels.gapBound > enough || levels.gapBound < suspectGap || e.problem.HasWell(e.spin) {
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
	w := e.diagonalised(result)[0]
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
	if levels := e.virtuals.Levels; s.request.Properties.EmptyLevels == 0 && s.frontier() == plan.FreeShell && len(levels) > 0 && levels[0] < boundLevel {
		near := sort.SearchFloat64s(levels, levels[0]+suspectGap)
		return e.problem.Start(near, e.virtuals, near, false)
	}
	return e.problem.Start(columns, e.virtuals, count+1, true)
}

// withExchange searches roughly, and extends the exact exchange to what it finds, until that lowers the wanted levels no more.
// Until then bound levels lie too high and may be missed, so some spare ones go along.
func (e *emptySearch) withExchange(w scf.Frame[float32], count int) (scf.Frame[float32], error) {
	s := e.solve
	searched, tolerance := min(count+plan.SpareStates, w[0].Cols), roughTolerance
	for range levelRefreshes {
		result, err := minimiseEmpty(s, e.problem, w, searched, tolerance)
		if err != nil {
			return nil, err
		}
		w = e.diagonalised(result)
		empty := block.Recast[float32](s.grid.Team, w[0].Columns(0, searched))
		falls := s.single.ExtendExchange(e.spin, s.low.occupied[e.spin], empty, levelResidual*math.Sqrt(float64(len(s.problem.Atoms))))
		fall := max(slices.Max(falls[:count]), slices.Max(falls)/spareDrift)
		if fall < levelDrift && tolerance <= driftTolerance {
			return w, nil
		}
		tolerance = max(tolerance/3, driftTolerance)
	}
	s.warn("the empty levels still move as the exact exchange is rebuilt, and are upper bounds")
	return w, nil
}

// diagonalised rotates a result's orbitals to eigenvectors.
func (e *emptySearch) diagonalised(result optimize.Result[float32]) scf.Frame[float32] {
	_, rotation := dense.Eigen(e.problem.Grid.Team, result.Lambda[0])
	block.Times(e.problem.Space(), result.U[0], result.U[0], rotation, 0)
	return result.U
}

// converge works in single precision, and finishes in double if the occupied orbitals did.
func (e *emptySearch) converge(count int, tolerance float64) (err error) {
	s, start := e.solve, e.start(count)
	if s.problem.IsHybrid() && e.spin < len(s.low.occupied) {
		if start, err = e.withExchange(start, count); err != nil {
			return err
		}
	}
	rough, err := e.approach(start, count, max(plan.SingleAim*tolerance, s.problem.SingleFloor(1)))
	if err != nil {
		return err
	}
	levels, _ := dense.Eigen(s.grid.Team, rough.Lambda[0])
	w := scf.Frame[float64]{block.Recast[float64](s.grid.Team, e.diagonalised(rough)[0].Columns(0, count))}
	result := optimize.Result[float64]{Record: rough.Record, U: w, Stop: rough.Stop}
	if s.u.double != nil || rough.Stop != optimize.Converged {
		if result, err = minimiseEmpty(s, s.double.Complement(e.spin, s.inDouble(), s.lambda), w, count, 3*tolerance); err != nil {
			return err
		}
		var rotation dense.Matrix
		levels, rotation = dense.Eigen(s.grid.Team, result.Lambda[0])
		block.Times(s.grid.Space, result.U[0], result.U[0], rotation, 0)
	}
	levels = levels[:count]
	if result.Stop != optimize.Converged {
		s.warn("the empty levels did not converge (residual %.1e), and are upper bounds", result.Residual)
	}
	if top := slices.IndexFunc(levels, func(level float64) bool { return level > scf.LiftedLevel-1e-2 }); top >= 0 {
		s.warn("only %d of the %d empty levels lie below %g Ha, and the rest are left out", top, count, scf.LiftedLevel)
		count = top
	}
	s.levels[e.spin].empty = levels[:count]
	s.levels[e.spin].emptyOrbitals = result.U[0]
	return nil
}
