package structure

import (
	"context"
	"slices"

	"ksdft/internal/ground"
	"ksdft/internal/molecule"
	"ksdft/internal/relax"
	"ksdft/internal/surface"
	"ksdft/internal/symmetry"
	"ksdft/internal/vibration"
)

// alikeCharges is how far the charges or spins of atoms may differ that stand for one another.
const alikeCharges = 0.01

// longStepForce is the error, in hartree/bohr, that the forces may have after a step along a soft mode.
const longStepForce = 1e-5

// Vibrations is a harmonic analysis around where a surface stands.
type Vibrations struct {
	Surface *surface.Surface
	// Done keeps each displacement's response.
	Done *Kept
	// Progress is told before each displacement, and at the end.
	Progress func(done, total int)
}

// Run analyses a result. raw is the same geometry as the surface gave it.
func (v Vibrations) Run(ctx context.Context, centre *ground.Result, raw *surface.Point) (*vibration.Spectrum, error) {
	job, chart := v.Surface.Setup().Job, relax.NewChart(v.Surface.Team(), centre.Atoms)
	return vibration.Analysis{
		Team:           v.Surface.Team(),
		Atoms:          centre.Atoms,
		Masses:         job.Masses,
		Fixed:          job.Relax.Fixed,
		Axes:           v.Surface.Setup().Axes,
		Forces:         centre.Forces,
		Multiplicity:   centre.Multiplicity,
		Conditions:     job.Thermo,
		SymmetryNumber: job.SymmetryNumber,
		Obeys: func(g symmetry.Group) bool {
			return !centre.MayBreakSymmetry && g.Respects(centre.Charges, alikeCharges) && g.Respects(centre.SpinPopulations, alikeCharges)
		},
		Measure: func(displacements []vibration.Displacement) ([]vibration.Response, error) {
			return v.each(len(displacements), func(k int) (vibration.Response, error) {
				d := displacements[k]
				return v.respond(ctx, raw, chart, step{positions: d.Of(raw.Atoms), atom: d.Atom})
			})
		},
		MeasureFar: func(geometries [][]molecule.Vector) ([]vibration.Response, error) {
			return v.each(len(geometries), func(k int) (vibration.Response, error) {
				return v.respond(ctx, raw, chart, step{positions: geometries[k], atom: manyAtoms})
			})
		},
	}.Run()
}

func (v Vibrations) each(count int, respond func(k int) (vibration.Response, error)) (changes []vibration.Response, err error) {
	for k := range count {
		v.Progress(k, count)
		change, err := respond(k)
		if err != nil {
			return nil, err
		}
		changes = append(changes, change)
	}
	v.Progress(count, count)
	return changes, nil
}

// step moves one atom, or manyAtoms along a mode.
type step struct {
	positions []molecule.Vector
	atom      int
}

const manyAtoms = -1

// respond returns what a step changes.
func (v Vibrations) respond(ctx context.Context, centre *surface.Point, chart relax.Chart, to step) (vibration.Response, error) {
	here := vibration.Response{Forces: centre.Forces, Dipole: centre.Dipole}
	displaced := centre.Atoms.At(to.positions)
	if change, found := v.Done.change(*v.Surface.Setup().Job, displaced, here); found {
		return change, nil
	}
	positions, forceError := chart.Bend(to.positions), 0.0
	if to.atom == manyAtoms {
		forceError = longStepForce
	}
	result, err := v.Surface.Near(ctx, positions, forceError)
	if err != nil {
		return vibration.Response{}, err
	}
	changes := vibration.Response{Forces: result.Forces}.Minus(here).Forces
	if to.atom != manyAtoms && !v.Surface.Setup().IsAugmented() {
		// Norm-conserving potentials have a stronger egg-box effect. Any change of the net force is that, acting on the one atom that moved,
		// and is taken off that atom (Frederiksen, Paulsson, Brandbyge and Jauho, Phys. Rev. B 75, 205413).
		net := result.GridForce.Minus(centre.GridForce)
		molecule.AddVectors(changes, slices.Repeat([]molecule.Vector{net}, len(changes)))
		changes[to.atom] = changes[to.atom].Minus(net.Times(float64(len(changes))))
	}
	there := vibration.Response{Forces: chart.Straighten(positions, changes), Dipole: result.Dipole}
	molecule.AddVectors(there.Forces, centre.Forces)
	v.Done.keepResponse(displaced, here, there)
	return there.Minus(here), nil
}
