package ground

import (
	"math"

	"ksdft/internal/block"
	"ksdft/internal/fault"
	"ksdft/internal/grid"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/molecule"
	"ksdft/internal/nuclei"
	"ksdft/internal/parallel"
	"ksdft/internal/plan"
	"ksdft/internal/scf"
)

// stage says how far a calculation's orbitals have come, at its present geometry.
type stage int

const (
	// unstarted: there are no orbitals.
	unstarted stage = iota
	// rough: the orbitals are a guess, or belong to another geometry or grid.
	rough
	// refined: they are as good as single precision can make them.
	refined
	// solved: the system was last evaluated at them, and lambda is theirs.
	solved
)

// Calculation is a job on its grid, with the orbitals found so far. Its methods are collective.
type Calculation struct {
	Setup *plan.Setup
	// Atoms is the present geometry, in the user's frame.
	Atoms molecule.Atoms
	// States lists the multiplicities that were tried, if the job left the choice open.
	States []State

	system *hamiltonian.System
	single *scf.Model[float32]
	double *scf.Model[float64]
	// symmetric is nil in C1.
	symmetric *symmetric
	// domain counts the grids that have been laid out.
	domain int

	// pinned, unless nil, is where the lattice stays as the atoms move.
	pinned *molecule.Vector
	// shift moves the lattice from where it would be, along its own axes.
	shift molecule.Vector

	stage stage
	// The orbitals are in start while they are in single precision, and else in orbitals.
	start    scf.Frame[float32]
	orbitals scf.Frame[float64]
	lambda   []block.Square
	residual float64
	spins    []spectrum
	// guessGap is the gap of the first guess, which shows a degeneracy that occupying one level then splits.
	guessGap float64
	// virtualsAt is where the atoms were when the models' virtual orbitals were made.
	virtualsAt []molecule.Vector

	// stableStiffness is the estimate for the softest spin mode at which a trial last found the singlet stable.
	stableStiffness float64
	solves          int
	// storedHistory is that of the checkpoint last restored.
	storedHistory []byte
	// notes hold for every later result.
	notes []string
	clock stopwatch
}

// New allocates the grid and places the atoms.
func New(s *plan.Setup, ranks parallel.Team) (*Calculation, error) {
	c := &Calculation{Setup: s.OnRanks(ranks.Size()), Atoms: s.Job.Atoms, clock: stopwatch{last: s.Started}}
	if err := c.build(s.Shape, ranks); err != nil {
		return nil, err
	}
	c.clock.lap(&c.clock.phases.Setup)
	return c, nil
}

func (c *Calculation) build(shape *grid.Shape, ranks parallel.Team) error {
	g, err := grid.New(shape, c.Setup.Order, ranks)
	if err != nil {
		return c.Setup.Place().Errorf("%v", err)
	}
	return c.buildSymmetricOn(g)
}

// buildOn takes nil for orbits in C1.
func (c *Calculation) buildOn(g *grid.Grid, orbits *grid.Orbits) {
	var occupations [][]float64
	if c.system != nil { // it makes room first
		occupations = c.system.Occupations
		c.system, c.single, c.double, c.symmetric = nil, nil, nil, nil
		g.Team.Reclaim(math.MaxInt)
	}
	physics := c.Setup.Physics(c.Atoms)
	physics.Ions = c.ions()
	physics.Orbits = orbits
	c.system = hamiltonian.NewSystem(g, physics)
	if occupations != nil {
		c.system.Occupations = occupations
	}
	c.single = scf.NewModel[float32](c.system)
	c.double = scf.NewModel[float64](c.system)
	c.setVirtuals(nil)
	c.domain++
}

// setVirtuals gives both models the same virtual orbitals. With nil, each finds new ones when it needs them.
func (c *Calculation) setVirtuals(virtuals scf.Frame[float32]) {
	c.single.Virtuals = virtuals
	c.double.Virtuals = virtuals
	c.virtualsAt = c.Atoms.Positions()
}

// Grid is the grid in use. Its origin lies at Origin in the user's frame, and it runs along Setup.Axes.
func (c *Calculation) Grid() *grid.Grid { return c.system.Grid }

// Origin is the mean of the positions, unless it is pinned.
func (c *Calculation) Origin() molecule.Vector {
	if c.pinned != nil {
		return *c.pinned
	}
	return molecule.Mean(c.Atoms.Positions())
}

func (c *Calculation) ions() []nuclei.Ion {
	ions := c.Setup.Ions(c.Atoms)
	shift := c.Setup.Axes.Components([]molecule.Vector{molecule.Mean(c.Atoms.Positions()).Minus(c.Origin())})[0]
	for i := range ions {
		ions[i].Position = ions[i].Position.Plus(shift).Minus(c.shift)
	}
	return ions
}

func (c *Calculation) forgetOrbitals() {
	c.stage = unstarted
	c.start, c.orbitals = nil, nil
}

// layOut makes a new domain around the atoms, and carries the orbitals over.
func (c *Calculation) layOut(radius float64) error {
	old := c.Grid()
	shape, err := c.Setup.ShapeAround(c.Atoms.Positions(), radius)
	if err != nil {
		return err
	}
	grown := *c.Setup
	grown.Shape = shape
	if err := fault.Agree(old.Team, grown.CheckFits(old.Team.Size(), old.Team.Threads(), grown.MemoryLimit)); err != nil {
		return err
	}
	if c.symmetric != nil { // a new guess is cheap
		c.forgetOrbitals()
	}
	c.orbitals = c.takeDouble()
	if err := c.build(shape, old.Team); err != nil {
		return err
	}
	c.stage = min(c.stage, rough)
	for spin, m := range c.orbitals {
		c.orbitals[spin] = block.New[float64](c.Grid().Rows, m.Cols)
		if err := grid.GatherPlanes(old, m, c.Grid().Resampler(c.orbitals[spin], old.Shape)); err != nil {
			return err
		}
	}
	return nil
}

// reclaim collects dropped blocks, so that the next phase's blocks take their place.
func (c *Calculation) reclaim() {
	c.single.Release()
	c.double.Release()
	if c.symmetric != nil {
		c.symmetric.single.Release()
		c.symmetric.double.Release()
	}
	c.Grid().Team.Reclaim(c.Grid().Rows * c.Setup.OrbitalCount())
}
