package surface

import (
	"context"
	"slices"

	"ksdft/internal/ground"
	"ksdft/internal/molecule"
	"ksdft/internal/plan"
)

// Walk moves a surface through one geometry after another, and spares iterations while the forces are large.
type Walk struct {
	// A force may err by Share times the last largest one, within two bounds.
	Share, Tightest, Loosest float64
	// Strict holds to Tightest even below the preset's tightest tolerance.
	Strict bool
	// Fixed lists the atoms whose forces do not count.
	Fixed []int
	// Force is the largest at the last geometry.
	Force float64
}

// Mover is Surface.MoveTo.
type Mover func(ctx context.Context, positions []molecule.Vector, request ground.Request) (*Point, error)

// ServedWalk is for geometries that another program chooses, to an unknown end. Its first
// has the tightest tolerance of the preset. Later forces err by up to 1e-4 Ha/bohr, and half a percent of the largest.
func ServedWalk() *Walk { return &Walk{Share: 0.0025, Tightest: 1e-7, Loosest: 1e-4} }

func (w *Walk) need() plan.Need {
	return plan.Need{Forces: true, ForceError: max(min(w.Share*w.Force, w.Loosest), w.Tightest), Strict: w.Strict}
}

// Next solves further if the forces come out less than a quarter as large as it took them for.
// With ErrNotConverged it still returns the point.
func (w *Walk) Next(ctx context.Context, moveTo Mover, positions []molecule.Vector, request ground.Request) (*Point, error) {
	var iterations, evaluations int
	for {
		request.Need = w.need()
		point, err := moveTo(ctx, positions, request)
		if err != nil {
			return nil, err
		}
		point.Iterations += iterations
		point.Evaluations += evaluations
		if !point.Converged {
			return point, ErrNotConverged
		}
		w.Force = LargestForce(point.Forces, w.Fixed)
		if point.precision.ForcePerResidual()*point.Residual <= 4*w.need().ForceError || point.toleranceFor(w.need()) >= point.toleranceFor(request.Need) {
			return point, nil
		}
		iterations, evaluations = point.Iterations, point.Evaluations
	}
}

func (p *Point) toleranceFor(need plan.Need) float64 {
	return p.precision.Stages(need, plan.Standing{Frontier: p.frontier}).Tolerance
}

// LargestForce is that on an atom that is not fixed.
func LargestForce(forces []molecule.Vector, fixed []int) (size float64) {
	for i, f := range forces {
		if !slices.Contains(fixed, i) {
			size = max(size, f.Norm())
		}
	}
	return size
}
