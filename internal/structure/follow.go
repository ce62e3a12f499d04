package structure

import (
	"context"
	"slices"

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
