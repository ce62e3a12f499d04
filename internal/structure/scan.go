package structure

import (
	"context"
	"math"

	"ksdft/internal/molecule"
)

// ScanPoint is a geometry relaxed with the scanned coordinate held, in bohr or radians.
type ScanPoint struct {
	Value     float64 `json:"value"`
	Energy    float64 `json:"energy"`
	Converged bool    `json:"converged"`
	// Refined is the final energy, if the job asks for one and the point has converged.
	Refined *float64 `json:"refined,omitempty"`
}

// Scan relaxes at each value of the job's scan in turn, from the geometry before, unless an earlier run has. visit sees each point.
//
// If a checkpoint has put the surface within the first point that is not kept, that goes on from there.
func (r Relaxation) Scan(ctx context.Context, visit func(ScanPoint, *Relaxed)) error {
	scan := r.job().Relax.Scan
	start, resumedAt := r.job().Atoms, r.StepsDone
	r.StepsDone = 0
	for i, value := range scan.Values {
		best := r.Kept.relaxed(i + 1)
		if best == nil {
			// A checkpoint from a later point would be no start for this one.
			if resumedAt > r.StepsDone && math.Abs(scan.Coordinate.Shortfall(r.Surface.Atoms().Positions(), value)) < 1e-6 {
				start, r.StepsDone = r.Surface.Atoms(), resumedAt
			}
			r.holds = []molecule.Hold{{Coordinate: scan.Coordinate, Value: value}}
			var err error
			if best, err = r.run(ctx, start, nil); err != nil {
				return err
			}
			r.Kept.keepRelaxed(i+1, best)
			resumedAt = 0
		}
		if err := r.refine(ctx, i+1, best); err != nil {
			return err
		}
		point := ScanPoint{Value: value, Energy: best.Result.Energy.Total, Converged: best.Result.Converged}
		if best.Result.Refined != nil {
			point.Refined = &best.Result.Refined.Total
		}
		visit(point, best)
		start, r.StepsDone = best.Result.Atoms, best.Outcome.Steps+1
	}
	return nil
}

// refine gives a scan's point its final energy, and keeps that.
func (r Relaxation) refine(ctx context.Context, points int, best *Relaxed) error {
	best.Result.KeepRefinedFor(r.job())
	if r.job().Refine == nil || best.Result.Refined != nil {
		return nil
	}
	err := r.Surface.Refine(ctx, best.Result, r.Progress)
	if err == nil && best.Result.Converged {
		r.Kept.keepRelaxed(points, best)
	}
	return err
}
