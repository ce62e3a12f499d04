package paw

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/pseudo"
	"ksdft/internal/xc"
)

// filler is a density that is added to the smooth core, for exchange and correlation alone. Grid and sphere both have it, so it cancels.
//
// An atom's smooth density is flat in the middle, where its p orbitals have all their kinetic energy.
// A meta-GGA swings there within a tenth of a bohr, which no grid can sum. A hump gives the density a slope, and takes that away.
type filler struct{ height, width, radius float64 }

// The hump's height over the free atom's highest smooth density, and its width over the sphere's radius.
const (
	fillerHeight = 0.6
	fillerWidth  = 0.35
)

// fillerFor has no height unless there are a meta-GGA and a core.
func (d *Dataset) fillerFor(f xc.Functional) filler {
	hump := filler{width: fillerWidth * d.Radius(), radius: d.Radius()}
	if !f.UsesTau() {
		return hump
	}
	if p := d.Potential(); p.CoreDensity != nil {
		hump.height = fillerHeight * floats.Max(p.Atom.Density)
	}
	return hump
}

func (f filler) at(r float64) float64 {
	return f.height * math.Exp(-r*r/(f.width*f.width)) * pseudo.Power(1-pseudo.Power(min(r/f.radius, 1), 8), 4)
}

// addedTo returns a core's table with the filler.
func (f filler) addedTo(core pseudo.Table) pseudo.Table {
	if f.height == 0 {
		return core
	}
	return pseudo.TabulateFinely(max(core.Radius(), f.radius), func(r float64) float64 { return core.At(r) + f.at(r) })
}
