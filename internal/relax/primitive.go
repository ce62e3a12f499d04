package relax

import (
	"math"

	"ksdft/internal/molecule"
)

// kind is the form of a primitive coordinate.
type kind int

const (
	// stretch is −r₀²/r, in which a bond's energy is much nearer a parabola than in r.
	stretch kind = iota
	// angular is an angle or a torsion.
	angular
	// linearBend is axis·(â + b̂) for the arms of a nearly straight angle.
	linearBend
	// offset is one atom's position along the axis, less a second's if there is one.
	offset
)

// primitive is one of a redundant set of coordinates, with the force constant that the model gives it.
type primitive struct {
	kind     kind
	atoms    molecule.Coordinate
	constant float64
	axis     molecule.Vector
	// length is a stretch's r₀.
	length float64
}

func (p primitive) arms(positions []molecule.Vector) (a, b molecule.Vector) {
	return positions[p.atoms[0]].Minus(positions[p.atoms[1]]), positions[p.atoms[2]].Minus(positions[p.atoms[1]])
}

func (p primitive) value(positions []molecule.Vector) float64 {
	switch p.kind {
	case stretch:
		return -p.length * p.length / p.atoms.Value(positions)
	case linearBend:
		a, b := p.arms(positions)
		return p.axis.Dot(a.Unit().Plus(b.Unit()))
	case offset:
		value := p.axis.Dot(positions[p.atoms[0]])
		if len(p.atoms) == 2 {
			value -= p.axis.Dot(positions[p.atoms[1]])
		}
		return value
	}
	return p.atoms.Value(positions)
}

// change is how far one value lies above another; for a torsion, by the shorter way round.
func (p primitive) change(to, from float64) float64 {
	if len(p.atoms) == 4 {
		return math.Remainder(to-from, 2*math.Pi)
	}
	return to - from
}

// gradient is a row of Wilson's B matrix, by each of the primitive's atoms. It is nil where a torsion is too near a straight angle to steer by.
func (p primitive) gradient(positions []molecule.Vector) []molecule.Vector {
	switch p.kind {
	case stretch:
		bond := positions[p.atoms[0]].Minus(positions[p.atoms[1]])
		slope := bond.Unit().Times(p.length * p.length / bond.Dot(bond))
		return []molecule.Vector{slope, slope.Times(-1)}
	case linearBend:
		across := func(arm molecule.Vector) molecule.Vector {
			return p.axis.Minus(arm.Times(arm.Dot(p.axis) / arm.Dot(arm))).Times(1 / arm.Norm())
		}
		a, b := p.arms(positions)
		return []molecule.Vector{across(a), across(a).Plus(across(b)).Times(-1), across(b)}
	case offset:
		return []molecule.Vector{p.axis, p.axis.Times(-1)}[:len(p.atoms)]
	}
	if p.atoms.IsNearlyStraight(positions, 0.2) { // within 12°
		return nil
	}
	return p.atoms.Gradient(positions)
}
