package vibration

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/dense"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/symmetry"
)

// How far from symmetric a geometry may be, in bohr.
const (
	// equivalentWithin: for displacements to stand for one another. Their bonds must also be
	// alike within alikeBonds, in which a stretch to hydrogen changes by 5 cm⁻¹.
	equivalentWithin = 2e-3
	alikeBonds       = 8e-4
	// symmetricWithin: for the rotational symmetry number, and for being linear.
	symmetricWithin = 0.04
)

// A Hessian may break its own rules by noiseFloor, in hartree/bohr², and by noiseShare of its largest element.
// The differences to one side and the default grid together take up to about a tenth of that.
const (
	noiseFloor = 0.01
	noiseShare = 0.03
)

// Analysis is a harmonic analysis around one geometry.
type Analysis struct {
	Team   parallel.Team
	Atoms  molecule.Atoms
	Masses []float64
	Fixed  []int
	// Axes, unless zero, take the place of x, y and z in choosing the displacements.
	Axes molecule.Axes
	// Forces are those at the geometry.
	Forces       []molecule.Vector
	Multiplicity int
	Conditions   Conditions
	// SymmetryNumber, unless 0, takes the place of the point group's.
	SymmetryNumber int
	// Obeys reports that the electrons have a symmetry of the nuclei.
	Obeys func(symmetry.Group) bool
	// Measure returns what each displacement changes.
	Measure func([]Displacement) ([]Response, error)
	// MeasureFar is the like for steps along modes, to the given positions.
	MeasureFar func([][]molecule.Vector) ([]Response, error)
}

// Spectrum is the outcome of an Analysis.
type Spectrum struct {
	Modes  Modes  `json:"vibrations"`
	Thermo Thermo `json:"thermo"`
	// Hessian is Cartesian, in hartree/bohr². Displacements counts those that it was made from.
	Hessian       dense.Matrix `json:"-"`
	Displacements int          `json:"-"`
	// SoftSteps counts the further solves along soft modes.
	SoftSteps int `json:"-"`
	// Raised counts the modes that the thermochemistry takes for higher or for real.
	Raised int `json:"-"`
	// Flaw, unless 0, is how far the Hessian was from symmetric or from free of rotations, which was too far.
	Flaw float64 `json:"-"`

	rotor        Rotor
	multiplicity int
}

// Run uses symmetry to spare displacements. If the Hessian then fails its checks, it is measured again without.
func (a Analysis) Run() (*Spectrum, error) {
	shape := symmetry.Find(a.Atoms, symmetricWithin).Keeping(a.Masses)
	rotor := NewRotor(a.Atoms, a.Masses, shape.Linear)
	s := &Spectrum{Modes: Modes{Frequencies: []float64{}, Intensities: []float64{}, Displacements: [][]molecule.Vector{}}}
	s.rotor, s.multiplicity = rotor, a.Multiplicity
	for _, group := range a.groups() {
		displacements := displacementsFor(group, a.Fixed, cmp.Or(a.Axes, molecule.PlainAxes))
		changes, err := a.Measure(displacements)
		if err != nil {
			return nil, err
		}
		d, err := differentiate(group, a.Fixed, displacements, changes)
		if err != nil {
			return nil, err
		}
		s.Flaw = a.check(d)
		s.Modes = rotor.Analyse(a.Team, d, a.Fixed)
		if soft := rotor.softModes(s.Modes, group); s.Flaw == 0 && soft != nil {
			if s.SoftSteps, err = a.remeasure(d.Hessian, soft); err != nil {
				return nil, err
			}
			d.Hessian = averaged(d.Hessian, group)
			s.Modes = rotor.Analyse(a.Team, d, a.Fixed)
		}
		s.Hessian = d.Hessian
		s.Displacements = len(displacements)
		if s.Flaw == 0 {
			break
		}
	}
	if s.SoftSteps > 0 {
		shape = a.meanShape(shape, s.Hessian)
	}
	s.Thermo = Thermo{Conditions: a.Conditions, PointGroup: shape.Name(), SymmetryNumber: cmp.Or(a.SymmetryNumber, shape.RotationalNumber())}
	s.CountAsReal(ImaginaryNoise)
	return s, nil
}

// CountAsReal sums the thermochemistry with the imaginary modes up to a size, in cm⁻¹, as soft real ones.
func (s *Spectrum) CountAsReal(imaginary float64) {
	var frequencies []float64
	frequencies, s.Raised = s.rotor.counted(s.Modes, imaginary)
	group := s.Thermo.PointGroup
	s.Thermo = s.rotor.Thermo(s.Thermo.Conditions, frequencies, s.Thermo.SymmetryNumber, s.multiplicity)
	s.Thermo.PointGroup = group
}

// groups lists those to try, in order. A single atom has nothing to measure.
func (a Analysis) groups() []symmetry.Group {
	if len(a.Atoms) == 1 {
		return nil
	}
	group, trivial := symmetry.Find(a.Atoms, equivalentWithin), symmetry.Trivial(len(a.Atoms))
	if !a.keepsBonds(group) {
		group = symmetry.Find(a.Atoms, alikeBonds/4)
	}
	group = group.KeepingAmong(a.Fixed)
	if len(group.Operations) == 1 || !a.Obeys(group) {
		return []symmetry.Group{trivial}
	}
	return []symmetry.Group{group, trivial}
}

// keepsBonds reports that a group takes each bond to one of its length.
func (a Analysis) keepsBonds(g symmetry.Group) bool {
	positions := a.Atoms.Positions()
	for _, bond := range a.Atoms.Bonds() {
		for _, o := range g.Operations {
			image := molecule.Coordinate{o.Image[bond[0]], o.Image[bond[1]]}
			if math.Abs(image.Value(positions)-bond.Value(positions)) > alikeBonds {
				return false
			}
		}
	}
	return true
}

// check makes the Hessian symmetric, and returns Spectrum.Flaw.
func (a Analysis) check(d Derivatives) float64 {
	flaw := d.symmetrise(a.Fixed)
	if len(a.Fixed) == 0 {
		flaw = max(flaw, d.rotationError(a.Atoms.Positions(), a.Forces))
	}
	if flaw <= noiseFloor+noiseShare*floats.Norm(d.Hessian.All(), math.Inf(1)) {
		return 0
	}
	return flaw
}
