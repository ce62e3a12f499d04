package structure

import (
	"math"

	"ksdft/internal/ground"
	"ksdft/internal/molecule"
	"ksdft/internal/plan"
)

// ripple is the lattice's own force on each atom (the egg-box effect): along each of its axes, sine·sin θ + cosine·cos θ,
// where θ is the atom's phase between two points. It is about 2e-4 Ha/bohr, and so rules a flat surface.
type ripple struct {
	axes         molecule.Axes
	spacing      float64
	sine, cosine []molecule.Vector
}

// measureRipple solves a geometry twice more, with the lattice a third of a spacing to either side.
// The true forces stay the same, so what changes is the ripple.
func measureRipple(c *ground.Calculation, solve Solver, centre *ground.Result, allowed float64) (*ripple, error) {
	r := &ripple{
		axes:    c.Setup.Axes,
		spacing: c.Grid().Spacing,
		sine:    make([]molecule.Vector, len(centre.Atoms)),
		cosine:  make([]molecule.Vector, len(centre.Atoms)),
	}
	r.add(centre)
	if err := c.LeaveSymmetry("the lattice is shifted, to measure its ripple on a flat surface"); err != nil {
		return nil, err
	}
	defer c.ShiftLattice(molecule.Vector{})
	recall := c.Remember()
	defer recall()
	for _, third := range []float64{r.spacing / 3, -r.spacing / 3} {
		recall()
		c.ShiftLattice(molecule.Vector{third, third, third})
		shifted, err := solve(centre.Atoms.Positions(), ground.Options{Need: plan.Need{Force: allowed, SameState: true}, Quiet: true})
		if err != nil {
			return nil, err
		}
		r.add(shifted)
	}
	return r, nil
}

// add takes in one of the three terms of the Fourier sums.
func (r *ripple) add(result *ground.Result) {
	for a, force := range r.axes.Components(result.Forces) {
		force = force.Plus(r.axes.Components([]molecule.Vector{result.GridForce})[0])
		for axis, offset := range result.Offsets[a] {
			sin, cos := math.Sincos(2 * math.Pi * offset)
			r.sine[a][axis] += 2.0 / 3 * force[axis] * sin
			r.cosine[a][axis] += 2.0 / 3 * force[axis] * cos
		}
	}
}

// smooth returns a result's energy and forces without the ripple. A nil ripple changes nothing.
func (r *ripple) smooth(result *ground.Result) (energy float64, forces []molecule.Vector) {
	if r == nil {
		return result.Energy.Total, result.Forces
	}
	energy = result.Energy.Total
	for a, offsets := range result.Offsets {
		var own molecule.Vector
		for axis, offset := range offsets {
			sin, cos := math.Sincos(2 * math.Pi * offset)
			own[axis] = r.sine[a][axis]*sin + r.cosine[a][axis]*cos
			energy -= r.spacing / (2 * math.Pi) * (r.sine[a][axis]*cos - r.cosine[a][axis]*sin)
		}
		forces = append(forces, result.Forces[a].Minus(r.axes.Compose(own)))
	}
	return energy, molecule.Centred(forces)
}
