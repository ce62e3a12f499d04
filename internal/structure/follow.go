package structure

import (
	"context"
	"math"
	"slices"

	"ksdft/internal/molecule"
	"ksdft/internal/vibration"
)

const (
	// maxFollowed is how many saddle points a job may leave before its imaginary modes are only reported.
	maxFollowed = 5
	// leastDrop, in hartree, is the grid's noise in a total. A smaller gain is not worth another Hessian.
	leastDrop = 5e-5
)

// Follow goes down the imaginary modes that a relaxed geometry should not have. The result is nil if it has none,
// or if they lead to nothing lower; origin tells which.
func (r Relaxation) Follow(ctx context.Context, from *Relaxed, s *vibration.Spectrum) (lower *Relaxed, origin Origin, err error) {
	settings, wanted := r.settings(), 0
	if settings.Saddle {
		wanted = 1
	}
	if settings.Saddle && s.Modes.Imaginary(vibration.ImaginaryNoise) == 0 && s.Flaw == 0 {
		again, err := r.leaveDimple(ctx, from)
		return again, Optimised, err
	}
	// The modes are free of the holds, and a flawed Hessian shows no way.
	if s.Modes.Imaginary(vibration.ImaginaryNoise) <= wanted || len(settings.Holds) > 0 || s.Flaw != 0 || from.Outcome.Escapes >= maxFollowed {
		return nil, Optimised, nil
	}
	r.StepsDone = from.Outcome.Steps
	lower, err = r.run(ctx, from.Result.Atoms, &s.Hessian)
	if lower == nil {
		return nil, Optimised, err
	}
	lower.Trail = slices.Concat(from.Trail, lower.Trail)
	lower.Outcome.Probes += from.Outcome.Probes
	if lower.Outcome.Best == 0 || err == nil && lower.Outcome.Converged && lower.Result.Energy.Total > from.Result.Energy.Total-leastDrop {
		from.Trail, from.Outcome.Steps, from.Outcome.Probes = lower.Trail, lower.Outcome.Steps, lower.Outcome.Probes
		if err != nil || !lower.Outcome.Converged {
			return nil, Optimised, err
		}
		return nil, Followed, nil
	}
	lower.Outcome.Escapes += from.Outcome.Escapes
	if err == nil {
		r.Kept.keepRelaxed(0, lower)
	}
	return lower, Optimised, err
}

// leaveDimple searches again from a little toward the guess. A flat top may have a narrow dip, as H₃ has with PBE, and its saddles then lie beside that.
// The result is nil unless it converges nearby.
func (r Relaxation) leaveDimple(ctx context.Context, from *Relaxed) (*Relaxed, error) {
	const aside, nearby, mostTries = 0.03, 1e-4, 2 // bohr, and hartree
	here, toward := from.Result.Atoms.Positions(), r.job().Atoms.Positions()
	for a := range toward {
		toward[a] = toward[a].Minus(here[a])
	}
	length := molecule.Longest(toward)
	if length < aside || from.dimplesLeft == mostTries {
		return nil, nil
	}
	for a := range here {
		here[a] = here[a].Plus(toward[a].Times(aside / length))
	}
	r.StepsDone = from.Outcome.Steps + 1
	again, err := r.run(ctx, from.Result.Atoms.At(here), nil)
	if err != nil || !again.Outcome.Converged || math.Abs(again.Result.Energy.Total-from.Result.Energy.Total) > nearby {
		return nil, err
	}
	again.Trail, again.dimplesLeft = slices.Concat(from.Trail, again.Trail), from.dimplesLeft+1
	again.Outcome.Probes += from.Outcome.Probes
	return again, nil
}
