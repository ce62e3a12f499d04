package ground

import (
	"fmt"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/checkpoint"
	"ksdft/internal/fault"
	"ksdft/internal/input"
	"ksdft/internal/molecule"
)

// AdoptSettings lets a checkpoint decide what the job has left open, so that a restart goes on with the same calculation.
// A faulty checkpoint is left for Restore to report.
func AdoptSettings(job *input.Job, path string) {
	file, err := checkpoint.Open(path)
	if err != nil {
		return
	}
	defer file.Close()
	if file.Packing != nil {
		job.Symmetry = true
	} else {
		job.Grid.Axes = &file.Axes
	}
	kind := input.Potentials(slices.Index(input.PotentialsNames, file.Potentials))
	if kind >= 0 && kind != job.Potentials && !job.PotentialsGiven {
		job.Notes = append(job.Notes, fmt.Sprintf("the checkpoint was made with `potentials: %v`, which is kept; set `potentials: %v` to change", kind, job.Potentials))
		job.Potentials = kind
	}
	if job.AutoMultiplicity {
		job.AutoMultiplicity = false
		job.Multiplicity = 1 + file.Electrons[0] - file.Electrons[len(file.Electrons)-1]
	}
}

// Restore starts from a checkpoint's orbitals, interpolated if its grid differs.
//
// With resumeRelaxation, a checkpoint from a relaxation of this job also restores
// the geometry it had reached; the step that it had got to is returned.
func (c *Calculation) Restore(path string, resumeRelaxation bool) (step int, err error) {
	ranks := c.Grid().Team
	file, err := checkpoint.Open(path)
	if err == nil {
		defer file.Close()
	}
	if err := fault.Agree(ranks, err); err != nil {
		return 0, err
	}
	place := fault.At(path, 0)
	if !slices.Equal(file.Elements, elementNumbers(c.Atoms)) {
		stored := make(molecule.Atoms, len(file.Elements))
		for i, z := range file.Elements {
			stored[i].Element = molecule.Element(z)
		}
		return 0, place.Errorf("the checkpoint is of another molecule: it holds %s, and the job has %s (the atoms' order counts)", stored.Formula(), c.Atoms.Formula())
	}
	// A restricted singlet is a start for an unrestricted one too.
	electrons := bySpin(c.Setup.Electrons)
	shared := c.Setup.Electrons.Up == c.Setup.Electrons.Down && slices.Equal(file.Electrons, []int{c.Setup.Electrons.Total()})
	if !shared && !slices.Equal(file.Electrons, electrons) {
		return 0, place.Errorf("the checkpoint is of another charge or multiplicity: it holds %v electrons by spin, and the job has %v", file.Electrons, electrons)
	}
	if r := file.Relaxation; resumeRelaxation && r != nil && slices.Equal(r.Start, c.Setup.Job.Atoms.Positions()) {
		c.Atoms, step = c.Atoms.At(file.Positions), r.Step
	}
	if distance := furthestMove(file.Positions, c.Atoms.Positions()); !(distance <= smallMove) {
		return 0, place.Errorf("the checkpoint is of another molecule or geometry: an atom lies %.1f bohr from its place there, and the limit is %g", distance, smallMove)
	}
	if err := c.adoptDomain(file); err != nil {
		return 0, err
	}
	if err := c.prepareForStored(file); err != nil {
		return 0, place.Errorf("%v", err)
	}
	for spin, count := range file.Orbitals {
		c.orbitals = append(c.orbitals, block.New[float64](c.Grid().Rows, count))
		if err == nil {
			err = file.ReadBlock(spin, c.Grid().Resampler(c.orbitals[spin], file.Shape))
		}
	}
	if file.Packing != nil {
		c.orbitals = c.symmetric.double.Unpacked(c.orbitals, file.Packing)
	} else {
		c.fitOrbitals(file.Occupations)
	}
	c.guessGap = file.StartGap
	c.storedHistory = file.History
	c.stage = rough
	unchanged := file.Shape.Equal(c.Grid().Shape) && furthestMove(file.Positions, c.Atoms.Positions()) < 1e-8
	unchanged = unchanged && file.Potentials == c.Setup.Job.Potentials.String()
	if unchanged && file.Residual <= max(c.Setup.Tolerance, c.Setup.SingleFloor(c.Setup.OrbitalCount())) {
		c.stage = refined
	}
	c.clock.lap(&c.clock.phases.Guess)
	return step, fault.Agree(ranks, err)
}

// fitOrbitals gives stored orbitals the job's spins and counts. occupations is nil if they were whole.
func (c *Calculation) fitOrbitals(occupations [][]float64) {
	counts := c.Setup.Orbitals()
	if len(c.orbitals) == 1 && len(counts) == 2 && counts[1] > 0 {
		c.orbitals = append(c.orbitals, block.Recast[float64](c.Grid().Team, c.orbitals[0]))
		occupations = nil
	}
	for spin, u := range c.orbitals {
		if occupations != nil && c.Setup.Job.Smearing > 0 && u.Cols >= counts[spin] {
			c.system.Occupations[spin] = occupations[spin]
			continue
		}
		if u.Cols != counts[spin] {
			c.orbitals[spin] = c.double.Resized(u, counts[spin])
		}
		c.system.Occupations[spin] = c.wholeOccupations(spin, counts[spin])
	}
}

// adoptDomain lays out the grid for a geometry taken from a checkpoint, keeping the stored domain if the job's settings allow.
func (c *Calculation) adoptDomain(file *checkpoint.File) (err error) {
	planned := c.Setup.Shape
	if slices.Equal(c.Atoms, c.Setup.Job.Atoms) {
		return nil
	}
	shape := file.Shape
	if shape.Spacing != planned.Spacing || shape.Radius != planned.Radius || shape.Stretch.Slope != planned.Stretch.Slope || shape.Stretch.Widest != planned.Stretch.Widest {
		if shape, err = c.Setup.ShapeAround(file.Positions, planned.Radius); err != nil {
			return err
		}
	}
	return c.build(shape, c.Grid().Team)
}
