package radial

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/xc"
)

// Ion is what the electrons of an atom move in: a nucleus or a pseudopotential.
type Ion struct {
	Mesh       Mesh
	Functional xc.Functional
	Charge     float64
	Local      []float64
	Projectors []Projector
	// CoreDensity joins the valence density in exchange and correlation. It may be nil.
	CoreDensity []float64
	// Frozen lists the shells that a pseudopotential stands for.
	Frozen Configuration
	// Relativistic makes an all-electron atom scalar-relativistic.
	Relativistic bool
	// Valence lists, for a relativistic atom, the shells that share one mass and so stay orthogonal.
	Valence Configuration
	// Start, unless nil, is where the iteration for the same shells begins.
	Start *Start
}

// Start is a state near a solution without spin. It only saves time.
type Start struct {
	// Screening is the Hartree and xc potential, and Hartree the first alone.
	Screening, Hartree []float64
	Levels             []float64
}

// Nucleus is the ion of an all-electron atom.
func Nucleus(z int, f xc.Functional) Ion {
	mesh := NuclearMesh(float64(z))
	return Ion{Mesh: mesh, Functional: f, Charge: float64(z), Local: mesh.Tabulate(func(_ int, r float64) float64 { return -float64(z) / r })}
}

// Orbital is a solved shell. U is r times the radial function.
type Orbital struct {
	Shell
	Energy float64
	U      []float64
}

// Atom is a self-consistent solution.
type Atom struct {
	Energy   float64
	Orbitals []Orbital
	Density  []float64
	// Potential is the whole local potential: the ion's, Hartree and xc.
	Potential []float64
	// Relativity is that of the valence levels, or nil.
	Relativity *Relativity
	Iterations int
}

// ErrNotConverged comes with the last iterate, which may still serve as a first guess.
var ErrNotConverged = errors.New("the radial atom did not converge")

// Density is the spherical density of the orbitals.
func (m Mesh) Density(orbitals []Orbital) []float64 {
	return m.Tabulate(func(i int, r float64) (sum float64) {
		for _, o := range orbitals {
			sum += o.Occupation * o.U[i] * o.U[i]
		}
		return sum / (4 * math.Pi * r * r)
	})
}

// Screening is the Hartree and xc potential of a density, with their energy.
func (ion Ion) Screening(density []float64) (potential []float64, energy float64) {
	potentials, energy := ion.SpinScreening([][]float64{density})
	return potentials[0], energy
}

func sumSpins(densities [][]float64) []float64 {
	total := slices.Clone(densities[0])
	for _, d := range densities[1:] {
		floats.Add(total, d)
	}
	return total
}

// SpinScreening is Screening for one density, or one for each spin.
func (ion Ion) SpinScreening(densities [][]float64) (potentials [][]float64, energy float64) {
	total := sumSpins(densities)
	hartree := ion.Mesh.Hartree(total)
	potentials, energy = ion.ExchangeCorrelation(densities)
	for _, v := range potentials {
		floats.Add(v, hartree)
	}
	energy += ion.Mesh.Integral(func(i int, r float64) float64 { return 2 * math.Pi * r * r * total[i] * hartree[i] })
	return potentials, energy
}

// ExchangeCorrelation is the xc part of SpinScreening.
func (ion Ion) ExchangeCorrelation(densities [][]float64) (potentials [][]float64, energy float64) {
	m := ion.Mesh
	zeros := func() []float64 { return make([]float64, len(m.R)) }
	b := xc.Batch{Spins: len(densities), Energy: zeros()}
	for spin, density := range densities {
		b.Density[spin] = slices.Clone(density)
		if ion.CoreDensity != nil {
			floats.AddScaled(b.Density[spin], 1/float64(b.Spins), ion.CoreDensity)
		}
		b.Gradient[spin] = [3][]float64{m.Derivative(b.Density[spin]), zeros(), zeros()}
		b.Potential[spin] = zeros()
	}
	xc.Add(ion.Functional, &b)
	// v −= ∇·(∂e/∂∇ρ). Nearer the origin than inner the density is flat to round-off, and its differences are noise.
	inner := m.Index(200 * m.R[0])
	for spin := 0; spin < b.Spins && ion.Functional.UsesGradient(); spin++ {
		flux := b.Gradient[spin][0]
		divergence := m.Derivative(flux)
		for i := range m.R {
			j := max(i, inner)
			b.Potential[spin][i] -= divergence[j] + 2*flux[j]/m.R[j]
		}
	}
	return b.Potential[:b.Spins], m.Charge(b.Energy)
}

// Solve iterates until the screening potential changes by less than tolerance,
// as a mean over the electrons in hartree. The energy's error is of second order in that.
func (ion Ion) Solve(shells Configuration, tolerance float64) (Atom, error) {
	spins, err := ion.SolveSpins([]Configuration{shells}, tolerance)
	return spins[0], err
}

// SolveSpins is Solve for one configuration, or one for each spin. Each Atom has the whole energy.
func (ion Ion) SolveSpins(spins []Configuration, tolerance float64) ([]Atom, error) {
	m, n := ion.Mesh, len(ion.Mesh.R)
	atoms := make([]Atom, len(spins))
	densities := make([][]float64, len(spins))
	electrons := 0.0
	for spin, shells := range spins {
		atoms[spin].Potential = make([]float64, n)
		for _, s := range shells {
			electrons += s.Occupation
			atoms[spin].Orbitals = append(atoms[spin].Orbitals, Orbital{Shell: s, Energy: ion.roughLevel(s)})
		}
	}
	screening := slices.Repeat(ion.roughScreening(electrons), len(spins))
	electrostatic := floats.AddTo(make([]float64, n), ion.Local, screening[:n])
	if start := ion.Start; start != nil {
		copy(screening, start.Screening)
		floats.AddTo(electrostatic, ion.Local, start.Hartree)
		for k, level := range start.Levels {
			atoms[0].Orbitals[k].Energy = level
		}
	}

	var mixer Anderson
	for range 120 {
		energy := 0.0
		var weights []float64
		for spin := range atoms {
			atom, own := &atoms[spin], screening[spin*n:][:n]
			floats.AddTo(atom.Potential, ion.Local, own)
			energy += ion.solveOrbitals(atom, electrostatic)
			energy -= m.Integral(func(i int, r float64) float64 { return 4 * math.Pi * r * r * atom.Density[i] * own[i] })
			densities[spin] = atom.Density
			weights = append(weights, m.Tabulate(func(i int, r float64) float64 { return 4 * math.Pi * r * r * r * m.Step * atom.Density[i] })...)
		}
		outputs, interaction := ion.SpinScreening(densities)
		for spin := range atoms {
			atoms[spin].Energy = energy + interaction
			atoms[spin].Iterations++
		}
		if ion.Relativistic {
			floats.AddTo(electrostatic, ion.Local, m.Hartree(sumSpins(densities)))
		}

		residual := slices.Concat(outputs...)
		floats.Sub(residual, screening)
		change := weightedDot(weights, residual, residual)
		if change <= tolerance*tolerance*electrons {
			return atoms, nil
		}
		if math.IsNaN(change) {
			break
		}
		screening = mixer.Next(screening, residual, weights)
	}
	return atoms, ErrNotConverged
}

// roughScreening is a start in the manner of Thomas and Fermi.
func (ion Ion) roughScreening(electrons float64) []float64 {
	rate := 1.0
	if ion.Local[0]*ion.Mesh.R[0] < -ion.Charge/2 {
		rate = 1.2 * math.Cbrt(ion.Charge)
	}
	return ion.Mesh.Tabulate(func(_ int, r float64) float64 { return -max(electrons-1, 0) * math.Expm1(-rate*r) / r })
}

func (ion Ion) roughLevel(s Shell) float64 {
	if !ion.Relativistic {
		return -0.5
	}
	inner := float64(s.N*s.N*s.N) * 0.65 // about the electrons that screen this shell
	return -math.Pow(max(ion.Charge-inner, 1)/float64(s.N), 2) / 2
}

// solveOrbitals solves in the atom's potential, sets its density, and returns the sum of the occupied levels.
func (ion Ion) solveOrbitals(atom *Atom, electrostatic []float64) (band float64) {
	if ion.Relativistic {
		mean, count := 0.0, 1e-9
		for _, o := range atom.Orbitals {
			if ion.Valence.Has(o.Shell) {
				mean += o.Occupation * max(o.Energy, -20)
				count += o.Occupation
			}
		}
		atom.Relativity = NewRelativity(ion.Mesh, electrostatic, mean/count)
	}
	for k := range atom.Orbitals {
		o := &atom.Orbitals[k]
		relativity := atom.Relativity
		if ion.Relativistic && !ion.Valence.Has(o.Shell) {
			relativity = NewRelativity(ion.Mesh, electrostatic, o.Energy)
		}
		equation := NewEquation(ion.Mesh, o.L, atom.Potential, ion.Projectors).With(relativity)
		o.Energy, o.U = equation.Level(o.N-o.L-1-ion.Frozen.Count(o.L), o.Energy, o.U)
		band += o.Occupation * o.Energy
	}
	atom.Density = ion.Mesh.Density(atom.Orbitals)
	return band
}
