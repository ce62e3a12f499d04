// Package relax finds a minimum or a saddle point of an energy surface, by
// quasi-Newton steps in redundant internal coordinates from a force-field Hessian.
package relax

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/molecule"
	"ksdft/internal/symmetry"
)

// Sample is the surface at one geometry.
type Sample struct {
	Energy float64
	Forces []molecule.Vector
	// Domain labels the grid. Energies on different ones are not compared.
	Domain int
}

// Surface evaluates a geometry. step counts from 0 at the start, or is Probe.
type Surface func(step int, positions []molecule.Vector) (Sample, error)

// Probe marks a geometry that only measures curvature.
const Probe = -1

// Settings say what to look for, and when to stop.
type Settings struct {
	Saddle   bool
	MaxForce float64
	MaxSteps int
	// Fixed lists the atoms that stay in place, counted from 0.
	Fixed []int
	Holds []molecule.Hold
}

// ErrUnreachable reports holds that no geometry near the start meets.
var ErrUnreachable = errors.New("the held values cannot be reached")

// Outcome describes the best geometry found.
type Outcome struct {
	Converged bool `json:"converged"`
	Steps     int  `json:"steps"`
	// MaxForce is the largest force on a free atom, less any part that turns the whole molecule or that a hold takes up.
	MaxForce float64 `json:"max_force"`
	// Probes counts the further evaluations that measured curvature, and Escapes the saddle points that were left.
	Probes  int `json:"probes"`
	Escapes int `json:"saddles_left"`
	// StepsAfterProbes are those of Steps that followed the first probe of a minimum.
	StepsAfterProbes int `json:"steps_after_probes"`
	// Best is the step that found the geometry.
	Best int `json:"-"`
}

// Lengths in bohr that any atom moves, and energies in hartree.
const (
	firstMove    = 0.5
	longestMove  = 1.0
	escapeLength = 0.3
	energyNoise  = 2e-5 // a smaller rise does not reject a step
	// On a flat surface small forces prove little. The next step must also promise
	// less than settledGain and be shorter than settledMove, or promise next to nothing.
	settledGain = 4.5e-6
	settledMove = 0.03
	flatGain    = 1e-7
	// usualMaxForce is the bound on the forces that these go with. A looser one loosens them, and a tighter one lowers settledGain.
	usualMaxForce = 4.5e-4
	// nearlySymmetric: so slight a distortion may give too little force to leave a saddle point.
	nearlySymmetric = 0.05
)

const (
	minimumProbes = 7
	maxEscapes    = 5
)

// point is a sample with 3n coordinates. Its gradient has no barred part.
type point struct {
	Sample
	step        int
	x, gradient []float64
}

func (p *point) isUphillOf(base *point) bool {
	return p.Domain == base.Domain && p.Energy > base.Energy+energyNoise
}

// search is the state of one optimisation.
type search struct {
	atoms    molecule.Atoms
	surface  Surface
	settings Settings
	outcome  Outcome
	// moves are the steps and probes so far.
	moves []move
}

// Optimise moves the atoms until the forces are small, or the steps run out. The outcome holds even with an error.
func Optimise(atoms molecule.Atoms, surface Surface, settings Settings) (Outcome, error) {
	atoms, err := settings.Enforce(atoms)
	if err != nil {
		return Outcome{}, err
	}
	s := &search{atoms: atoms, surface: surface, settings: settings}
	start, err := s.evaluate(0, molecule.Flatten(atoms.Positions()))
	if err == nil && settings.Saddle {
		err = s.climb(start)
	} else if err == nil {
		err = s.minimise(start)
	}
	s.outcome.Converged = s.outcome.Converged && err == nil
	return s.outcome, err
}

func (s *search) atomsAt(x []float64) molecule.Atoms { return s.atoms.At(molecule.Vectors(x)) }

func (s *search) evaluate(step int, x []float64) (p *point, err error) {
	p = &point{step: step, x: x}
	if p.Sample, err = s.surface(step, molecule.Vectors(x)); err != nil {
		return p, err
	}
	if step == Probe {
		s.outcome.Probes++
	} else {
		s.outcome.Steps = step
	}
	p.gradient = molecule.Flatten(p.Forces)
	floats.Scale(-1, p.gradient)
	s.settings.barred(x).Remove(p.gradient)
	return p, nil
}

// advance takes a step along the curve that the model's coordinates make of it.
func (s *search) advance(from *point, m *model, step []float64) (*point, error) {
	atoms, err := s.settings.Enforce(s.atomsAt(s.settings.moved(from.x, 1, difference(m.follow(step), from.x))))
	if err != nil {
		return from, err
	}
	to, err := s.evaluate(s.outcome.Steps+1, molecule.Flatten(atoms.Positions()))
	if err == nil {
		s.moves = append(s.moves, move{from: from, to: to})
	}
	return to, err
}

func (s *search) leastGain() float64 {
	return settledGain * min(max(s.settings.MaxForce/usualMaxForce, 1.0/3), 1)
}

// isSettled reports that the next step is not worth taking.
func (s *search) isSettled(step []float64, gain float64) bool {
	slack := max(s.settings.MaxForce/usualMaxForce, 1)
	gain /= slack * slack
	return gain < s.leastGain() && longest(step) < slack*settledMove || gain < flatGain
}

// report makes p the best so far.
func (s *search) report(p *point) {
	s.outcome.Best = p.step
	s.outcome.MaxForce = longest(p.gradient)
	s.outcome.Converged = s.outcome.MaxForce <= s.settings.MaxForce
}

func (s *search) outOfSteps() bool { return s.outcome.Steps >= s.settings.MaxSteps }

func difference(a, b []float64) []float64 { return floats.SubTo(make([]float64, len(a)), a, b) }

// minimise descends. Forces keep a molecule's symmetry, so where it has any, it then looks for a way down that breaks it.
func (s *search) minimise(start *point) error {
	best, err := s.descend(start)
	defer func(before int) { s.outcome.StepsAfterProbes = s.outcome.Steps - before }(s.outcome.Steps)
	for err == nil && s.outcome.Converged && s.outcome.Escapes < maxEscapes {
		group := symmetry.Find(s.atomsAt(best.x), nearlySymmetric)
		if len(group.Operations) == 1 || len(s.atoms) == 2 {
			return nil
		}
		c, err := s.probe(best, probing{most: minimumProbes, breaking: group.Operations})
		if err != nil || c.lowest >= downhill {
			return err
		}
		if s.outOfSteps() {
			s.outcome.Converged = false
			return nil
		}
		floats.Scale(math.Copysign(escapeLength/longest(c.softest), -floats.Dot(c.softest, best.gradient)), c.softest)
		s.moves = nil
		lower, err := s.advance(best, s.modelAt(best), c.softest)
		if err == nil {
			lower, err = s.descend(lower)
		}
		if err != nil {
			return err
		}
		if s.outcome.Converged && lower.Domain == best.Domain && lower.Energy > best.Energy-energyNoise { // it was only the grid's ripple
			s.report(best)
			return nil
		}
		best = lower
		s.outcome.Escapes++
	}
	return err
}

// descend is BFGS with a trust radius. It returns the lowest point.
func (s *search) descend(base *point) (*point, error) {
	const patience = 5 // steps with small forces that gain nothing
	trust, idle := firstMove, 0
	for {
		s.report(base)
		m := s.modelAt(base)
		if s.outOfSteps() || s.outcome.Converged && (idle >= patience || s.isSettled(m.step(0, longestMove))) {
			return base, nil
		}
		step, _ := m.step(0, trust)
		trial, err := s.advance(base, m, step)
		if err != nil {
			return base, err
		}
		if s.outcome.Converged && trial.Energy > base.Energy-s.leastGain() {
			idle++
		}
		if trial.isUphillOf(base) {
			trust = longest(step) / 2
		} else {
			base, trust = trial, min(1.5*trust, longestMove)
		}
	}
}
