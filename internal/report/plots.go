package report

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot/plotter"

	"ksdft/internal/ground"
	"ksdft/internal/units"
)

// ConvergenceFigures plots the traces of strategies on one system. The first is the residual against the iteration.
func ConvergenceFigures(system string, results []*ground.Result) []Figure {
	const residual, perIteration = "residual (Ha)", "time per iteration (s)"
	figures := []Figure{
		{Name: "residual-iteration", x: "iteration", y: residual, logY: true, wholeX: true},
		{Name: "residual-time", x: "wall time (s)", y: residual, logY: true},
		{Name: "time-iteration", x: "iteration", y: perIteration, wholeX: true, fromZero: true},
		{Name: "time-backtracks", x: "backtracks or improved steps in the iteration", y: perIteration, wholeX: true, fromZero: true},
	}
	for colour, r := range results {
		var points [4]plotter.XYs
		for i, it := range r.Trace {
			level := max(it.Residual, 1e-20)
			points[0] = append(points[0], plotter.XY{X: float64(it.Iteration), Y: level})
			points[1] = append(points[1], plotter.XY{X: it.Seconds, Y: level})
			if i > 0 {
				seconds := it.Seconds - r.Trace[i-1].Seconds
				beside := 0.4 * ((float64(colour)+0.5)/float64(len(results)) - 0.5) // so that no strategy hides another
				points[2] = append(points[2], plotter.XY{X: float64(it.Iteration), Y: seconds})
				points[3] = append(points[3], plotter.XY{X: float64(it.Corrections) + beside, Y: seconds})
			}
		}
		for k, style := range []seriesStyle{solid, solid, solid, dots} {
			figures[k].title, figures[k].series = system, append(figures[k].series, series{r.Strategy, colour, style, points[k]})
		}
	}
	return figures
}

// LevelsFigure plots the levels as sticks under the density of states. Spin down points down.
func LevelsFigure(r *ground.Result) Figure {
	const broadening, samples = 0.25, 600 // σ in eV
	f := Figure{Name: "levels", title: r.Name, x: "energy (eV)", y: "density of states (electrons/eV)"}
	all := slices.Concat(r.Eigenvalues...)
	if len(all) == 0 {
		return f
	}
	lo, hi := slices.Min(all)*units.EVPerHartree-6*broadening, slices.Max(all)*units.EVPerHartree+6*broadening
	spins := len(r.Eigenvalues)
	for spin, levels := range r.Eigenvalues {
		peak := float64(1-2*spin) * 2 / float64(spins) / (broadening * math.Sqrt(2*math.Pi))
		curve := make(plotter.XYs, samples)
		for i := range curve {
			curve[i].X = lo + (hi-lo)*float64(i)/(samples-1)
			for _, level := range levels {
				x := (curve[i].X - level*units.EVPerHartree) / broadening
				curve[i].Y += peak * math.Exp(-x*x/2)
			}
		}
		var occupied, empty plotter.XYs
		for i, level := range levels {
			if stick := (plotter.XY{X: level * units.EVPerHartree, Y: peak / 2}); r.IsFilled(spin, i) {
				occupied = append(occupied, stick)
			} else {
				empty = append(empty, stick)
			}
		}
		label := func(what string) string { return strings.TrimSpace(what + " " + spinName(spins, spin)) }
		f.series = append(f.series, series{label("DOS"), 6, seriesStyle(spin), curve},
			series{label("occupied"), 2 * spin, sticks, occupied}, series{label("empty"), 1 + 2*spin, sticks, empty})
	}
	return f
}
