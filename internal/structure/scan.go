package structure

import (
	"ksdft/internal/molecule"
)

// ScanPoint is a geometry relaxed with the scanned coordinate held, in bohr or radians.
type ScanPoint struct {
	Value     float64 `json:"value"`
	Energy    float64 `json:"energy"`
	Converged bool    `json:"converged"`
}

// Scan relaxes at each value of the job's scan in turn, from the geometry before. visit sees each point.
func (r Relaxation) Scan(visit func(ScanPoint, *Relaxed) error) error {
	scan := r.Calculation.Setup.Job.Relax.Scan
	for _, value := range scan.Values {
		r.holds = []molecule.Hold{{Coordinate: scan.Coordinate, Value: value}}
		best, err := r.Run()
		if err != nil {
			return err
		}
		if err := visit(ScanPoint{Value: value, Energy: best.Result.Energy.Total, Converged: best.Outcome.Converged}, best); err != nil {
			return err
		}
		if err := r.Calculation.Move(best.Result.Atoms.Positions()); err != nil {
			return err
		}
		r.StepsDone = best.Outcome.Steps + 1
	}
	return nil
}
