package ground

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"ksdft/internal/block"
	"ksdft/internal/checkpoint"
	"ksdft/internal/fault"
	"ksdft/internal/grid"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/input"
	"ksdft/internal/molecule"
)

// Saver says where and when checkpoints are written.
type Saver struct {
	// Path is written at intervals, at the end and on interruption. It may be empty.
	Path     string
	Interval time.Duration
	// RescueStem names the file for an interruption when Path is empty or fails. No existing file is replaced.
	RescueStem string
	last       time.Time
}

// NewSaver starts the interval now.
func NewSaver(path string, interval time.Duration, rescueStem string) *Saver {
	return &Saver{Path: path, Interval: interval, RescueStem: rescueStem, last: time.Now()}
}

func (s *Saver) path() string {
	if s == nil {
		return ""
	}
	return s.Path
}

func elementNumbers(atoms molecule.Atoms) (numbers []int) {
	for _, a := range atoms {
		numbers = append(numbers, int(a.Element))
	}
	return numbers
}

func save[T block.Float](s *solve, u hamiltonian.Frame[T], path string) error {
	if path == "" {
		return nil
	}
	c := s.calc
	defer func() { s.options.Saver.last = time.Now() }()
	var occupations [][]float64
	if s.setup.Job.Smearing > 0 {
		occupations = c.system.Occupations
	}
	history, err := s.history()
	if err != nil {
		return err
	}
	return checkpoint.Write(path, checkpoint.Header{
		Elements:    elementNumbers(c.Atoms),
		Positions:   c.Atoms.Positions(),
		Axes:        c.Setup.Axes,
		Electrons:   bySpin(s.setup.Electrons),
		Potentials:  s.setup.Job.Potentials.String(),
		Occupations: occupations,
		Residual:    s.last.Residual,
		StartGap:    c.guessGap,
		Relaxation:  s.options.Relaxation,
		History:     history,
	}, c.Grid(), u)
}

// bySpin is the checkpoint's form: the electrons of each spin, or the total if they share orbitals.
func bySpin(e hamiltonian.Electrons) []int {
	if e.Unrestricted {
		return []int{e.Up, e.Down}
	}
	return []int{e.Total()}
}

// rescue saves an interrupted run to the first place that works, and says where.
func rescue[T block.Float](s *solve, u hamiltonian.Frame[T]) error {
	saver := s.options.Saver
	if saver == nil {
		return ErrInterrupted
	}
	var failures []error
	elsewhere := filepath.Join(os.TempDir(), filepath.Base(saver.RescueStem))
	for _, path := range []string{saver.Path, unusedName(saver.RescueStem), unusedName(elsewhere)} {
		if path == "" {
			continue
		}
		err := save(s, u, path)
		if err == nil {
			return fmt.Errorf("%w at iteration %d; checkpoint saved: go on with --restart %s", ErrInterrupted, s.last.Iteration, path)
		}
		failures = append(failures, err)
	}
	return fmt.Errorf("%w, and no checkpoint could be saved: %w", ErrInterrupted, errors.Join(failures...))
}

func unusedName(stem string) string {
	path := stem + ".ckpt"
	for n := 2; ; n++ {
		if _, err := os.Lstat(path); err != nil {
			return path
		}
		path = fmt.Sprintf("%s-%d.ckpt", stem, n)
	}
}

// AdoptSettings lets a checkpoint decide what the job has left open, so that a restart goes on with the same calculation.
// A faulty checkpoint is left for Restore to report.
func AdoptSettings(job *input.Job, path string) {
	file, err := checkpoint.Open(path)
	if err != nil {
		return
	}
	defer file.Close()
	job.Grid.Axes = &file.Axes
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
	ranks := c.Grid().Comm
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
	for spin, count := range file.Orbitals {
		c.orbitals = append(c.orbitals, block.New[float64](c.Grid().Rows, count))
		if err == nil {
			err = file.ReadBlock(spin, c.Grid().Resampler(c.orbitals[spin], file.Shape))
		}
	}
	c.fitOrbitals(file.Occupations)
	c.guessGap = file.StartGap
	c.storedHistory = file.History
	c.stage = rough
	unchanged := slices.Equal(file.Shape.Runs, c.Grid().Runs) && furthestMove(file.Positions, c.Atoms.Positions()) < 1e-8
	unchanged = unchanged && file.Potentials == c.Setup.Job.Potentials.String()
	if unchanged && file.Residual <= max(c.Setup.Tolerance, c.Setup.singleFloor(total(file.Orbitals))) {
		c.stage = refined
	}
	c.clock.lap(&c.clock.phases.Guess)
	return step, fault.Agree(ranks, err)
}

// fitOrbitals gives stored orbitals the job's spins and counts. occupations is nil if they were whole.
func (c *Calculation) fitOrbitals(occupations [][]float64) {
	counts := c.Setup.Orbitals()
	if len(c.orbitals) == 1 && len(counts) == 2 && counts[1] > 0 {
		c.orbitals = append(c.orbitals, block.Recast[float64](c.Grid().Space, c.orbitals[0]))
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
	if shape.Spacing != planned.Spacing || shape.Radius != planned.Radius {
		if shape, err = grid.NewShape(c.Setup.onLattice(file.Positions), planned.Spacing, planned.Radius); err != nil {
			return err
		}
	}
	return c.build(shape, c.Grid().Comm)
}
