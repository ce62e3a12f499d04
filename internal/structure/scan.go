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
		visit(ScanPoint{Value: value, Energy: best.Result.Energy.Total, Converged: best.Outcome.Converged}, best)
		start, r.StepsDone = best.Result.Atoms, best.Outcome.Steps+1
	}
	return nil
}
