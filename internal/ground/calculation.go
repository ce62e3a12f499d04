package ground

import (
	"math"
	"runtime/debug"
	"slices"
	"time"

	"ksdft/internal/block"
	"ksdft/internal/comm"
	"ksdft/internal/fault"
	"ksdft/internal/grid"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
)

// Calculation is a job on its grid, with the orbitals found so far. Its methods are collective.
type Calculation struct {
	*Setup
	// Atoms is the present geometry, in the user's frame.
	Atoms molecule.Atoms

	system *hamiltonian.System
	// orbitals is nil before the first guess. residual is theirs, or +∞ if it is not known.
	orbitals hamiltonian.Frame[float64]
	residual float64
	// From the first guess: orbitals for the preconditioner, and the gap.
	virtuals hamiltonian.Frame[float32]
	startGap float64

	// What Solve leaves for properties: the model evaluated at orbitals, and each spin's levels.
	model  *hamiltonian.Model[float64]
	lambda []block.Square
	spins  []spectrum
	clock  stopwatch
}

// New allocates the grid and places the atoms.
func New(s *Setup, c comm.Comm) (*Calculation, error) {
	calc := &Calculation{Setup: s, Atoms: s.Job.Atoms, clock: stopwatch{last: s.started}}
	if err := calc.build(s.Shape, c); err != nil {
		return nil, err
	}
	calc.clock.lap(&calc.clock.phases.Setup)
	return calc, nil
}

func (c *Calculation) build(shape *grid.Shape, ranks comm.Comm) error {
	g, err := grid.New(shape, c.Order, ranks)
	if err != nil {
		return c.place().Errorf("%v", err)
	}
	c.system, c.virtuals = hamiltonian.NewSystem(g, c.Job.Functional, c.Electrons, c.ions(c.Atoms)), nil
	return nil
}

func (s *Setup) ions(atoms molecule.Atoms) []hamiltonian.Ion {
	ions := make([]hamiltonian.Ion, len(atoms))
	for i, position := range molecule.Centred(atoms.Positions()) {
		ions[i] = hamiltonian.Ion{Species: s.species[atoms[i].Element], Position: position}
	}
	return ions
}

// Grid is the grid in use. Its origin lies at Origin in the user's frame.
func (c *Calculation) Grid() *grid.Grid { return c.system.Grid }

// Origin is the mean of the positions.
func (c *Calculation) Origin() molecule.Vector { return molecule.Mean(c.Atoms.Positions()) }

// Distances in bohr that an atom may move relative to the molecule's centre.
const (
	// domainSlack: from its sphere's centre, before the domain is laid out anew.
	// Until then the domain is fixed, and the energy smooth in the positions.
	domainSlack = 0.6
	// smallMove: before the old orbitals are a worse start than atomic ones.
	smallMove = 1.5
)

func furthestMove(from, to []molecule.Vector) (distance float64) {
	from, to = molecule.Centred(from), molecule.Centred(to)
	for i := range from {
		distance = max(distance, to[i].Minus(from[i]).Norm())
	}
	return distance
}

// Move puts the atoms elsewhere, and keeps the orbitals as the next start.
func (c *Calculation) Move(positions []molecule.Vector) error {
	if slices.Equal(positions, c.Atoms.Positions()) {
		return nil
	}
	moved := c.Atoms.At(positions)
	if i, j, found := moved.Overlap(); found {
		return c.place().Errorf("atoms %d and %d have been moved onto each other", i+1, j+1)
	}
	if furthestMove(c.Atoms.Positions(), positions) > smallMove {
		c.orbitals = nil
	}
	c.Atoms, c.residual, c.model, c.spins = moved, math.Inf(1), nil, nil
	c.clock.resume()
	defer c.clock.lap(&c.clock.phases.Setup)
	old := c.Grid()
	if furthestMove(old.Centres, positions) <= domainSlack {
		c.system.Move(c.ions(moved))
		return nil
	}
	shape, err := grid.NewShape(molecule.Centred(positions), old.Spacing, old.Radius)
	if err != nil {
		return err
	}
	if shape.Points > c.Shape.Points || shape.BoxPoints() > c.Shape.BoxPoints() { // more than was planned for
		grown := *c.Setup
		grown.Shape = shape
		if err := fault.Agree(old.Comm, grown.CheckFits(old.Comm.Size(), parallel.Threads(), c.MemoryLimit)); err != nil {
			return err
		}
	}
	if err := c.build(shape, old.Comm); err != nil {
		return err
	}
	for spin, m := range c.orbitals {
		c.orbitals[spin] = block.New[float64](c.Grid().Rows, m.Cols)
		if err := grid.GatherPlanes(old, m, c.Grid().Resampler(c.orbitals[spin], old.Shape)); err != nil {
			return err
		}
	}
	return nil
}

// reclaim gives dropped blocks back, so that the next phase's blocks do not come on top of them.
func (c *Calculation) reclaim() {
	const worthwhile = 1 << 20 // values in a block
	if c.Grid().Rows*total(c.Orbitals()) > worthwhile {
		debug.FreeOSMemory()
	}
}

// Phases are wall times in seconds.
type Phases struct {
	Setup       float64 `json:"setup"`
	Guess       float64 `json:"guess"`
	Minimise    float64 `json:"minimise"`
	EmptyStates float64 `json:"empty_states"`
	Properties  float64 `json:"properties"`
	Forces      float64 `json:"forces"`
}

func (p Phases) total() float64 {
	return p.Setup + p.Guess + p.Minimise + p.EmptyStates + p.Properties + p.Forces
}

// stopwatch sums the time in each phase, over all solves of a calculation.
type stopwatch struct {
	last   time.Time
	phases Phases
}

// resume skips the time since the last lap, which the caller spent.
func (s *stopwatch) resume() { s.last = time.Now() }

func (s *stopwatch) lap(phase *float64) {
	now := time.Now()
	*phase += now.Sub(s.last).Seconds()
	s.last = now
}
