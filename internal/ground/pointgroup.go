package ground

import (
	"errors"
	"math"

	"ksdft/internal/checkpoint"
	"ksdft/internal/grid"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/nuclei"
	"ksdft/internal/optimize"
	"ksdft/internal/packed"
	"ksdft/internal/parallel"
	"ksdft/internal/scf"
	"ksdft/internal/symmetry"
	"ksdft/internal/units"
)

// pointGroup has a matrix for each spin and irreducible representation, on one point of each orbit.
// Whatever may break the symmetry is left to C1, in which the solve then goes on.
type pointGroup struct {
	orbits *grid.Orbits
	single *packed.Model[float32]
	double *packed.Model[float64]
}

func newPointGroup(g *grid.Grid, group symmetry.Aligned) (representation, error) {
	orbits, err := g.NewOrbits(group)
	return &pointGroup{orbits: orbits}, err
}

// sites has one point of each orbit, while the ions are symmetric to round-off.
func (p *pointGroup) sites(g *grid.Grid, ions []nuclei.Ion) hamiltonian.Sites {
	const roundOff = 1e-12 // bohr
	if !p.orbits.Group.Keeps(positionsOf(ions), roundOff) {
		return hamiltonian.EveryPointOf(g)
	}
	return hamiltonian.Sites{Grid: p.orbits.Firsts, Spread: p.orbits.Spread}
}

func (p *pointGroup) adapt(single *scf.Model[float32], double *scf.Model[float64]) (adaptedModel[float32], adaptedModel[float64]) {
	wedge, filling := packed.NewWedge(p.orbits), &packed.Filling{}
	p.single = packed.NewModel(single.Model, wedge, filling)
	p.double = packed.NewModel(double.Model, wedge, filling)
	return p.single, p.double
}

// guess goes on in C1 unless the first guess settles the filling.
func (p *pointGroup) guess(s *solve) error {
	u, gap, err := p.single.FirstGuess(s.problem.IsQuasiNewton())
	reason := ""
	switch {
	case errors.Is(err, packed.ErrOpenShell) || gap < degenerateGap:
		reason = packed.ErrOpenShell.Error()
	case gap < suspectGap && s.problem.HasTransitionMetal():
		reason = "the order of the metal's levels depends on their filling"
	default:
		s.restartFrom(u)
		s.guessGap = min(gap, 1)
		s.clock.lap(&s.clock.phases.Guess)
		return err
	}
	problem, err := s.problem.inC1(s.grid.Team, reason)
	if err == nil {
		err = s.place(problem, nil)
	}
	if err != nil {
		return err
	}
	return s.representation.guess(s)
}

// prepare has nothing to do, since the first guess has left its empty orbitals.
func (*pointGroup) prepare(*solve) error { return nil }

// check makes sure that no representation has an empty level below an occupied one. Else the solve goes on in C1.
func (p *pointGroup) check(s *solve) error {
	gap, err := p.boundGap(s)
	if err != nil {
		return err
	}
	if gap <= suspectGap {
		if problem, err := s.problem.inC1(s.grid.Team, "the gap is so small that a state without it may lie lower"); err == nil {
			return s.checkIn(problem)
		}
		s.warn("the gap within the group is %.2g eV, so a state with less symmetry or another filling may lie lower; there is no room to look for one", gap*units.EVPerHartree)
	}
	if !s.problem.Electrons.Unrestricted && s.levels[0].gapBound < minimalClearGap {
		s.note("the gap is small, and with symmetry the singlet is not tried with different orbitals for each spin")
	}
	return nil
}

// checkIn solves again in C1.
func (s *solve) checkIn(problem Problem) error {
	start := s.asStart()
	if s.request.Checks.Filling { // an exactly symmetric start would stay so
		start = nil
	}
	if err := s.solveAgain(problem, start); err != nil {
		return err
	}
	return s.representation.check(s)
}

// boundGap judges the gap in steps of rising cost, as C1 does. It is +∞ where there is nothing to judge.
func (p *pointGroup) boundGap(s *solve) (gap float64, err error) {
	gap = math.Inf(1)
	s.findOccupiedLevels()
	problem, empty := p.double.Complement(s.inDouble(), s.lambda)
	if len(empty) == 0 || s.stop != optimize.Converged {
		return gap, nil
	}
	defer s.clock.lap(&s.clock.phases.EmptyStates)
	for _, step := range []struct {
		iterations int
		enough     float64
	}{{iterations: 0, enough: minimalClearGap}, {iterations: 3, enough: suspectGap}, {iterations: 30, enough: suspectGap}} {
		result, err := optimize.Minimise(problem, empty, scf.EmptyMethod(), optimize.Control[float64]{Tolerance: blockTolerance, MaxIterations: step.iterations})
		if err != nil {
			return gap, err
		}
		empty = result.U
		for spin := range s.levels {
			s.levels[spin].gapBound = problem.Lowest(spin, result.Lambda) - s.levels[spin].highest()
			gap = min(gap, s.levels[spin].gapBound)
		}
		if gap > step.enough {
			break
		}
	}
	return gap, nil
}

func (p *pointGroup) occupiedLevels(s *solve, spin int) spinLevels {
	levels := spinLevels{gapBound: math.Inf(1)}
	for _, level := range p.double.Levels(spin, s.lambda) {
		levels.occupied = append(levels.occupied, level.Value)
	}
	return levels
}

func (p *pointGroup) orbital(s *solve, spin, index int) []float64 {
	return p.double.Orbital(s.inDouble(), s.lambda, p.double.Levels(spin, s.lambda)[index]).Transposed().Row(0)
}

// packedLayout outlives the models.
type packedLayout struct{ packed.Layout }

func (p *pointGroup) layout() layout { return packedLayout{Layout: p.double.FrameLayout()} }

func (l packedLayout) expanded(team parallel.Team, u orbitals) orbitals {
	return orbitals{double: packed.Expand(team, l.Layout, u.inDouble(team))}
}

// adopt takes nothing from another domain, since a new guess is cheap.
func (p *pointGroup) adopt(s *solve, start *Start) orbitals {
	stored, isPacked := start.layout.(packedLayout)
	if !isPacked || !start.grid.Equal(s.grid.Shape) {
		return orbitals{}
	}
	*p.double.Filling = stored.Filling
	return start.u
}

func (p *pointGroup) expect(s *solve, file *checkpoint.File) bool {
	if file.Packing == nil || file.Axes != s.problem.Axes {
		return false
	}
	defer s.reclaim()
	// The guess also leaves the empty orbitals that check the filling.
	guess, _, err := p.single.FirstGuess(s.problem.IsQuasiNewton())
	return err == nil && file.Packing.Matches(p.single.Packing(guess))
}

func (p *pointGroup) unpack(_ *solve, file *checkpoint.File, blocks scf.Frame[float64]) scf.Frame[float64] {
	return p.double.Unpacked(blocks, file.Packing)
}
