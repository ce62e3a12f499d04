package vibration

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/molecule"
	"ksdft/internal/symmetry"
	"ksdft/internal/units"
)

// A short step cannot resolve a soft mode: it changes the forces by less than the grid and the tolerance do.
// So each is measured again, with a long step to both sides. Curvatures are along a mode of unit length, in hartree/bohr².
const (
	// softCurvature is that of a methyl group that rotates at 280 cm⁻¹.
	softCurvature = 3e-3
	// leastCurvature is what even the long step cannot tell from none: 28 cm⁻¹ for a methyl group, and less for heavier ones.
	leastCurvature = 3e-5
	// A long step moves no atom by more than longStep bohr, and costs at most stepEnergy hartree, a tenth of kT or so.
	longStep   = 0.4
	stepEnergy = 1.2e-4
)

// curvature is μ·ω² for a mode of unit length and a frequency in cm⁻¹, real or imaginary.
func (r Rotor) curvature(mode []molecule.Vector, frequency float64) float64 {
	mass := 0.0
	for a, move := range mode {
		mass += r.Masses[a] * move.Dot(move)
	}
	quantum := frequency / units.WavenumbersPerHartree
	return mass * units.ElectronMassesPerDalton * quantum * quantum
}

// softMode is a mode of unit length, with the length of its step.
type softMode struct {
	direction []molecule.Vector
	length    float64
	// mirror, unless nil, turns the step into the opposite one, which then need not be solved.
	mirror *symmetry.Operation
}

func (s softMode) from(atoms molecule.Atoms, side float64) []molecule.Vector {
	positions := atoms.Positions()
	for a, move := range s.direction {
		positions[a] = positions[a].Plus(move.Times(side * s.length))
	}
	return positions
}

func (r Rotor) softModes(m Modes, group symmetry.Group) (soft []softMode) {
	for k, direction := range m.Displacements {
		curvature := r.curvature(direction, m.Frequencies[k])
		if curvature >= softCurvature {
			continue
		}
		longest := longStep / molecule.Longest(direction)
		mode := softMode{direction: direction, length: min(longest, math.Sqrt(2*stepEnergy/curvature))}
		reverses := func(o symmetry.Operation) bool {
			return floats.Dot(molecule.Flatten(o.Carry(direction)), molecule.Flatten(direction)) < -1+1e-4
		}
		// A mirror image doubles the error of one side's forces, which the softest modes cannot afford.
		if n := slices.IndexFunc(group.Operations, reverses); n >= 0 && mode.length < longest {
			mode.mirror = &group.Operations[n]
		}
		soft = append(soft, mode)
	}
	return soft
}

// remeasure corrects a symmetric Hessian along its soft modes, and returns the number of solves.
func (a Analysis) remeasure(hessian dense.Matrix, soft []softMode) (int, error) {
	var geometries [][]molecule.Vector
	for _, mode := range soft {
		if geometries = append(geometries, mode.from(a.Atoms, 1)); mode.mirror == nil {
			geometries = append(geometries, mode.from(a.Atoms, -1))
		}
	}
	changes, err := a.MeasureFar(geometries)
	if err != nil {
		return 0, err
	}
	for _, mode := range soft {
		var ahead, behind []molecule.Vector
		if ahead, changes = changes[0].Forces, changes[1:]; mode.mirror == nil {
			behind, changes = changes[0].Forces, changes[1:]
		} else {
			behind = mode.mirror.Carry(ahead)
		}
		response := molecule.Flatten(behind)
		floats.Sub(response, molecule.Flatten(ahead))
		floats.Scale(1/(2*mode.length), response)
		a.impose(hessian, molecule.Flatten(mode.direction), response)
	}
	return len(geometries), nil
}

// impose makes H·v = response for a normal mode v, and leaves H as it is between the other modes:
// H += e·wᵀ + w·eᵀ − (e·v)·w·wᵀ, with the error e and w = M·v/(v·M·v).
func (a Analysis) impose(hessian dense.Matrix, v, response []float64) {
	floats.Sub(response, dense.Apply(hessian, v))
	dual := slices.Clone(v)
	for i := range dual {
		dual[i] *= a.Masses[i/3]
	}
	floats.Scale(1/floats.Dot(dual, v), dual)
	dense.AddOuter(hessian, 1, response, dual)
	dense.AddOuter(hessian, 1, dual, response)
	dense.AddOuter(hessian, -floats.Dot(response, v), dual, dual)
}

// averaged is the mean of a Hessian's images, in which degenerate modes are alike again.
func averaged(hessian dense.Matrix, group symmetry.Group) dense.Matrix {
	sum := block.New[float64](hessian.Rows, hessian.Cols)
	for _, o := range group.Operations {
		for i := range hessian.Rows {
			first, along := 3*o.Image[i/3], o.Apply(molecule.PlainAxes[i%3]).Times(1/float64(len(group.Operations)))
			addOuter(sum.Slice(first, first+3), along, molecule.Flatten(o.Carry(molecule.Vectors(hessian.Row(i)))))
		}
	}
	return sum
}

// ImaginaryNoise is the size in cm⁻¹ of an imaginary frequency that the grid alone may cause.
const ImaginaryNoise = 30

// counted lists the frequencies as the thermochemistry takes them. An imaginary mode up to a size counts as
// a real one, and no mode as softer than leastCurvature. So the free energy is continuous as a curvature passes through 0.
func (r Rotor) counted(m Modes, imaginary float64) (frequencies []float64, raised int) {
	for k, frequency := range m.Frequencies {
		if frequency < -imaginary {
			continue
		}
		taken := max(math.Abs(frequency), math.Sqrt(leastCurvature/r.curvature(m.Displacements[k], 1)))
		if frequencies = append(frequencies, taken); taken != frequency {
			raised++
		}
	}
	return frequencies, raised
}
