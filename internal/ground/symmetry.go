package ground

import (
	"errors"
	"fmt"
	"math"

	"ksdft/internal/block"
	"ksdft/internal/checkpoint"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/optimize"
	"ksdft/internal/packed"
	"ksdft/internal/plan"
	"ksdft/internal/scf"
	"ksdft/internal/units"
)

// symmetric has the models within a point group. While a calculation has them, its frames and Λ are by sector, not by spin.
type symmetric struct {
	single *packed.Model[float32]
	double *packed.Model[float64]
}

// buildSymmetricOn is buildOn within the group, if there is one and the grid has it.
func (c *Calculation) buildSymmetricOn(g *grid.Grid) error {
	if c.Setup.Symmetry.Order() == 1 {
		c.buildOn(g, nil)
		return nil
	}
	orbits, err := g.NewOrbits(c.Setup.Symmetry)
	c.buildOn(g, orbits)
	if err != nil {
		return c.giveUpSymmetry(err.Error())
	}
	wedge, filling := packed.NewWedge(orbits), &packed.Filling{}
	c.symmetric = &symmetric{single: packed.NewModel(c.single.Model, wedge, filling), double: packed.NewModel(c.double.Model, wedge, filling)}
	return nil
}

// packedModel is nil without symmetry.
func packedModel[T block.Float](c *Calculation) *packed.Model[T] {
	if c.symmetric == nil {
		return nil
	}
	if single, ok := any(c.symmetric.single).(*packed.Model[T]); ok {
		return single
	}
	return any(c.symmetric.double).(*packed.Model[T])
}

// energyModel is what is minimised and analysed, with symmetry or without.
type energyModel[T block.Float] interface {
	optimize.Problem[T]
	SpinSquared(u scf.Frame[T]) float64
	HirshfeldCharges() []float64
	Forces(u scf.Frame[T], lambda []block.Square) []molecule.Vector
}

func modelOf[T block.Float](c *Calculation, plain *scf.Model[T]) energyModel[T] {
	if model := packedModel[T](c); model != nil {
		return model
	}
	return plain
}

// blocksToStore gives a frame's orbitals on the whole grid. With symmetry they are packed, if the same
// minimisation is to go on or there is no room for a column each.
func blocksToStore[T block.Float](s *solve, u scf.Frame[T]) ([]block.Matrix[T], *checkpoint.Packing) {
	model := packedModel[T](s.calc)
	if model == nil {
		return u, nil
	}
	need := float64(model.Grid.Rows * s.setup.OrbitalCount() * block.SizeOf[T]())
	if s.options.Resumable || need > s.setup.MemoryLimit/2 {
		return model.Packed(u), model.Packing(u)
	}
	return model.Expanded(u), nil
}

// prepareForStored settles the symmetry and the filling for a checkpoint's orbitals, or says why they do not fit.
func (c *Calculation) prepareForStored(file *checkpoint.File) error {
	if file.Packing == nil {
		return c.LeaveSymmetry(plan.StoredWithoutSymmetry)
	}
	if c.symmetric != nil && file.Axes == c.Setup.Axes {
		// The guess also leaves the empty orbitals that check the filling.
		guess, _, err := c.symmetric.single.FirstGuess(c.Setup.IsQuick())
		if err == nil && file.Packing.Matches(c.symmetric.single.Packing(guess)) {
			c.reclaim()
			return nil
		}
	}
	return fmt.Errorf("the checkpoint holds orbitals within %s, and this job does not have that group with the same axes and filling", file.Packing.Group)
}

// giveUpSymmetry changes the set-up, unless the job would then not fit.
func (c *Calculation) giveUpSymmetry(reason string) error {
	plain := c.Setup.WithoutSymmetry()
	if err := plain.CheckFits(1, c.Grid().Team.Threads(), plain.MemoryLimit); err != nil {
		return fmt.Errorf("%s; without it, %w", plan.SymmetryNote(reason), err)
	}
	*c.Setup = *plain
	c.notes = append(c.notes, plan.SymmetryNote(reason))
	return nil
}

// LeaveSymmetry goes on from the same orbitals in C1.
func (c *Calculation) LeaveSymmetry(reason string) error {
	if c.symmetric == nil {
		return nil
	}
	if err := c.giveUpSymmetry(reason); err != nil {
		return err
	}
	if c.stage != unstarted {
		c.orbitals, c.stage = c.symmetric.double.Expanded(c.takeDouble()), rough
	}
	c.symmetric, c.spins = nil, nil
	return nil
}

// guessSymmetric leaves the calculation unstarted and without symmetry, if that does not settle the filling.
func (s *solve) guessSymmetric() error {
	c := s.calc
	start, gap, err := c.symmetric.single.FirstGuess(s.setup.IsQuick())
	switch {
	case errors.Is(err, packed.ErrOpenShell) || gap < degenerateGap:
		return c.LeaveSymmetry(packed.ErrOpenShell.Error())
	case gap < suspectGap && s.setup.HasTransitionMetal():
		return c.LeaveSymmetry("the order of the metal's levels depends on their filling")
	}
	c.start, c.guessGap, c.stage = start, min(gap, 1), rough
	c.clock.lap(&c.clock.phases.Guess)
	return err
}

// checkFilling makes sure that no representation has an empty level below an occupied one. Else the solve goes on without symmetry.
func (s *solve) checkFilling() error {
	c := s.calc
	if c.symmetric == nil {
		return nil
	}
	s.findOccupiedLevels()
	problem, empty := c.symmetric.double.Complement(c.orbitals, c.lambda)
	if len(empty) == 0 || s.stop != optimize.Converged {
		return nil
	}
	defer c.clock.lap(&c.clock.phases.EmptyStates)
	gap := math.Inf(1)
	// As without symmetry, the gap is judged in steps of rising cost.
	for _, step := range []struct {
		iterations int
		enough     float64
	}{{iterations: 0, enough: clearGap}, {iterations: 3, enough: suspectGap}, {iterations: 30, enough: suspectGap}} {
		result, err := optimize.Minimise(problem, empty, scf.EmptyMethod(), optimize.Control[float64]{Tolerance: blockTolerance, MaxIterations: step.iterations})
		if err != nil {
			return err
		}
		empty = result.U
		for spin := range c.spins {
			c.spins[spin].gapBound = problem.Lowest(spin, result.Lambda) - c.spins[spin].highest()
			gap = min(gap, c.spins[spin].gapBound)
		}
		if gap > step.enough {
			return nil
		}
	}
	if err := c.LeaveSymmetry("the gap is so small that a state without it may lie lower"); err != nil {
		s.warn("the gap within the group is %.2g eV, so a state with less symmetry or another filling may lie lower; there is no room to look for one", gap*units.EVPerHartree)
		return nil //nolint:nilerr // the result stands, with that warning
	}
	if !s.options.Need.SameState { // an exactly symmetric start would stay so
		c.forgetOrbitals()
	}
	return s.solveAgain()
}

// solveAgain is after a change of the grid or the group.
func (s *solve) solveAgain() error {
	if s.calc.stage == unstarted {
		if err := s.guess(); err != nil {
			return err
		}
	}
	return s.minimise()
}
