package ground

import (
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/comm"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/nuclei"
	"ksdft/internal/scf"
)

// Move puts the atoms elsewhere, and keeps the orbitals as the next start.
func (c *Calculation) Move(positions []molecule.Vector) error {
	flat := molecule.Flatten(positions)
	comm.ShareRoot(c.Grid().Team, flat) // round-off must not give the ranks different domains
	positions = molecule.Vectors(flat)
	if slices.Equal(positions, c.Atoms.Positions()) {
		return nil
	}
	moved := c.Atoms.At(positions)
	if i, j, found := moved.Overlap(); found {
		return c.Setup.Place().Errorf("atoms %d and %d have been moved onto each other", i+1, j+1)
	}
	c.clock.resume()
	defer c.clock.lap(&c.clock.phases.Setup)
	if c.symmetric != nil && !c.Setup.KeepsSymmetry(positions) {
		if err := c.LeaveSymmetry("the atoms have moved out of it"); err != nil {
			return err
		}
	}
	c.stage = min(c.stage, rough)
	if furthestMove(c.Atoms.Positions(), positions) > smallMove {
		c.forgetOrbitals()
	}
	c.Atoms = moved
	c.spins = nil
	c.dragOrbitals()
	slack := domainSlack
	if c.Setup.Job.Grid.IsStretched() {
		slack = marginSlack
	}
	if c.pinned == nil && furthestMove(c.Grid().Centres, c.Setup.OnLattice(positions)) > slack {
		return c.layOut(c.Grid().Radius)
	}
	c.system.Move(c.ions())
	if furthestMove(c.virtualsAt, positions) > virtualsSlack {
		c.setVirtuals(nil)
	}
	return nil
}

// dragOrbitals moves the orbitals from where the system has its ions to where the atoms are.
func (c *Calculation) dragOrbitals() {
	if c.stage == unstarted {
		return
	}
	warp := c.Grid().NewWarp(positionsOf(c.system.Ions), positionsOf(c.ions()))
	if c.Setup.IsQuick() { // its next step is in single precision
		c.start = c.takeSingle()
	}
	drag(c, c.start, warp)
	drag(c, c.orbitals, warp)
}

func drag[T block.Float](c *Calculation, u scf.Frame[T], warp *grid.Warp) {
	if model := packedModel[T](c); model != nil && u != nil {
		model.Drag(u, warp)
		return
	}
	for spin := range u {
		u[spin] = grid.Warped(warp, u[spin])
	}
}

func positionsOf(ions []nuclei.Ion) (positions []molecule.Vector) {
	for _, ion := range ions {
		positions = append(positions, ion.Position)
	}
	return positions
}

func furthestMove(from, to []molecule.Vector) (distance float64) {
	from, to = molecule.Centred(from), molecule.Centred(to)
	for i := range from {
		distance = max(distance, to[i].Minus(from[i]).Norm())
	}
	return distance
}

// Distances in bohr that an atom may move relative to the molecule's centre.
const (
	// virtualsSlack: before the virtual orbitals are made anew.
	virtualsSlack = 0.15
	// domainSlack: from its sphere's centre, before the domain is laid out anew.
	// Until then the domain is fixed, and the energy smooth in the positions.
	domainSlack = 0.6
	// marginSlack is the like for a stretched lattice, whose even part must stay around the atoms.
	marginSlack = 0.35
	// smallMove: before the old orbitals are a worse start than atomic ones.
	smallMove = 1.5
)

// Pin keeps the domain, and the lattice at an origin, for later small moves, so that an atom that stays keeps its place among the points.
func (c *Calculation) Pin(origin molecule.Vector) (release func()) {
	c.pinned = &origin
	return func() { c.pinned = nil }
}

// ShiftLattice moves the lattice under the atoms, along its own axes, from where it would be.
func (c *Calculation) ShiftLattice(shift molecule.Vector) {
	c.shift, c.stage, c.spins = shift, min(c.stage, rough), nil
	c.dragOrbitals()
	c.system.Move(c.ions())
}

// Remember returns a function that brings the present orbitals back as the start of the next Move.
func (c *Calculation) Remember() (recall func()) {
	atoms, ions, g := c.Atoms, c.system.Ions, c.Grid()
	orbitals, occupations := recast[float32](c.Grid().Team, c.orbitals), slices.Clone(c.system.Occupations)
	return func() {
		if c.Grid() == g && orbitals != nil {
			c.Atoms, c.system.Ions, c.system.Occupations = atoms, ions, slices.Clone(occupations)
			c.start, c.orbitals, c.stage = recast[float32](c.Grid().Team, orbitals), nil, rough
		}
	}
}
