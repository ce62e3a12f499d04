package structure

import (
	"ksdft/internal/ground"
	"ksdft/internal/molecule"
	"ksdft/internal/plan"
)

// Path solves one geometry after another, and spares iterations while the forces are large.

type Path struct {
	solve Solver
	// A force may err by share times the last largest one, and by at most loosest.
	share, loosest float64
	// small is the force at which a geometry gets the job's tolerance.
	small float64
	fixed []int
	// force is the largest on a free atom at the last geometry.
	force float64
}

// NewServedPath is for geometries that another program chooses, to an unknown end. Its first
// has the job's tolerance. Later forces err by up to 1e-4 Ha/bohr, and half a percent of the largest.
func NewServedPath(solve Solver) *Path { return &Path{solve: solve, share: 0.0025, loosest: 1e-4} }

// Next solves further if the forces come out less than half as large as it took them for.
func (p *Path) Next(positions []molecule.Vector, options ground.Options) (*ground.Result, error) {
	options.Need.Force = min(p.share*p.force, p.loosest)
	result, err := p.solve(positions, options)
	for err == nil {
		p.force = largestFree(result.Forces, p.fixed)
		wanted := p.share * p.force
		if p.force <= p.small {
			wanted = 0
		}
		if plan.ForcePerResidual*result.Residual <= 2*wanted || plan.ForcePerResidual*result.Tolerance != options.Need.Force {
			break
		}
		options.Need.Force = wanted
		earlier := result
		if result, err = p.solve(positions, options); result != nil {
			result.Iterations += earlier.Iterations
			result.Evaluations += earlier.Evaluations
		}
	}
	return result, err
}
