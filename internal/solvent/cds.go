package solvent

import (
	"math"
	"sync"

	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/units"
)

// Each atom's accessible area is summed over areaPoints, with a switch that is areaBlur times their spacing wide.
const (
	areaPoints = 2500
	areaBlur   = 1.6
)

var areaRule = sync.OnceValue(func() []node { return spiral(areaPoints) })

// hartreePerTension turns cal/(mol·Å²) into hartree/bohr².
const hartreePerTension = units.AngstromPerBohr * units.AngstromPerBohr / (1000 * units.KcalPerHartree)

// CDS is the energy of cavitation, dispersion and solvent structure, Σ σ_a·A_a, with its gradient.
func (s Solvent) CDS(team parallel.Team, atoms molecule.Atoms) (energy float64, gradient []molecule.Vector) {
	var surface spheres
	for _, atom := range atoms {
		radius := accessibleRadius(atom.Element)
		width := areaBlur * radius * math.Sqrt(4*math.Pi/areaPoints)
		surface = append(surface, sphere{centre: atom.Position, radius: radius, inner: radius - width/2, width: width})
	}
	surface.findNeighbours()
	areas, slopes := make([]float64, len(atoms)), make([][]molecule.Vector, len(atoms))
	team.Each(len(atoms), func(_, a int) { areas[a], slopes[a] = surface.area(a) })
	gradient = make([]molecule.Vector, len(atoms))
	for a, area := range areas {
		tension := s.tension(atoms, a)
		energy += hartreePerTension * tension.value * area
		for b, slope := range slopes[a] {
			gradient[b] = gradient[b].Plus(slope.Times(hartreePerTension * tension.value))
		}
		for _, pull := range tension.pulls {
			addPair(gradient, pull.a, pull.b, pull.slope.Times(hartreePerTension*area))
		}
	}
	return energy, gradient
}

// area is an atom's exposed one, with its gradient.
func (all spheres) area(atom int) (area float64, gradient []molecule.Vector) {
	own := &all[atom]
	gradient = make([]molecule.Vector, len(all))
	for _, n := range areaRule() {
		point := own.point(n.direction)
		exposure := all.exposure(atom, point)
		part := n.weight * own.radius * own.radius * exposure
		area += part
		if exposure > 0 && exposure < 1 {
			all.addExposureGradient(gradient, part, atom, point)
		}
	}
	return area, gradient
}
