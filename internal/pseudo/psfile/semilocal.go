package psfile

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/pseudo"
	"ksdft/internal/pseudo/radial"
)

// separate makes the Kleinman-Bylander form of a semilocal potential from each channel's
// lowest state. The local channel is the highest that gives no ghost, or else a smooth one of our own.
func (c *contents) separate(p *pseudo.Potential) bool {
	density := c.resample(p.Mesh, c.density)
	// The generator rescales an ion's density to the neutral atom's charge when it writes the file.
	if stored := p.Mesh.Charge(density); c.screeningCharge > 0 && stored > 0 {
		floats.Scale(c.screeningCharge/stored, density)
	}
	screening, _ := p.Screening(density)
	screen := func(v []float64) []float64 {
		return p.Mesh.Tabulate(func(i int, _ float64) float64 { return v[i] + screening[i] })
	}
	var channels, orbitals [][]float64
	for l, channel := range c.channels {
		channels = append(channels, c.resampleCoulombic(p.Mesh, channel))
		_, u := radial.NewEquation(p.Mesh, l, screen(channels[l]), nil).Level(0, -0.3, nil)
		orbitals = append(orbitals, u)
	}
	own := len(channels)
	channels = append(channels, smoothLocal(p, channels))
	for try := range channels {
		local := (2*own - try) % (own + 1) // from the highest channel down, and then our own
		p.Separate(channels, orbitals, local)
		if p.Atom.Potential = screen(p.Local); len(p.FindGhosts(channels)) == 0 {
			return true
		}
	}
	return false
}

// smoothLocal continues the Coulomb tail inward as an even polynomial, from where every channel has joined it.
func smoothLocal(p *pseudo.Potential, channels [][]float64) []float64 {
	radius := 1.0
	for _, channel := range channels {
		for i, r := range p.Mesh.R {
			if math.Abs(channel[i]*r+p.Charge) > 0.02*p.Charge {
				radius = max(radius, r)
			}
		}
	}
	highest := channels[len(channels)-1]
	return p.Mesh.Tabulate(func(i int, r float64) float64 {
		x := r * r / (radius * radius)
		if x >= 1 {
			return highest[i]
		}
		blend := x * x * x * x // takes up the last difference from the tail
		return -p.Charge/radius*(15-10*x+3*x*x)/8 + blend*(p.Mesh.At(highest, radius)+p.Charge/radius)
	})
}
