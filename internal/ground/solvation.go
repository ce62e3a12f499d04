package ground

import (
	"context"
)

// Solvation is the free energy of moving a rigid molecule from the gas into the solvent, at the same concentration.
type Solvation struct {
	FreeEnergy float64 `json:"free_energy"`
	// Surface is the CDS term's share of it.
	Surface float64 `json:"surface"`
}

// AddSolvation solves the job in the gas too, if it has a solvent, and gives its result the difference.
func (c *Calculation) AddSolvation(ctx context.Context, r *Result) error {
	if c.Setup.Job.Solvent.IsGas() || !r.Converged {
		return nil
	}
	setup, err := c.Setup.InGas(c.Grid().Team)
	if err != nil {
		return err
	}
	gas, err := c.solveAside(ctx, setup, r)
	switch {
	case err != nil:
		return err
	case !gas.Converged:
		r.Warnings = append(r.Warnings, "the molecule did not converge in the gas, so there is no free energy of solvation")
		return nil
	case gas.HOMO != nil && *gas.HOMO > 0:
		r.Notes = append(r.Notes, "in the gas the HOMO is unbound, so the free energy of solvation depends a little on grid.radius; the total does not")
	}
	surface, _ := c.Setup.Job.Solvent.CDS(c.Grid().Team, c.Atoms.At(c.Setup.OnLattice(c.Atoms.Positions())))
	r.Solvation = &Solvation{FreeEnergy: r.Energy.Total - gas.Energy.Total, Surface: surface}
	return nil
}
