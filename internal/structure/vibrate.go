package structure

import (
	"fmt"
	"slices"

	"ksdft/internal/ground"
	"ksdft/internal/journal"
	"ksdft/internal/molecule"
	"ksdft/internal/plan"
	"ksdft/internal/relax"
	"ksdft/internal/symmetry"
	"ksdft/internal/vibration"
)

// How far from symmetric a geometry may be, in bohr.
const (
	// equivalentWithin: for displacements to stand for one another. A bond's frequency changes by 0.15% in so much.
	equivalentWithin = 2e-3
	// symmetricWithin: for the rotational symmetry number, and for being linear.
	symmetricWithin = 0.04
)

const (
	// stationaryForce is the force in hartree/bohr above which frequencies are warned of.
	stationaryForce = 1.5e-3
	// imaginaryNoise is the size in cm⁻¹ of an imaginary frequency that the grid alone may cause.
	imaginaryNoise = 30
)

// Vibrations is a harmonic analysis around a solved geometry.
type Vibrations struct {
	Calculation *ground.Calculation
	Solve       Solver
	// Done keeps each displacement's response.
	Done *journal.Journal[vibration.Response]
	// Progress is told before each displacement, and at the end.
	Progress func(done, total int)
}

// Spectrum is the outcome.
type Spectrum struct {
	Modes  vibration.Modes  `json:"vibrations"`
	Thermo vibration.Thermo `json:"thermo"`
}

// Run adds its warnings and notes to centre. raw is the calculation's last result, which has the same geometry.
func (v Vibrations) Run(centre, raw *ground.Result) (*Spectrum, error) {
	job, atoms := v.Calculation.Setup.Job, centre.Atoms
	group := symmetry.Find(atoms, equivalentWithin)
	if centre.MayBreakSymmetry {
		group.Operations = []symmetry.Operation{symmetry.Identity(len(atoms))}
	}
	fixed := job.Relax.Fixed
	group.Operations = slices.DeleteFunc(group.Operations, func(o symmetry.Operation) bool {
		return slices.ContainsFunc(fixed, func(atom int) bool { return !slices.Contains(fixed, o.Image[atom]) })
	})
	displacements := vibration.Displacements(group, fixed)
	responses := make([]vibration.Response, len(displacements))
	if err := v.Calculation.LeaveSymmetry("displacements break it"); err != nil {
		return nil, err
	}
	v.Calculation.Pin(molecule.Mean(atoms.Positions()))
	chart, recall := relax.NewChart(atoms), v.Calculation.Remember()
	for k := 0; k < len(displacements) && len(atoms) > 1; k++ {
		v.Progress(k, len(displacements))
		var err error
		recall()
		if responses[k], err = v.respond(raw, chart, displacements[k]); err != nil {
			return nil, err
		}
	}
	v.Progress(len(displacements), len(displacements))
	if all := 3 * (len(atoms) - len(fixed)); len(atoms) > 1 && len(displacements) < all {
		centre.Notes = append(centre.Notes, fmt.Sprintf("by symmetry, %d of the %d displacements were enough", len(displacements), all))
	}
	if len(fixed) > 0 {
		centre.Notes = append(centre.Notes, fmt.Sprintf("%d of the atoms are frozen, so the modes move only the free ones (a partial Hessian), "+
			"and the thermochemistry lacks the others' vibrations; `relax.fixed: none` frees them", len(fixed)))
	}

	shape := symmetry.Find(atoms, symmetricWithin).Keeping(job.Masses)
	rotor := vibration.NewRotor(atoms, job.Masses, shape.Linear)
	at := vibration.Response{Forces: raw.Forces, Dipole: raw.Dipole}
	s := &Spectrum{Modes: vibration.Modes{Frequencies: []float64{}, Intensities: []float64{}, Displacements: [][]molecule.Vector{}}}
	if len(atoms) > 1 {
		s.Modes = rotor.Analyse(vibration.Differentiate(group, at, displacements, responses), fixed)
	}
	s.Thermo = rotor.Thermo(job.Thermo, s.Modes.Frequencies, shape.RotationalNumber(), centre.Multiplicity)
	s.Thermo.PointGroup = shape.Name()
	if !job.Solvent.IsGas() && job.Thermo.Concentration == 0 {
		centre.Notes = append(centre.Notes, "the standard state is that of a gas; in solution `thermo.concentration: 1 mol/L` is usual")
	}
	v.judge(centre, s.Modes)
	return s, nil
}

func (v Vibrations) respond(centre *ground.Result, chart relax.Chart, d vibration.Displacement) (vibration.Response, error) {
	positions := chart.Bend(d.Of(centre.Atoms))
	job := *v.Calculation.Setup.Job
	job.Atoms = job.Atoms.At(d.Of(centre.Atoms))
	keys, err := job.Keys()
	key := keys.Current
	if response, found := v.Done.Find(key); found || err != nil {
		return response, err
	}
	result, err := v.Solve(positions, ground.Options{Need: plan.Need{SameState: true}})
	if err != nil {
		return vibration.Response{}, err
	}
	// Any change of the net force is the lattice's ripple acting on the one atom that moved, and is
	// taken off that atom (Frederiksen, Paulsson, Brandbyge and Jauho, Phys. Rev. B 75, 205413).
	ripple := result.GridForce.Minus(centre.GridForce)
	var changes []molecule.Vector
	for a, force := range result.Forces {
		changes = append(changes, force.Minus(centre.Forces[a]).Plus(ripple))
	}
	changes[d.Atom] = changes[d.Atom].Minus(ripple.Times(float64(len(positions))))
	response := vibration.Response{Forces: chart.Straighten(positions, changes), Dipole: result.Dipole}
	molecule.AddVectors(response.Forces, centre.Forces)
	return response, v.Done.Add(key, response)
}

func (v Vibrations) judge(centre *ground.Result, modes vibration.Modes) {
	warn := func(format string, args ...any) {
		centre.Warnings = append(centre.Warnings, fmt.Sprintf(format, args...))
	}
	settings := v.Calculation.Setup.Job.Relax
	if force := largestFree(centre.Forces, settings.Fixed); force > stationaryForce {
		advice := "use `ksdft relax --vib`"
		if len(settings.Holds) > 0 {
			advice = "the modes are free of `relax.hold`; set it to none for a true minimum"
		}
		warn("the geometry is not stationary: the largest force is %.1e Ha/bohr, so the frequencies mean little; %s", force, advice)
	}
	switch count, saddle := modes.Imaginary(imaginaryNoise), settings.Saddle; {
	case saddle && count == 1:
		centre.Notes = append(centre.Notes, fmt.Sprintf("a transition state: its one imaginary mode is %.0fi cm⁻¹", -modes.Frequencies[0]))
	case saddle:
		warn("this is not a transition state: it has %d imaginary modes, not one; try a guess nearer the barrier", count)
		centre.Converged = false
	case count > 0:
		warn("%d imaginary modes, down to %.0fi cm⁻¹: this is a saddle point, not a minimum, and the thermochemistry leaves them out",
			count, -modes.Frequencies[0])
	case modes.Imaginary(0) > 0:
		warn("an imaginary mode of %.0fi cm⁻¹ may be the grid's noise on a free motion; the thermochemistry leaves it out", -modes.Frequencies[0])
	}
}
