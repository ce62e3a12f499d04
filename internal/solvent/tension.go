package solvent

import (
	"math"
	"slices"

	"ksdft/internal/molecule"
	"ksdft/internal/units"
)

// smooth is a function of some distances, with its gradient.
type smooth struct {
	value float64
	pulls []pull
}

// pull is a derivative by R_a − R_b.
type pull struct {
	a, b  int
	slope molecule.Vector
}

func (f smooth) scaledPulls(factor float64) (pulls []pull) {
	for _, p := range f.pulls {
		pulls = append(pulls, pull{a: p.a, b: p.b, slope: p.slope.Times(factor)})
	}
	return pulls
}

// plus is f + factor·g.
func (f smooth) plus(factor float64, g smooth) smooth {
	return smooth{value: f.value + factor*g.value, pulls: slices.Concat(f.pulls, g.scaledPulls(factor))}
}

func (f smooth) times(g smooth) smooth {
	return smooth{value: f.value * g.value, pulls: slices.Concat(f.scaledPulls(g.value), g.scaledPulls(f.value))}
}

func (f smooth) pow(power float64) smooth {
	return smooth{value: math.Pow(f.value, power), pulls: f.scaledPulls(power * math.Pow(f.value, power-1))}
}

// bondRange is where SMD counts a bond: T = exp(fade/(r − length − fade)) falls to 0 at length + fade. They are in Å.
type bondRange struct{ length, fade float64 }

var (
	// fromCarbon is by the other atom.
	fromCarbon = map[molecule.Element]bondRange{
		hydrogen:   {length: 1.55, fade: 0.3},
		carbon:     {length: 1.84, fade: 0.3},
		nitrogen:   {length: 1.84, fade: 0.3},
		oxygen:     {length: 1.84, fade: 0.3},
		fluorine:   {length: 1.84, fade: 0.3},
		phosphorus: {length: 2.2, fade: 0.3},
		sulfur:     {length: 2.2, fade: 0.3},
		chlorine:   {length: 2.1, fade: 0.3},
		bromine:    {length: 2.3, fade: 0.3},
		iodine:     {length: 2.6, fade: 0.3},
	}
	hydroxyl   = bondRange{length: 1.55, fade: 0.3}
	nitrile    = bondRange{length: 1.225, fade: 0.065}
	carbonyl   = bondRange{length: 1.33, fade: 0.1}
	nitro      = bondRange{length: 1.5, fade: 0.3}
	peroxide   = bondRange{length: 1.8, fade: 0.3}
	phosphoryl = bondRange{length: 2.1, fade: 0.3}
)

func (r bondRange) between(atoms molecule.Atoms, a, b int) smooth {
	arm := atoms[a].Position.Minus(atoms[b].Position)
	gap := arm.Norm()*units.AngstromPerBohr - r.length - r.fade
	if a == b || gap >= 0 {
		return smooth{}
	}
	value := math.Exp(r.fade / gap)
	slope := -value * r.fade / (gap * gap) * units.AngstromPerBohr
	return smooth{value: value, pulls: []pull{{a: a, b: b, slope: arm.Unit().Times(slope)}}}
}

// parameter is a surface tension in cal/(mol·Å²): water's, and the coefficients of another solvent's descriptors.
type parameter struct{ water, refraction, acidity, basicity float64 }

func (s Solvent) sigma(p parameter) float64 {
	if s.Aqueous {
		return p.water
	}
	return p.refraction*s.Refraction + p.acidity*s.Acidity + p.basicity*s.Basicity
}

var atomicTensions = map[molecule.Element]parameter{
	hydrogen: {water: 48.69},
	carbon:   {water: 129.74, refraction: 58.10, acidity: 48.10, basicity: 32.87},
	nitrogen: {refraction: 32.62},
	oxygen:   {refraction: -17.56, acidity: 193.06, basicity: -43.79},
	fluorine: {water: 38.18},
	silicon:  {refraction: -18.04},
	sulfur:   {water: -9.10, refraction: -33.17},
	chlorine: {water: 9.82, refraction: -24.31},
	bromine:  {water: -8.72, refraction: -35.42},
}

// tension is σ of an atom, which depends on its bonds, with the solvent's molecular tension. It is in cal/(mol·Å²).
func (s Solvent) tension(atoms molecule.Atoms, a int) smooth {
	molecular := 0.35*s.Tension - 4.19*s.Aromaticity*s.Aromaticity - 6.68*s.Halogenicity*s.Halogenicity
	sum := smooth{value: s.sigma(atomicTensions[atoms[a].Element]) + molecular}
	add := func(p parameter, count smooth) { sum = sum.plus(s.sigma(p), count) }
	bonds := func(to molecule.Element, r bondRange) (count smooth) {
		for b, other := range atoms {
			if other.Element == to {
				count = count.plus(1, r.between(atoms, a, b))
			}
		}
		return count
	}
	switch atoms[a].Element {
	case hydrogen:
		add(parameter{water: -60.77, refraction: -36.37}, bonds(carbon, fromCarbon[hydrogen]))
		add(parameter{refraction: -19.39}, bonds(oxygen, hydroxyl))
	case carbon:
		add(parameter{water: -72.95, refraction: -62.05}, bonds(carbon, fromCarbon[carbon]))
		add(parameter{refraction: -99.76, acidity: 152.20}, bonds(nitrogen, fromCarbon[nitrogen]).pow(2))
	case nitrogen:
		add(parameter{water: -48.22, acidity: -41.00}, crowding(atoms, a).pow(1.3))
		add(parameter{water: 84.10}, bonds(carbon, nitrile))
	case oxygen:
		add(parameter{water: 68.69, refraction: -15.70, acidity: 95.99}, bonds(carbon, carbonyl))
		add(parameter{water: 121.98, basicity: 79.13}, bonds(nitrogen, nitro))
		add(parameter{basicity: -128.16}, bonds(oxygen, peroxide))
		add(parameter{water: 68.85}, bonds(phosphorus, phosphoryl))
	}
	return sum
}

// crowding sums, over a nitrogen's carbons, the square of their other bonds.
func crowding(atoms molecule.Atoms, n int) (sum smooth) {
	for c, atom := range atoms {
		bond := fromCarbon[nitrogen].between(atoms, n, c)
		if atom.Element != carbon || bond.value == 0 {
			continue
		}
		var others smooth
		for k, other := range atoms {
			if k != n {
				others = others.plus(1, fromCarbon[other.Element].between(atoms, c, k))
			}
		}
		sum = sum.plus(1, bond.times(others.pow(2)))
	}
	return sum
}
