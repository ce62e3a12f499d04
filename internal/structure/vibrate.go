package structure

import (
	"slices"

	"ksdft/internal/ground"
	"ksdft/internal/molecule"
	"ksdft/internal/plan"
	"ksdft/internal/relax"
	"ksdft/internal/symmetry"
	"ksdft/internal/vibration"
)

// alikeCharges is how far the charges or spins of atoms may differ that stand for one another.
const alikeCharges = 0.01

// longStepForce is the error, in hartree/bohr, that the forces may have after a step along a soft mode.
const longStepForce = 1e-5

// Vibrations is a harmonic analysis around a solved geometry.
type Vibrations struct {
	Calculation *ground.Calculation
	Solve       Solver
	// Done keeps each displacement's response.
	Done *Kept
	// Progress is told before each displacement, and at the end.
	Progress func(done, total int)
}

// Run analyses centre. raw is the calculation's last result, which has the same geometry.
func (v Vibrations) Run(centre, raw *ground.Result) (*vibration.Spectrum, error) {
	job := v.Calculation.Setup.Job
	if err := v.Calculation.LeaveSymmetry("displacements break it"); err != nil {
		return nil, err
	}
	defer v.Calculation.Pin(molecule.Mean(centre.Atoms.Positions()))()
	chart, recall := relax.NewChart(centre.Atoms), v.Calculation.Remember()
	return vibration.Analysis{
		Team:           v.Calculation.Grid().Team,
		Atoms:          centre.Atoms,
		Masses:         job.Masses,
		Fixed:          job.Relax.Fixed,
		Axes:           v.Calculation.Setup.Axes,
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
				return v.respond(raw, chart, step{positions: d.Of(raw.Atoms), atom: d.Atom}, recall)
			})
		},
		MeasureFar: func(geometries [][]molecule.Vector) ([]vibration.Response, error) {
			return v.each(len(geometries), func(k int) (vibration.Response, error) {
				return v.respond(raw, chart, step{positions: geometries[k], atom: manyAtoms}, recall)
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

// respond returns what a step changes. recall brings back the centre's orbitals.
func (v Vibrations) respond(centre *ground.Result, chart relax.Chart, to step, recall func()) (vibration.Response, error) {
	here := vibration.Response{Forces: centre.Forces, Dipole: centre.Dipole}
	displaced := centre.Atoms.At(to.positions)
	if change, found := v.Done.change(*v.Calculation.Setup.Job, displaced, here); found {
		return change, nil
	}
	recall()
	positions := chart.Bend(to.positions)
	need := plan.Need{SameState: true}
	if to.atom == manyAtoms {
		need.Force = longStepForce
	}
	result, err := v.Solve(positions, ground.Options{Need: need})
	if err != nil {
		return vibration.Response{}, err
	}
	changes := vibration.Response{Forces: result.Forces}.Minus(here).Forces
	if to.atom != manyAtoms && !v.Calculation.Setup.IsAugmented() {
		// Norm-conserving potentials have a stronger ripple. Any change of the net force is that, acting on the one atom that moved,
		// and is taken off that atom (Frederiksen, Paulsson, Brandbyge and Jauho, Phys. Rev. B 75, 205413).
		ripple := result.GridForce.Minus(centre.GridForce)
		molecule.AddVectors(changes, slices.Repeat([]molecule.Vector{ripple}, len(changes)))
		changes[to.atom] = changes[to.atom].Minus(ripple.Times(float64(len(changes))))
	}
	there := vibration.Response{Forces: chart.Straighten(positions, changes), Dipole: result.Dipole}
	molecule.AddVectors(there.Forces, centre.Forces)
	v.Done.keepResponse(displaced, here, there)
	return there.Minus(here), nil
}
