package ground

import (
	"cmp"
	"math"

	"ksdft/internal/esp"
	"ksdft/internal/molecule"
)

// reportFittedCharges leaves out the points whose interpolation reaches beyond the domain. The potential is the molecule's own, without a solvent's.
func (s *solve) reportFittedCharges(r *Result) {
	const leastShare = 0.8
	atoms := s.problem.Atoms.At(s.problem.OnLattice(s.problem.Atoms.Positions()))
	all := esp.Points(atoms)
	probes, ones := s.grid.NewProbes(all), s.grid.NewField()
	for p := range s.grid.Rows {
		ones[p] = 1
	}
	var points []molecule.Vector
	var potential []float64
	values := probes.Values(s.system.ElectrostaticPotential())
	for k, inside := range probes.Values(ones) {
		if math.Abs(inside-1) < 1e-5 {
			points, potential = append(points, all[k]), append(potential, values[k])
		}
	}
	if share := float64(len(points)) / float64(len(all)); share < leastShare {
		s.warn("only %.0f%% of the points for the ESP charges lie within the domain; increase grid.radius", 100*share)
	}
	fit := esp.NewFit(atoms, s.problem.Job.Charge, points, potential)
	plain, plainErr := fit.MerzKollman()
	restrained, err := fit.RESP()
	if err = cmp.Or(plainErr, err); err != nil {
		s.warn("there are no ESP charges: %v", err)
		return
	}
	r.ESPCharges, r.RESPCharges = plain, restrained
}
