package ground

import (
	"context"
	"fmt"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/checkpoint"
	"ksdft/internal/fault"
	"ksdft/internal/input"
	"ksdft/internal/molecule"
	"ksdft/internal/plan"
	"ksdft/internal/scf"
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

// Restored is what a checkpoint gives a problem.
type Restored struct {
	Problem Problem
	Start   *Start
	// Step is that which a relaxation had got to.
	Step int
}

// Restore reads a checkpoint's orbitals, interpolated if its grid differs.
// With resumeRelaxation, one from a relaxation of this job also gives the problem the geometry that it had reached.
func (w *Workspace) Restore(problem Problem, path string, resumeRelaxation bool) (r Restored, err error) {
	file, err := checkpoint.Open(path)
	if err == nil {
		defer file.Close()
	}
	if err := fault.Agree(w.team, err); err != nil {
		return r, err
	}
	if relaxation := file.Relaxation; resumeRelaxation && relaxation != nil && slices.Equal(relaxation.Start, problem.Job.Atoms.Positions()) {
		r.Step = relaxation.Step
		if problem, err = problem.atGeometryOf(file); err != nil {
			return r, err
		}
	}
	place := fault.At(path, 0)
	if err := problem.checkBelongs(file); err != nil {
		return r, place.Errorf("%v", err)
	}
	if file.Packing == nil {
		if problem, err = problem.inC1(w.team, plan.StoredWithoutSymmetry); err != nil {
			return r, place.Errorf("%v", err)
		}
	}
	s := w.newSolve(context.Background(), Request{})
	if err := s.place(problem, nil); err != nil {
		return r, err
	}
	if !s.representation.expect(s, file) {
		return r, place.Errorf("the checkpoint holds orbitals within %s, and this job does not have that group with the same axes and filling", file.Packing.Group)
	}
	r.Problem = s.problem
	r.Start, err = s.read(file)
	return r, fault.Agree(w.team, err)
}

// checkBelongs says why a checkpoint is of another problem.
func (p Problem) checkBelongs(file *checkpoint.File) error {
	if !slices.Equal(file.Elements, elementNumbers(p.Atoms)) {
		stored := make(molecule.Atoms, len(file.Elements))
		for i, z := range file.Elements {
			stored[i].Element = molecule.Element(z)
		}
		return fmt.Errorf("the checkpoint is of another molecule: it holds %s, and the job has %s (the atoms' order counts)", stored.Formula(), p.Atoms.Formula())
	}
	// A restricted singlet is a start for an unrestricted one too.
	electrons := bySpin(p.Electrons)
	shared := p.Electrons.Up == p.Electrons.Down && slices.Equal(file.Electrons, []int{p.Electrons.Total()})
	if !shared && !slices.Equal(file.Electrons, electrons) {
		return fmt.Errorf("the checkpoint is of another charge or multiplicity: it holds %v electrons by spin, and the job has %v", file.Electrons, electrons)
	}
	if distance := furthestMove(file.Positions, p.Atoms.Positions()); !(distance <= smallMove) {
		return fmt.Errorf("the checkpoint is of another molecule or geometry: an atom lies %.1f bohr from its place there, and the limit is %g", distance, smallMove)
	}
	return nil
}

// atGeometryOf keeps the stored domain too, if the job's settings allow.
func (p Problem) atGeometryOf(file *checkpoint.File) (_ Problem, err error) {
	if len(file.Positions) != len(p.Atoms) || slices.Equal(file.Positions, p.Atoms.Positions()) {
		return p, nil
	}
	p.Atoms, p.Origin = p.Atoms.At(file.Positions), molecule.Mean(file.Positions)
	stored, planned := file.Shape, p.Shape
	p.Domain = stored
	if stored.Spacing != planned.Spacing || stored.Radius != planned.Radius || stored.Stretch.Slope != planned.Stretch.Slope || stored.Stretch.Widest != planned.Stretch.Widest {
		p.Domain, err = p.ShapeAround(file.Positions, planned.Radius)
	}
	return p, err
}

// read puts a checkpoint's orbitals on the solve's grid.
func (s *solve) read(file *checkpoint.File) (_ *Start, err error) {
	var blocks scf.Frame[float64]
	for spin, count := range file.Orbitals {
		blocks = append(blocks, block.New[float64](s.grid.Rows, count))
		if err == nil {
			err = file.ReadBlock(spin, s.grid.Resampler(blocks[spin], file.Shape))
		}
	}
	s.u.double, s.guessGap = s.representation.unpack(s, file, blocks), file.StartGap
	start := s.asStart()
	start.isStored, start.history = true, file.History
	p := s.problem
	unchanged := file.Shape.Equal(p.Domain) && furthestMove(file.Positions, p.Atoms.Positions()) < 1e-8 && file.Potentials == p.Job.Potentials.String()
	if unchanged && file.Residual <= max(p.Tolerance(), p.SingleFloor(p.OrbitalCount())) {
		start.residual = file.Residual
	}
	return start, err
}

// fitted gives stored orbitals the job's spins and counts, and sets their occupations. Those are nil if they were integers.
func (s *solve) fitted(u scf.Frame[float64], occupations [][]float64) scf.Frame[float64] {
	counts := s.problem.Orbitals()
	if len(u) == 1 && len(counts) == 2 && counts[1] > 0 {
		u = append(u, block.Recast[float64](s.grid.Team, u[0]))
		occupations = nil
	}
	for spin, stored := range u {
		if occupations != nil && s.problem.Job.Smearing > 0 && stored.Cols >= counts[spin] {
			s.system.Occupations[spin] = occupations[spin]
			continue
		}
		if stored.Cols != counts[spin] {
			u[spin] = s.double.Resized(stored, counts[spin])
		}
		s.system.Occupations[spin] = s.integerOccupations(spin, counts[spin])
	}
	return u
}
