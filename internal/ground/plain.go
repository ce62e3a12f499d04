package ground

import (
	"context"
	"math"
	"slices"

	"ksdft/internal/plan"
	"ksdft/internal/units"
)

// agreement is how far the energies of one geometry may differ between commands, in hartree: 0.047 kcal/mol.
const agreement = 7.5e-5

// UsePlainEnergy gives a result the energy that `run` finds for its atoms, so that totals from any two commands may be
// subtracted. That takes another solve if forces, cubes or moving atoms have given this one another grid or tolerance.
// With PAW the grids differ too little for that.
func (c *Calculation) UsePlainEnergy(ctx context.Context, r *Result) error {
	if c.Setup.IsAugmented() {
		return nil
	}
	setup, err := c.Setup.Plain(c.Grid().Team, r.Atoms)
	if err != nil || !r.Converged {
		return err
	}
	const energyPerResidual = 0.75 // over its square, at most
	loose := setup.Tolerance > c.Setup.Tolerance && energyPerResidual*setup.Tolerance*setup.Tolerance > agreement
	if !loose && setup.Axes == c.Setup.Axes && setup.Shape.Equal(c.Setup.Shape) && slices.Equal(r.Atoms, c.Setup.Job.Atoms) {
		return nil
	}
	other, err := c.solveAside(ctx, setup, r)
	if err != nil {
		return err
	}
	switch change := other.Energy.Total - r.Energy.Total; {
	case other.Converged && (math.Abs(change) < agreement || math.Abs(change) < 2*setup.Promise() && c.isSameState(r, other)):
		r.Energy = other.Energy
	case !other.Converged:
		r.Warn("a plain run does not converge here, so the total is from this job's own grid")
	default:
		r.Warn("a plain run from a fresh start finds another state here, %+.2g kcal/mol from this one. The total is that of this job's state, "+
			"on its own grid", change*units.KcalPerHartree)
	}
	return nil
}

// isSameState compares what neither a grid nor the way a shell is turned changes much. A window
// on the energy would not do: it must allow for each atom's grid error, and two states may lie within that.
func (c *Calculation) isSameState(a, b *Result) bool {
	alikeLevels := 2e-3 // hartree: twice what a preset's grid and tolerance do to a level
	if c.Setup.IsHybrid() {
		alikeLevels = 5e-3
	}
	return levelsApart(a, b) < alikeLevels && math.Abs(a.SpinSquared-b.SpinSquared) < alikeSpins
}

// levelsApart is the largest difference between two results' filled levels.
func levelsApart(a, b *Result) (largest float64) {
	for spin, levels := range a.Eigenvalues {
		for n, level := range levels[:min(len(levels), len(b.Eigenvalues[spin]))] {
			if a.IsFilled(spin, n) {
				largest = max(largest, math.Abs(level-b.Eigenvalues[spin][n]))
			}
		}
	}
	return largest
}

// Park keeps only what a later solve starts from, while other calculations run.
func (c *Calculation) Park() {
	c.start, c.stage = c.takeSingle(), min(c.stage, rough)
}

// solveAside solves another set-up from a fresh start, and adds the time to a result's.
func (c *Calculation) solveAside(ctx context.Context, setup *plan.Setup, r *Result) (*Result, error) {
	c.clock.resume()
	defer func() {
		c.clock.lap(&c.clock.phases.Minimise)
		r.Phases, r.Seconds = c.Time()
	}()
	c.reclaim()
	other, err := New(setup, c.Grid().Team)
	if err != nil {
		return nil, err
	}
	return other.Solve(ctx, Options{})
}
