package pseudo

import (
	"math"

	"ksdft/internal/molecule"
	"ksdft/internal/pseudo/radial"
)

// Basis is some functions of an atom, for a first guess and the preconditioner.
type Basis struct {
	// Kinetic has −½Δ of each of the Functions.
	Functions, Kinetic []Harmonic
}

// add takes in r^l·Y_lm·f(r), which vanishes beyond a radius, and normalises it.
func (b *Basis) add(l int, radius float64, f func(r float64) float64) {
	const step = 0.04 // bohr; the differences must smooth out the mesh's interpolation
	norm := 0.0
	for r := step / 2; r < radius; r += step {
		norm += step * Power(f(r)*Power(r, l+1), 2)
	}
	at := func(r float64) float64 { return f(max(math.Abs(r), step/4)) / math.Sqrt(norm) }
	kinetic := func(r float64) float64 {
		r = max(r, step)
		above, below := at(r+step), at(r-step)
		return -(above-2*at(r)+below)/(2*step*step) - float64(l+1)*(above-below)/(2*step*r)
	}
	b.Functions = append(b.Functions, Harmonic{L: l, Radial: Tabulate(radius, at)})
	b.Kinetic = append(b.Kinetic, Harmonic{L: l, Radial: Tabulate(radius, kinetic)})
}

// drawnIn is an orbital's radial part over r^l, squeezed by a factor and tapered between two radii.
func (p *Potential) drawnIn(o radial.Orbital, squeeze, from, to float64) func(r float64) float64 {
	return func(r float64) float64 { return p.Mesh.At(o.U, squeeze*r) / Power(r, o.L+1) * Taper(r, from, to) }
}

// minimalBasis has the atom's orbitals, drawn in a little as they are in a molecule.
func (p *Potential) minimalBasis() (b Basis) {
	for _, o := range p.Atom.Orbitals {
		radius := max(p.Extent(o.U, 0.1), 1)
		b.add(o.L, radius, p.drawnIn(o, 1, radius/2, radius))
	}
	return b
}

// polarisedBasis has longer tails, a shell of the next l, and a second one for a d shell, whose size follows its filling.
// Its constants give the fewest iterations for two small organic molecules.
func (p *Potential) polarisedBasis() (b Basis) {
	const taperFrom, secondShell, nextShell = 0.4, 0.6, 0.8 // of an orbital's radius
	squeeze, tail := 1.0, 0.04
	if p.Element == molecule.Hydrogen { // a bond shrinks it
		squeeze, tail = 1.22, 0.11
	}
	var outermost radial.Orbital
	var widest float64
	for _, o := range p.Atom.Orbitals {
		radius := max(p.Extent(o.U, tail), 1)
		b.add(o.L, radius, p.drawnIn(o, squeeze, taperFrom*radius, radius))
		if o.L >= 2 {
			b.add(o.L, secondShell*radius, p.drawnIn(o, squeeze, 0, secondShell*radius))
		}
		if radius > widest {
			outermost, widest = o, radius
		}
	}
	if widest > 0 {
		b.add(outermost.L+1, nextShell*widest, p.drawnIn(outermost, squeeze, 0, nextShell*widest))
	}
	return b
}
