package relax

import (
	"gonum.org/v1/gonum/floats"

	"ksdft/internal/molecule"
)

// Slider takes one image of a path downhill, a step at a time. The path may move it between steps.
type Slider struct {
	search search
	last   *point
}

// NewSlider takes only the team and the fixed atoms from the settings.
func NewSlider(atoms molecule.Atoms, settings Settings) *Slider {
	return &Slider{search: search{atoms: atoms, settings: Settings{Team: settings.Team, Fixed: settings.Fixed}, isSliding: true}}
}

// Step goes at right angles to a direction, and moves no atom by much more than trust. It also returns the energy that it expects to gain.
func (l *Slider) Step(positions []molecule.Vector, sample Sample, across []molecule.Vector, trust float64) (next []molecule.Vector, gain float64) {
	s := &l.search
	here := &point{Sample: sample, x: molecule.Flatten(positions)}
	s.settings.across = nil
	here.gradient = s.settings.gradient(here)
	if l.last != nil {
		s.moves = append(s.moves, move{from: l.last, to: here})
	}
	l.last = here
	s.settings.across = molecule.Flatten(across)
	floats.Scale(1/floats.Norm(s.settings.across, 2), s.settings.across)
	m := s.modelAt(here)
	step, gain := m.step(0, trust)
	return molecule.Vectors(s.settings.moved(here.x, 1, difference(m.follow(step), here.x))), gain
}
