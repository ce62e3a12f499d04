package plan

import (
	"math"

	"ksdft/internal/optimize"
	"ksdft/internal/poisson"
	"ksdft/internal/pseudo"
)

// Plan is what a job will take, found without allocating it. Work and traffic are those
// of an iteration in double precision, and amounts per rank those of the busiest.
type Plan struct {
	Description
	Box           [3]int  `json:"box"`
	BlockBytes    float64 `json:"block_bytes"`
	PointsPerRank int     `json:"points_per_rank"`
	MemoryBytes   float64 `json:"memory_bytes"`
	MemoryPerRank float64 `json:"memory_bytes_per_rank"`
	Flops         float64 `json:"flops_per_iteration"`
	HaloBytes     float64 `json:"halo_bytes_per_rank"`
	SumBytes      float64 `json:"sum_bytes_per_rank"`
}

// Plan estimates the job on so many ranks, each with so many threads.
func (s *Setup) Plan(ranks, threads int) Plan {
	s = s.OnRanks(ranks)
	load := s.Shape.Load(ranks)
	p := Plan{Description: s.Describe(ranks, s.Warnings, s.Notes), Box: s.Shape.Size, PointsPerRank: load.Points}
	p.MemoryPerRank = math.Round(s.memory(load, ranks, threads))
	p.MemoryBytes = p.MemoryPerRank * float64(ranks)

	// Tall products, as multiples of one whole 2·points·N²; a symmetric or triangular one is half.
	method, products, stencils := s.Job.Solver.Method, 2.5, 1.0
	if method.Rule == optimize.Adaptive || method.Rule == optimize.Newton {
		products, stencils = products+0.5, 2
	}
	if method.Direction == optimize.Conjugate {
		products += 2
	}
	const usualFunctions = 40 // of the atoms', at a point
	order := float64(s.Symmetry.Order())
	points, faces := float64(s.Shape.Points), float64(load.Faces)
	boxPoints, boxFlops := poisson.Cost(s.Shape)
	p.Flops = stencils * boxFlops
	if ranks > 1 {
		p.SumBytes = stencils * 2 * 8 * boxPoints
	}
	for _, count := range s.Orbitals() {
		n := float64(count) / order // packed columns
		p.BlockBytes += 8 * points * n
		p.Flops += points * n * (2*products*n*s.productShare() + stencils*float64(4*s.Order+2))
		p.HaloBytes += 8 * n * faces * stencils * float64(s.Order/2)
		if method.Direction == optimize.QuasiNewton {
			p.Flops += points * n * float64(27+4*(s.Symmetry.Order()-1)+8*method.Pairs+4*usualFunctions)
			p.HaloBytes += 2 * 8 * n * faces
		}
		if ranks > 1 {
			p.SumBytes += 8 * n * (math.Floor(products)*n + stencils*s.projectorCount())
		}
	}
	return p
}

// productShare is Σd³/|G| over the representations: what a product costs beside one of the packed columns.
func (s *Setup) productShare() (share float64) {
	if s.Symmetry.Order() == 1 {
		return 1
	}
	for _, irrep := range s.Symmetry.Irreps() {
		share += math.Pow(float64(irrep.Size()), 3) / float64(s.Symmetry.Order())
	}
	return share
}

func (s *Setup) projectorCount() (n float64) {
	for _, atom := range s.Job.Atoms {
		n += float64(pseudo.Count(s.species[atom.Element].Separable))
	}
	return n
}
