package ground

import (
	"context"
	"fmt"
	"math"
	"slices"

	"ksdft/internal/plan"
)

// agreement is how far the energies of one geometry may differ between commands, in hartree: 0.047 kcal/mol.
const agreement = 7.5e-5

// UsePlainEnergy gives a result the energy that `run` finds for its atoms, so that totals from any two commands may be
// subtracted. That takes another solve if forces, cubes or moving atoms have given this one another grid or tolerance.
func (c *Calculation) UsePlainEnergy(ctx context.Context, r *Result) error {
	setup, err := c.Setup.Plain(r.Atoms)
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
	if change := other.Energy.Total - r.Energy.Total; !other.Converged || math.Abs(change) > 2*setup.Promise() {
		r.Warnings = append(r.Warnings, fmt.Sprintf("a plain run from a fresh start finds another state here, %+.2g Ha from this one, "+
			"so its total cannot be compared with this one's", change))
		return nil
	}
	r.Energy = other.Energy
	return nil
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
	other, err := New(setup, c.Grid().Comm)
	if err != nil {
		return nil, err
	}
	return other.Solve(ctx, Options{})
}
