package exchange

import (
	"math"
	"testing"

	"ksdft/internal/block"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/nuclei"
	"ksdft/internal/parallel"
	"ksdft/internal/poisson"
	"ksdft/internal/pseudo"
	"ksdft/internal/testenv"
	"ksdft/internal/xc"
)

// gaussians returns a problem without projectors, and orbitals exp(−r²) at some places along x.
func gaussians(places ...float64) (*Problem[float64], block.Matrix[float64]) {
	var centres []molecule.Vector
	for _, x := range places {
		centres = append(centres, molecule.Vector{x, 0.1, 0})
	}
	g := testenv.Must(grid.New(testenv.Must(grid.NewShape(centres, 0.4, 6)), 6, parallel.NewTeam(2)))
	u := block.New[float64](g.Rows, len(places))
	for p := range g.Rows {
		for n, centre := range centres {
			d := g.Position(p).Minus(centre)
			u.Set(p, n, math.Sqrt(g.Volumes[p])*math.Pow(2/math.Pi, 0.75)*math.Exp(-d.Dot(d)))
		}
	}
	return &Problem[float64]{
		Grid:               g,
		Ions:               []nuclei.Ion{{Species: &pseudo.Species{}}},
		Layout:             nuclei.NewLayout(g.Team, nil),
		Coulomb:            nuclei.NewCoulomb(g, nil, nil),
		Projectors:         nuclei.NewCentred[float64](g, nil, nuclei.ProjectorsOf, nuclei.Values),
		Exact:              xc.Exact{FullRange: 1},
		Capacity:           2,
		IntegerOccupations: true,
	}, u
}

// The density of such an orbital repels itself by 2/√π, and through erf(ωr)/r by ω/√(1 + ω²) of that.
func TestAGaussianHasItsAnalyticExchange(t *testing.T) {
	for _, exact := range []xc.Exact{{FullRange: 1}, xc.WB97MV.Exact} {
		problem, u := gaussians(0)
		problem.Exact = exact
		operators := testenv.Must(problem.Build([]block.Matrix[float64]{u}, [][]float64{{2}}, Need{}))
		want := -2 / math.Sqrt(math.Pi) * (exact.FullRange + exact.LongRange*exact.Omega/math.Hypot(1, exact.Omega))
		if got := operators[0].Energy; !(math.Abs(got-want) <= 1e-5) {
			t.Errorf("%+v: %.8f Ha, want %.8f", exact, got, want)
		}
	}
}

func TestWhichPairsOfLocalisedOrbitalsAreSolved(t *testing.T) {
	for name, c := range map[string]struct {
		apart, residual   float64
		fill              []float64
		isLeft, isCharged bool
	}{
		"far apart":          {apart: 10, residual: 1e-2, fill: []float64{2, 2}, isLeft: true},
		"neighbours":         {apart: 2, residual: 1e-2, fill: []float64{2, 2}},
		"nearly apart":       {apart: 5, residual: 1e-2, fill: []float64{2, 2}, isLeft: true},
		"those, more finely": {apart: 5, residual: 1e-4, fill: []float64{2, 2}},
		"with one kernel":    {apart: 2, residual: 1e-6, fill: []float64{2, 2}, isCharged: true},
		"both empty":         {apart: 2, residual: 1e-2, fill: []float64{0, 0}, isLeft: true},
	} {
		problem, u := gaussians(-c.apart/2, c.apart/2)
		block.Times(problem.Grid.Space, u, u, block.View([]float64{0.6, 0.8, -0.8, 0.6}, 2, 2).Clone(), 0)
		block.Times(problem.Grid.Space, u, u, problem.localising(u), 0)
		b := problem.newBuilder(u, c.fill)
		b.isCompact = true
		windows := b.findWindows(nuclei.Pairs[float64](problem.Coulomb, poisson.Coulomb, poisson.Precise), c.residual)
		pair := *windows.at(1, 0)
		if isEmpty(pair) != c.isLeft {
			t.Errorf("%s: the pair's window is %+v", name, pair)
		}
		if pair.Charged != c.isCharged {
			t.Errorf("%s: the pair counts as charged: %v", name, pair.Charged)
		}
		if own := *windows.at(0, 0); isEmpty(own) != (c.fill[0] == 0) {
			t.Errorf("%s: an orbital's own window is %+v", name, own)
		}
	}
}
