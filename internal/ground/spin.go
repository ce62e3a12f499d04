package ground

import (
	"math"

	"ksdft/internal/block"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/optimize"
	"ksdft/internal/units"
)

const (
	// alikeSpins is the ⟨S²⟩ below which an unrestricted singlet counts as restricted.
	alikeSpins = 0.02
	// stableGap: with more among the virtual orbitals, no spin mode is soft.
	stableGap = 0.3
	// leastGain is the energy by which polarising must win to count, in hartree.
	leastGain = 1e-4
)

// sibling is another calculation on the same grid, which starts from the given orbitals.
func (c *Calculation) sibling(setup *Setup, start hamiltonian.Frame[float32]) *Calculation {
	other := &Calculation{Setup: setup, Atoms: c.Atoms, start: start, guessGap: c.guessGap, solves: c.solves, clock: c.clock}
	other.buildOn(c.Grid())
	if start != nil {
		other.stage = rough
	}
	return other
}

// spinMode is for the orbitals u of one spin of a singlet, which the system has just evaluated.
func (c *Calculation) spinMode(u block.Matrix[float32], virtuals hamiltonian.Virtuals[float32]) (mode hamiltonian.SpinMode[float32], found bool) {
	if len(virtuals.Levels) == 0 {
		return mode, false
	}
	return c.single.SoftestSpinMode(u, c.lambda[0], virtuals), true
}

// amplitudeFor grows as the mode softens.
func amplitudeFor(stiffness float64) float64 { return min(max(0.3-5*stiffness, 0.05), 0.9) }

// polariseGuess gives an unrestricted singlet a start whose spins differ, unless the atoms' moments have.
func (s *solve) polariseGuess() {
	c, electrons := s.calc, s.setup.Electrons
	if !electrons.Unrestricted || electrons.Up != electrons.Down || electrons.Up == 0 || s.setup.Job.Moments != nil {
		return
	}
	if s.setup.Job.Smearing > 0 {
		return
	}
	_, c.lambda = c.single.Evaluate(c.start, nil)
	virtuals, _ := c.single.LowVirtuals(0, c.start, c.lambda)
	if mode, found := c.spinMode(c.start[0], virtuals); found {
		c.start = mode.Polarise(c.Grid().Space, c.start[0], amplitudeFor(mode.Stiffness))
	}
}

// checkSpinStability looks at a singlet whose spins are alike, for a lower state in which they differ.
// An unrestricted calculation goes there; a restricted one warns.
func (s *solve) checkSpinStability() error {
	c, electrons := s.calc, s.setup.Electrons
	if electrons.Up != electrons.Down || electrons.Up == 0 || s.options.KeepState || s.options.Rough && !electrons.Unrestricted || s.stop != optimize.Converged ||
		s.setup.Job.Smearing > 0 || min(c.spins[0].gapBound, c.spins[0].gap()) > stableGap || c.double.SpinSquared(c.orbitals) > alikeSpins {
		return nil
	}
	defer c.clock.lap(&c.clock.phases.EmptyStates)
	u := s.lowStates().occupied
	mode, found := c.spinMode(u[0], s.lowStates().virtuals[0])
	if !found || mode.Stiffness > min(0, c.stableStiffness) {
		return nil
	}
	trial, err := s.tryPolarised(mode.Polarise(c.Grid().Space, u[0], amplitudeFor(mode.Stiffness)))
	if err != nil {
		return err
	}
	gain := s.last.Value - trial.Value
	switch {
	case gain < leastGain:
		c.stableStiffness = mode.Stiffness - 0.005 // later geometries need no trial until they are softer
	case !electrons.Unrestricted:
		s.warn("this restricted singlet is unstable: with different orbitals for each spin it lies at least %.2g Ha (%.2g kcal/mol) lower. "+
			"Set `spin: unrestricted`, or try `multiplicity: auto`", gain, gain*units.KcalPerHartree)
	default:
		c.orbitals, c.start, c.stage = nil, trial.U, rough
		if err := s.minimise(); err != nil {
			return err
		}
		return s.settleFrontier()
	}
	return nil
}

// tryPolarised minimises roughly without the restriction.
func (s *solve) tryPolarised(start hamiltonian.Frame[float32]) (optimize.Result[float32], error) {
	setup := *s.setup
	setup.Electrons.Unrestricted = true
	return optimize.Minimise(s.calc.sibling(&setup, nil).single, start, emptyMethod(), optimize.Control[float32]{
		Tolerance:     2e-3 * math.Sqrt(float64(len(s.calc.Atoms))),
		MaxIterations: 25,
		Observe: func(r optimize.Record, _ optimize.Frame[float32]) bool {
			return s.interrupted() || r.Iteration >= 8 && r.Value < s.last.Value-10*leastGain
		},
	})
}

// polariseForHybrid nudges an unrestricted singlet that is barely stable, since exact exchange favours polarising.
func (s *solve) polariseForHybrid() {
	const barely = 0.1 // hartree
	c, electrons := s.calc, s.setup.Electrons
	if !electrons.Unrestricted || electrons.Up != electrons.Down || s.setup.Job.Smearing > 0 || c.double.SpinSquared(c.orbitals) > alikeSpins {
		return
	}
	u := s.lowStates().occupied
	if mode, found := c.spinMode(u[0], s.lowStates().virtuals[0]); found && mode.Stiffness < barely {
		c.orbitals, c.start = nil, mode.Polarise(c.Grid().Space, u[0], 0.3)
	}
}
