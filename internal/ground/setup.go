// Package ground turns a job into a ground state: set-up, first guess, minimisation, properties.
package ground

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"ksdft/internal/dispersion"
	"ksdft/internal/fault"
	"ksdft/internal/grid"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/input"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
)

// Setup is a job with every choice made. It is cheap, and involves no other rank.
type Setup struct {
	Job          *input.Job
	Electrons    hamiltonian.Electrons
	Multiplicity int
	Shape        *grid.Shape
	// Axes are the lattice's, in the user's frame.
	Axes      molecule.Axes
	Order     int
	Tolerance float64
	// EmptyStates is what the job asks for, directly or through its cube files.
	EmptyStates int
	// States lists the multiplicities that were tried, if the job left the choice open.
	States []State
	// MemoryLimit is the bytes that each rank may use, which bounds a domain that grows. It starts as +∞.
	MemoryLimit float64
	// Warnings may need action; Notes say what was chosen.
	Warnings, Notes []string

	// species has an ion at the origin for each element.
	species map[molecule.Element]hamiltonian.Ion
	started time.Time
}

// Prepare loads the potentials, counts the electrons and lays out the domain.
//
// The lattice has a point at the mean of the positions. So the energy does not change when
// the molecule is shifted, and the forces sum to zero.
func Prepare(job *input.Job) (*Setup, error) {
	s := &Setup{
		Job:         job,
		MemoryLimit: math.Inf(1),
		Warnings:    slices.Clone(job.Warnings),
		Notes:       slices.Clone(job.Notes),
		species:     map[molecule.Element]hamiltonian.Ion{},
		started:     time.Now(),
	}
	if err := s.checkMethod(); err != nil {
		return nil, err
	}
	sources, err := s.loadPotentials()
	if err != nil {
		return nil, err
	}
	valence := 0
	var needs []need
	for _, source := range sources {
		valence += source.potential.Valence() * job.Atoms.Count(source.potential.Element)
		needs = append(needs, source.need)
	}
	if err := cmp.Or(s.countElectrons(valence), s.chooseGrid(needs)); err != nil {
		return nil, err
	}
	if err := s.countEmptyStates(); err != nil {
		return nil, err
	}
	species := make([]hamiltonian.Ion, len(sources))
	parallel.Each(len(sources), func(_, i int) { species[i] = sources[i].onGrid(s.Shape.Spacing, job.Functional) })
	for _, ion := range species {
		s.species[ion.Element] = ion
	}
	return s, nil
}

func (s *Setup) ions(atoms molecule.Atoms) []hamiltonian.Ion {
	ions := make([]hamiltonian.Ion, len(atoms))
	for i, position := range s.onLattice(atoms.Positions()) {
		ions[i] = s.species[atoms[i].Element]
		ions[i].Position = position
	}
	return ions
}

func (s *Setup) physics(atoms molecule.Atoms) hamiltonian.Physics {
	physics := hamiltonian.Physics{Functional: s.Job.Functional, Electrons: s.Electrons, Ions: s.ions(atoms), Smearing: s.Job.Smearing}
	if s.Job.Dispersion {
		physics.Dispersion, _ = dispersion.DampingFor(s.Job.Functional) // checkMethod has made sure
	}
	return physics
}

func (s *Setup) place() fault.Place { return fault.At(s.Job.File, 0) }

func (s *Setup) warn(format string, args ...any) {
	s.Warnings = append(s.Warnings, fmt.Sprintf(format, args...))
}

func (s *Setup) checkMethod() error {
	if _, published := dispersion.DampingFor(s.Job.Functional); s.Job.Dispersion && !published {
		return s.place().Errorf("D3(BJ) has no published parameters for %v; use pbe, pbe0 or b3lyp", s.Job.Functional)
	}
	if heaviest := slices.Max(s.Job.Atoms.Elements()); s.Job.Dispersion && heaviest > dispersion.LastElement {
		return s.place().Errorf("there are no D3 coefficients for %v; they end at %v", heaviest, dispersion.LastElement)
	}
	if s.isHybrid() && !s.isQuick() {
		return s.place().Errorf("the strategy %s cannot serve %v, whose exact exchange is rebuilt between minimisations; use fast",
			s.Job.Solver.Strategy, s.Job.Functional)
	}
	if s.Job.Smearing > 0 && !s.isQuick() {
		return s.place().Errorf("the strategy %s keeps occupations whole, so it cannot serve `smearing`; use fast", s.Job.Solver.Strategy)
	}
	return nil
}

func (s *Setup) countElectrons(valence int) error {
	total := valence - s.Job.Charge
	s.Multiplicity = cmp.Or(s.Job.Multiplicity, 1+total%2)
	unpaired := s.Multiplicity - 1
	switch {
	case total < 0:
		return s.place().Errorf("charge %+d takes more than the %d valence electrons", s.Job.Charge, valence)
	case total > valence+4*len(s.Job.Atoms):
		return s.place().Errorf("charge %+d is more than these atoms could hold", s.Job.Charge)
	case unpaired > total:
		return s.place().Errorf("multiplicity %d needs %d unpaired electrons, but charge %d leaves only %d valence electrons", s.Multiplicity, unpaired, s.Job.Charge, total)
	case (total-unpaired)%2 == 1:
		return s.place().Errorf("multiplicity %d is impossible with charge %d: %d valence electrons need %s multiplicity",
			s.Multiplicity, s.Job.Charge, total, [2]string{"an odd", "an even"}[total%2])
	}
	s.Electrons = hamiltonian.Electrons{Up: (total + unpaired) / 2, Down: (total - unpaired) / 2, Unrestricted: unpaired > 0}
	if s.Job.Spin == input.Restricted && unpaired == 1 && s.Job.Smearing > 0 {
		s.Electrons.Unrestricted = false
		s.Notes = append(s.Notes, "the odd electron is shared between the spins, as `spin: restricted` asks")
		return nil
	}
	if s.Job.Spin == input.Restricted && unpaired > 0 {
		return s.place().Errorf("`spin: restricted` needs a singlet, or a doublet with `smearing`, and the multiplicity is %d", s.Multiplicity)
	}
	polarised := s.Job.Spin == input.Unrestricted || s.Job.Spin == input.AnySpin && s.Job.Moments != nil
	s.Electrons.Unrestricted = s.Electrons.Unrestricted || polarised && total > 0
	if s.Job.Multiplicity == 0 && s.hasTransitionMetal() {
		s.Notes = append(s.Notes, "with a transition metal the lowest multiplicity is often not the ground state; `multiplicity: auto` tries the others")
	}
	if s.Job.Multiplicity == 0 && unpaired == 1 {
		s.warn("an odd number of valence electrons (%d): running as a spin-polarised doublet; set charge or multiplicity if that is not meant", total)
	}
	return nil
}

func (s *Setup) chooseGrid(needs []need) error {
	job, chosen, strictest := s.Job, presetFor(s.Job), needs[0]
	for _, other := range needs {
		strictest.spacing, strictest.radius = min(strictest.spacing, other.spacing), max(strictest.radius, other.radius)
	}
	if job.Charge < 0 {
		strictest.radius += anionMargin
	}
	spacing, radius := cmp.Or(job.Grid.Spacing, strictest.spacing), cmp.Or(job.Grid.Radius, strictest.radius)
	s.Order = cmp.Or(job.Grid.Order, chosen.order)
	s.Tolerance = cmp.Or(job.Solver.Tolerance, chosen.tolerance*math.Sqrt(float64(len(job.Atoms))))
	if spacing > farTooCoarse*strictest.spacing {
		s.warn("the spacing of %.3g bohr is far too coarse for these elements: accuracy %v takes %.3g bohr (a bare length is in `units`, by default angstrom)",
			spacing, job.Accuracy, strictest.spacing)
	}
	if job.Forces && (job.Grid.Spacing == 0 || job.Grid.Radius == 0 || job.Solver.Tolerance == 0) {
		s.Notes = append(s.Notes, "for the forces, the preset picks a tighter tolerance, and may pick a finer and wider grid, than for an energy alone")
	}
	s.chooseAxes(radius)
	var err error
	if s.Shape, err = grid.NewShape(s.onLattice(job.Atoms.Positions()), spacing, radius); err != nil {
		return s.place().Errorf("%v", err)
	}
	return nil
}

// Orbitals is the number of orbitals of each spin: the full ones, and with smearing some more.
func (s *Setup) Orbitals() []int {
	counts := s.Electrons.Orbitals()
	for spin := 0; spin < len(counts) && s.Job.Smearing > 0; spin++ {
		counts[spin] = s.ensembleSize(counts[spin])
	}
	return counts
}

func (s *Setup) countEmptyStates() error {
	s.EmptyStates = s.Job.EmptyStates
	orbitals := s.Electrons.Orbitals()
	for _, cube := range s.Job.Cubes {
		for spin, occupied := range orbitals {
			if index, isOrbital := cube.Orbital(occupied); isOrbital && index < 0 && spin == 0 {
				return s.place().Errorf("cube: there is no %s among %d occupied orbitals", cube.Name, occupied)
			} else if isOrbital {
				s.EmptyStates = max(s.EmptyStates, index+1-occupied)
			}
		}
	}
	if wanted := orbitals[0] + s.EmptyStates; s.Shape.Points < 20*wanted {
		return s.place().Errorf("the grid has only %d points for %d orbitals; use a smaller grid.spacing or a larger grid.radius", s.Shape.Points, wanted)
	}
	return nil
}

func total(counts []int) (sum int) {
	for _, n := range counts {
		sum += n
	}
	return sum
}
