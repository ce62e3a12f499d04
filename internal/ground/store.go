package ground

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"ksdft/internal/block"
	"ksdft/internal/checkpoint"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/molecule"
	"ksdft/internal/scf"
)

// Saver says where and when checkpoints are written.
type Saver struct {
	// Path is written at intervals, at the end and on interruption. It may be empty.
	Path     string
	Interval time.Duration
	// RescueStem names the file for an interruption when Path is empty or fails. No existing file is replaced.
	RescueStem string
	// Failure, unless nil, is why the last solve's checkpoint is missing.
	Failure error
	last    time.Time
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

// saveSolution writes the last checkpoint, if one is wanted.
func (s *solve) saveSolution() error {
	if s.u.single != nil {
		return save(s, s.single, s.u.single, s.request.Saver.path())
	}
	return save(s, s.double, s.u.double, s.request.Saver.path())
}

func save[T block.Float](s *solve, model model[T], u scf.Frame[T], path string) error {
	if path == "" {
		return nil
	}
	defer func() { s.request.Saver.last = time.Now() }()
	var occupations [][]float64
	if s.problem.Job.Smearing > 0 {
		occupations = s.system.Occupations
	}
	var history []byte
	if s.request.Resumable {
		var err error
		if history, err = json.Marshal(s.trace); err != nil {
			return err
		}
	}
	// Orbitals share columns if the same minimisation is to go on, or if there is no room for a column each.
	values := s.grid.Rows * s.problem.OrbitalCount()
	blocks, packing := model.adapted.Stored(u, s.request.Resumable || float64(values*block.SizeOf[T]()) > s.problem.MemoryLimit/2)
	defer s.grid.Team.Reclaim(values) // the blocks may be a copy
	return checkpoint.Write(path, checkpoint.Header{
		Elements:    elementNumbers(s.problem.Atoms),
		Positions:   s.problem.Atoms.Positions(),
		Axes:        s.problem.Axes,
		Electrons:   bySpin(s.problem.Electrons),
		Potentials:  s.problem.Job.Potentials.String(),
		Occupations: occupations,
		Packing:     packing,
		Residual:    s.last.Residual,
		StartGap:    s.guessGap,
		Relaxation:  s.request.Relaxation,
		History:     history,
	}, s.grid, blocks)
}

// bySpin is the checkpoint's form: the electrons of each spin, or the total if they share orbitals.
func bySpin(e hamiltonian.Electrons) []int {
	if e.Unrestricted {
		return []int{e.Up, e.Down}
	}
	return []int{e.Total()}
}

// rescue saves an interrupted run to the first place that works, and says where.
func rescue[T block.Float](s *solve, model model[T], u scf.Frame[T]) error {
	saver := s.request.Saver
	if saver == nil {
		return ErrInterrupted
	}
	var failures []error
	elsewhere := filepath.Join(os.TempDir(), filepath.Base(saver.RescueStem))
	for _, path := range []string{saver.Path, unusedName(saver.RescueStem), unusedName(elsewhere)} {
		if path == "" {
			continue
		}
		err := save(s, model, u, path)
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
