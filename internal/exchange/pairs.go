package exchange

import (
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/grid"
	"ksdft/internal/poisson"
)

// pairSum adds each pair's potential times either orbital to the other's W.
//
// It takes the orbitals a panel at a time, whole on every rank and laid out for the pair solver. The pairs of two
// panels come in rounds in which no orbital is used twice. Ranks share out the rounds, and threads a round's pairs.
type pairSum[T block.Float] struct {
	*builder[T]
	windows pairWindows
	solvers []*poisson.PairSolver[T]
	// places has each local point's index among size, or −1.
	places []int32
	size   int
	// charges is nil without PAW ions.
	charges *pairCharges[T]
}

// panel is the orbitals from first on, each in a row, and what has been found of their W.
type panel[T block.Float] struct {
	first, count int
	u, w         block.Matrix[T]
}

// panelWidth lets the panels take about four blocks, which the minimiser has just set free. A single panel needs no second.
func panelWidth(g *grid.Grid, orbitals, size int) int {
	share := float64(g.Points) / float64(g.Team.Size()*size)
	if share >= 0.5 {
		return orbitals
	}
	widest := max(int(share*float64(orbitals)), 8, g.Team.Size())
	panels := (orbitals + widest - 1) / widest
	return (orbitals + panels - 1) / panels
}

func (b *builder[T]) sumPairs(pairs *poisson.Pairs[T], residual float64) {
	g := b.problem.Grid
	width := panelWidth(g, b.u.Cols, pairs.Size)
	s := &pairSum[T]{
		builder: b,
		windows: b.findWindows(pairs, residual),
		places:  make([]int32, g.Rows),
		size:    pairs.Size,
		charges: b.newPairCharges(pairs, width),
	}
	pairs.Prepare(slices.DeleteFunc(slices.Clone(s.windows), isEmpty))
	for range min(s.problem.Grid.Team.Threads(), width) {
		s.solvers = append(s.solvers, pairs.NewSolver())
	}
	for p, cell := range g.Cells {
		s.places[p] = int32(pairs.Place(cell))
	}
	var upper, lower panel[T]
	for first := 0; first < b.u.Cols; first += width {
		s.load(&upper, first, width)
		s.between(&upper, &upper)
		for other := 0; other < first; other += width {
			s.load(&lower, other, width)
			s.between(&upper, &lower)
			s.unload(&lower)
		}
		s.unload(&upper)
	}
	if s.charges != nil {
		s.charges.finish()
	}
}

// eachPlace visits the local points that have a place, on many threads.
func (s *pairSum[T]) eachPlace(visit func(point, place int)) {
	s.problem.Grid.For(func(w *block.Worker) {
		for p := w.Lo; p < w.Hi; p++ {
			if place := s.places[p]; place >= 0 {
				visit(p, int(place))
			}
		}
	})
}

func (s *pairSum[T]) load(p *panel[T], first, width int) {
	if p.u.Rows == 0 {
		p.u = block.NewOn[T](s.problem.Grid.Team, width, s.size)
		p.w = block.NewOn[T](s.problem.Grid.Team, width, s.size)
	}
	p.first = first
	p.count = min(width, s.u.Cols-first)
	if s.problem.Grid.Team.Size() > 1 {
		clear(p.u.Data)
		clear(p.w.Data)
	}
	to, stride := p.u.Data, p.u.Stride
	s.eachPlace(func(point, place int) {
		for n, v := range s.u.Row(point)[first:][:p.count] {
			to[n*stride+place] = v
		}
	})
	block.SumOverRanks(s.problem.Grid.Space, p.u.Flat(0, p.count))
}

// unload moves the panel's W to the builder's.
func (s *pairSum[T]) unload(p *panel[T]) {
	block.SumOverRanks(s.problem.Grid.Space, p.w.Flat(0, p.count))
	from, stride := p.w.Data, p.w.Stride
	s.eachPlace(func(point, place int) {
		out := s.w.Row(point)[p.first:][:p.count]
		for n := range out {
			out[n] += from[n*stride+place]
			from[n*stride+place] = 0
		}
	})
}

// between does the pairs of a panel with itself, or with one that comes before it.
func (s *pairSum[T]) between(upper, lower *panel[T]) {
	ranks := s.problem.Grid.Team
	for round := ranks.Rank(); round < lower.count; round += ranks.Size() {
		var pairs [][2]int
		for i := range upper.count {
			j := (round - i + lower.count) % lower.count
			if lower.first+j <= upper.first+i && !isEmpty(*s.windows.at(upper.first+i, lower.first+j)) {
				pairs = append(pairs, [2]int{i, j})
			}
		}
		s.problem.Grid.Team.Each(len(pairs), func(worker, n int) { s.addPair(s.solvers[worker], upper, pairs[n][0], lower, pairs[n][1]) })
	}
}

// addPair is for row i of one panel and row j of another. The field holds the charges, and then the potential.
func (s *pairSum[T]) addPair(solver *poisson.PairSolver[T], upper *panel[T], i int, lower *panel[T], j int) {
	first, second := upper.first+i, lower.first+j
	solver.SetProduct(*s.windows.at(first, second), upper.u.Row(i), lower.u.Row(j))
	if s.charges != nil {
		s.charges.solve(solver, i, first, second)
	} else {
		solver.Solve()
	}

	solver.AddProduct(upper.w.Row(i), s.fill[second], lower.u.Row(j))
	if first != second {
		solver.AddProduct(lower.w.Row(j), s.fill[first], upper.u.Row(i))
	}
}
