package generate

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"ksdft/internal/pseudo"
	"ksdft/internal/pseudo/paw/pawxml"
	"ksdft/internal/pseudo/radial"
)

// What a dataset must meet: energies in hartree, and phases in radians.
const (
	LevelTolerance    = 3e-4
	TransferTolerance = 1e-3
	PhaseTolerance    = 0.03
)

// Checks compare the self-consistent smooth atom with the all-electron atom, whose core relaxes.
type Checks struct {
	Energy float64             `json:"energy"` // of the smooth atom
	Levels []pseudo.Comparison `json:"levels"`
	// Transfers are the energies of ionisation and of spin polarisation.
	Transfers []pseudo.Comparison `json:"transfers"`
	// Phases are arctan(R·u′/u) just outside the sphere, at the valence energy where each channel errs most.
	Phases []pseudo.Comparison `json:"log_derivatives"`
	Ghosts []pseudo.Ghost      `json:"ghosts"`
}

// Passed reports whether every check is within its tolerance.
func (c Checks) Passed() bool {
	return len(c.Ghosts) == 0 && pseudo.AllWithin(c.Levels, LevelTolerance) &&
		pseudo.AllWithin(c.Transfers, TransferTolerance) && pseudo.AllWithin(c.Phases, PhaseTolerance)
}

// Check runs the checks. With a ghost the smooth atom means nothing, and its energies are left out.
func (g *Generated) Check() (checks Checks, err error) {
	atom := newSmoothAtom(g.Dataset)
	if checks.Ghosts, err = g.findGhosts(atom); err != nil {
		return checks, err
	}
	for l, curve := range g.LogDerivatives(-0.6, 0.4, 11) {
		curve = g.clearOfCore(l, curve, -0.6, 0.4)
		checks.Phases = append(checks.Phases, slices.MaxFunc(curve, func(a, b pseudo.Comparison) int {
			return cmp.Compare(math.Abs(a.Error()), math.Abs(b.Error()))
		}))
	}
	if len(checks.Ghosts) > 0 {
		return checks, nil
	}
	var levels []float64
	if checks.Energy, levels, err = atom.solve([]radial.Configuration{g.valence}); err != nil {
		return checks, err
	}
	for k, o := range g.AllElectron.Orbitals[len(g.core):] {
		checks.Levels = append(checks.Levels, pseudo.Comparison{Name: o.Name(), AllElectron: o.Energy, Pseudo: levels[k]})
	}
	for _, t := range g.transfers() {
		var whole []radial.Configuration
		for _, shells := range t.spins {
			whole = append(whole, slices.Concat(g.core.Scaled(1/float64(len(t.spins))), shells))
		}
		full, err := g.Nucleus.SolveSpins(whole, 10*tolerance)
		if err != nil {
			return checks, fmt.Errorf("%s: %w", t.name, err)
		}
		energy, _, err := atom.solve(t.spins)
		if err != nil {
			return checks, fmt.Errorf("%s: %w", t.name, err)
		}
		checks.Transfers = append(checks.Transfers,
			pseudo.Comparison{Name: t.name, AllElectron: full[0].Energy - g.AllElectron.Energy, Pseudo: energy - checks.Energy})
	}
	return checks, nil
}

type transfer struct {
	name  string
	spins []radial.Configuration
}

// transfers are the cation, and the atom with its open shells' spins aligned; or the cation so, if the atom has none.
func (g *Generated) transfers() []transfer {
	highest := slices.MaxFunc(g.AllElectron.Orbitals, func(a, b radial.Orbital) int {
		return cmp.Or(cmp.Compare(min(a.Occupation, 1), min(b.Occupation, 1)), cmp.Compare(a.Energy, b.Energy))
	})
	cation := slices.Clone(g.valence)
	cation[slices.Index(cation, highest.Shell)].Occupation--
	open := g.valence
	if !slices.ContainsFunc(open, func(s radial.Shell) bool { return s.Occupation > 0 && s.Occupation < s.Capacity() }) {
		open = cation
	}
	up, down := slices.Clone(open), slices.Clone(open)
	for k, shell := range open {
		up[k].Occupation = min(shell.Occupation, shell.Capacity()/2)
		down[k].Occupation -= up[k].Occupation
	}
	return []transfer{
		{name: "ionised: " + cation.String(), spins: []radial.Configuration{cation}},
		{name: "high spin: " + open.String(), spins: []radial.Configuration{up, down}},
	}
}

func (g *Generated) fullEquation(l int) *radial.Equation {
	return radial.NewEquation(g.Mesh, l, g.AllElectron.Potential, nil).With(g.AllElectron.Relativity)
}

// findGhosts compares each channel's bound levels, in the reference potential, with the all-electron ones.
func (g *Generated) findGhosts(atom *smoothAtom) ([]pseudo.Ghost, error) {
	const apart = 0.02 // hartree
	ghosts := []pseudo.Ghost{}
	operators, _ := atom.operators([][]float64{atom.referenceState()})
	for l := range atom.channels {
		levels, _, err := atom.levels(l, operators[0])
		if err != nil {
			return nil, err
		}
		for index := 0; levels[index] < -apart; index++ {
			if want, _ := g.fullEquation(l).Level(g.core.Count(l)+index, -0.1, nil); levels[index] < want-apart-0.01*math.Abs(want) {
				ghosts = append(ghosts, pseudo.Ghost{L: l, Energy: levels[index]})
				break
			}
		}
	}
	return ghosts, nil
}

// LogDerivatives returns, for each channel, arctan(R·u′/u) of both atoms at evenly spaced energies.
func (g *Generated) LogDerivatives(from, to float64, count int) (curves [][]pseudo.Comparison) {
	atom := newSmoothAtom(g.Dataset)
	operators, _ := atom.operators([][]float64{atom.referenceState()})
	at := g.Mesh.Index(1.1 * g.Radius())
	limit := 1.1 * g.Mesh.R[at]
	phase := func(u []float64) float64 { return math.Atan(g.Mesh.R[at] * g.Mesh.Derivative(u)[at] / u[at]) }
	for l := range atom.channels {
		var curve []pseudo.Comparison
		for _, energy := range floats.Span(make([]float64, count), from, to) {
			full := phase(g.fullEquation(l).Scatter(energy, limit))
			smooth := full + math.Remainder(phase(atom.scatter(l, operators[0], energy, limit))-full, math.Pi)
			curve = append(curve, pseudo.Comparison{Name: fmt.Sprintf("%c at %+.1f Ha", "spdf"[l], energy), AllElectron: full, Pseudo: smooth})
		}
		curves = append(curves, curve)
	}
	return curves
}

// scatter solves (T + ṽ − E)·u + Σ p_i·c_i = 0 outward, where c = (ΔH − E·ΔS)·⟨p|u⟩.
func (a *smoothAtom) scatter(l int, operator []float64, energy, limit float64) []float64 {
	mesh, waves := a.ion.Mesh, a.channels[l].waves
	equation := radial.NewEquation(mesh, l, operator[:len(mesh.R)], nil)
	u := equation.Scatter(energy, limit)
	pull := func(i int, f []float64) (sum float64) {
		for _, j := range waves {
			coupling := operator[len(mesh.R)+a.element(i, j)] - energy*a.sphere.Overlap[a.element(i, j)]
			sum += coupling * mesh.Dot(a.sphere.Waves[j].Projector, f)
		}
		return sum
	}
	system, right := mat.NewDense(len(waves), len(waves), nil), mat.NewVecDense(len(waves), nil)
	driven := make([][]float64, len(waves))
	for column, j := range waves {
		driven[column] = equation.Driven(energy, limit, a.sphere.Waves[j].Projector)
		for row, i := range waves {
			system.Set(row, column, pull(i, driven[column]))
		}
		system.Set(column, column, system.At(column, column)+1)
		right.SetVec(column, pull(j, u))
	}
	var c mat.VecDense
	_ = c.SolveVec(system, right) // singular only at isolated energies, where the phase is still right
	for column := range min(len(waves), c.Len()) {
		floats.AddScaled(u, -c.AtVec(column), driven[column])
	}
	return u
}

// AtomEnergies are the all-electron atom's parts, as PAW-XML lists them.
func (g *Generated) AtomEnergies() (e pawxml.AtomEnergies) {
	for k, o := range g.AllElectron.Orbitals {
		potential := g.Mesh.Integral(func(i int, _ float64) float64 { return o.U[i] * o.U[i] * g.AllElectron.Potential[i] })
		e.Kinetic += o.Occupation * (o.Energy - potential)
		if k < len(g.core) {
			e.CoreKinetic = e.Kinetic
			e.CoreExchange -= o.Occupation / 2 * g.Mesh.Dot(o.U, g.coreExchange(o.L, o.U))
		}
	}
	_, e.XC = g.Nucleus.ExchangeCorrelation([][]float64{g.AllElectron.Density})
	e.Electrostatic = g.AllElectron.Energy - e.Kinetic - e.XC
	return e
}

// coreMargin is the width of a core level's resonance, in hartree.
const coreMargin = 0.3

// clearOfCore drops the energies beside a frozen level, such as Hf's 4f, whose resonance a dataset must not have.
func (g *Generated) clearOfCore(l int, curve []pseudo.Comparison, from, to float64) (kept []pseudo.Comparison) {
	for i, energy := range floats.Span(make([]float64, len(curve)), from, to) {
		if !slices.ContainsFunc(g.coreOrbitals(), func(o radial.Orbital) bool { return o.L == l && math.Abs(o.Energy-energy) < coreMargin }) {
			kept = append(kept, curve[i])
		}
	}
	return kept
}
