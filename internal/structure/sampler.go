package structure

import (
	"context"
	"math"
	"slices"

	"ksdft/internal/grid"
	"ksdft/internal/ground"
	"ksdft/internal/molecule"
	"ksdft/internal/relax"
	"ksdft/internal/surface"
)

// Errors of forces, in hartree/bohr.
const (
	// probeForce is for those that measure a curvature or the egg-box effect: an eighth of the usual bound.
	probeForce = 5e-5
	// fragmentForce is for the last steps between fragments, whose springs of 1e-3 Ha/bohr² turn an error into a long step.
	fragmentForce = 5e-6
)

// sampler gives one search its energies and forces.
type sampler struct {
	Relaxation
	ctx  context.Context
	walk *surface.Walk
	// skipsStart leaves the first geometry out of the trail.
	skipsStart bool

	// results are by step, and have the forces that the search saw.
	results []*ground.Result
	trail   []Visit
	// eggBox is nil until it has been measured.
	eggBox *eggBox
	// domain is that of the last step. baseline counts the changes that make energies incomparable.
	domain   *grid.Shape
	baseline int
}

// sample is a relax.Surface. A probe lies near the last step, whose state and lattice it keeps.
func (s *sampler) sample(step int, positions []molecule.Vector) (relax.Sample, error) {
	if step == relax.Probe {
		point, err := s.Surface.Near(s.ctx, positions, probeForce)
		if err != nil {
			return relax.Sample{}, err
		}
		return s.sampleOf(point), nil
	}
	point, err := s.walk.Next(s.ctx, s.Surface.MoveTo, positions, s.request(s.StepsDone+step))
	if point == nil {
		return relax.Sample{}, err
	}
	if point.Domain != s.domain {
		s.domain = point.Domain
		s.baseline++
	}
	if s.eggBox == nil && err == nil && s.feelsEggBox(step, point.Result) {
		s.eggBox, err = measureEggBox(s.ctx, s.Surface, point)
		s.baseline++
	}
	result := s.resultOf(point)
	s.results = append(s.results, result)
	if step > 0 || !s.skipsStart {
		s.trail = append(s.trail, Visit{Step: s.StepsDone + step, Energy: result.Energy.Total, Positions: result.Atoms.Positions()})
		s.Observe(s.StepsDone+step, result, surface.LargestForce(result.Forces, s.job().Relax.Fixed))
	}
	return s.sampleOf(point), err
}

func (s *sampler) sampleOf(point *surface.Point) relax.Sample {
	energy, forces := s.eggBox.takenFrom(point)
	return relax.Sample{Energy: energy, Forces: forces, Baseline: s.baseline, RoundOff: point.RoundOff}
}

func (s *sampler) resultOf(point *surface.Point) *ground.Result {
	result := *point.Result
	result.Forces = s.sampleOf(point).Forces
	return &result
}

// report finds the properties of the best geometry. That is solved again if the search has left it,
// or if a Hessian will need forces as precise as its displacements'.
func (s *sampler) report(best *Relaxed) (err error) {
	var centre *surface.Point
	if best.Outcome.Best < len(s.results)-1 || s.job().Frequencies && best.Outcome.Converged {
		centre, err = s.solveToReport(s.ctx, best.Result.Atoms.Positions(), best.Outcome.Steps)
	} else {
		centre, err = s.Surface.Analyse(s.ctx, s.Reported)
	}
	if err != nil {
		return err
	}
	best.Result = s.resultOf(centre)
	if err := s.Surface.UsePlainEnergy(s.ctx, best.Result); err != nil {
		return err
	}
	best.Centre = centre
	return nil
}

// salvage gives the best geometry of a failed search its charges, if its orbitals are at hand.
func (s *sampler) salvage(best *Relaxed) {
	if !slices.Equal(s.Surface.Atoms(), best.Result.Atoms) {
		return
	}
	if point, err := s.Surface.Analyse(s.ctx, ground.Properties{Charges: true}); err == nil {
		best.Result = s.resultOf(point)
	}
}

func hasFragments(atoms molecule.Atoms) bool {
	const bonded = 1.0 // room between covalent spheres, in bohr
	return len(atoms.Fragments(bonded)) > 1
}

// feelsEggBox reports that the forces have become small on a surface so flat that the lattice's own matter:
// before frequencies, between fragments, around a crowded atom, and wherever a relaxation drags on.
// A given spacing is taken as it is, and PAW's are too weak to matter.
func (r Relaxation) feelsEggBox(step int, result *ground.Result) bool {
	const smallForce, manySteps = 2e-3, 12
	job := r.job()
	if job.Grid.Spacing != 0 || r.Surface.Setup().IsAugmented() || len(result.Atoms) == 1 {
		return false
	}
	isFlat := job.Frequencies || step >= manySteps || hasFragments(result.Atoms) || relax.IsCrowded(result.Atoms)
	return isFlat && surface.LargestForce(result.Forces, job.Relax.Fixed) < smallForce
}

// walk solves each geometry well enough for a step, and one that may be the last well enough to tell.
func (r Relaxation) walk() *surface.Walk {
	settings := r.settings()
	closely := min(settings.MaxForce/8, probeForce)
	if len(settings.Holds) > 0 || settings.Saddle { // a hold's force never gets small
		return &surface.Walk{Tightest: closely, Loosest: closely}
	}
	// The loosest error keeps that of the energy below what the relaxation takes for noise.
	w := &surface.Walk{Share: 0.03, Loosest: 1e-3, Tightest: closely, Fixed: settings.Fixed, Force: math.Inf(1)}
	if hasFragments(r.Surface.Atoms()) {
		w.Loosest, w.Tightest, w.Strict = probeForce, min(closely, fragmentForce), true
	}
	return w
}
