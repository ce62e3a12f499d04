package report

import (
	"fmt"
	"io"
	"slices"

	"ksdft/internal/ground"
)

var spreadTitles = []string{"system", "strategy", "converged", "iterations: median (range)", "evaluations", "time (s)"}

// spreadOf gives a line for each system and strategy, over its starts.
func spreadOf(rows []Row, text func(string) string) (lines [][]string) {
	for i, first := range rows {
		same := func(r Row) bool { return r.System == first.System && r.Strategy == first.Strategy }
		if slices.IndexFunc(rows, same) < i {
			continue
		}
		var results []*ground.Result
		starts, converged := 0, 0
		for _, r := range rows {
			if !same(r) {
				continue
			}
			starts++
			if r.Result != nil {
				results = append(results, r.Result)
			}
			if r.Result != nil && r.Result.Converged {
				converged++
			}
		}
		lines = append(lines, []string{
			text(first.System), text(first.Strategy), fmt.Sprintf("%d of %d", converged, starts),
			medianAndRange(results, 0, func(r *ground.Result) float64 { return float64(r.Iterations) }),
			medianAndRange(results, 0, func(r *ground.Result) float64 { return float64(r.Evaluations) }),
			medianAndRange(results, 2, func(r *ground.Result) float64 { return r.Phases.Minimise }),
		})
	}
	return lines
}

func medianAndRange(results []*ground.Result, decimals int, of func(*ground.Result) float64) string {
	var values []float64
	for _, r := range results {
		values = append(values, of(r))
	}
	n := len(values)
	if n == 0 {
		return ""
	}
	slices.Sort(values)
	return fmt.Sprintf("%.*f (%.*f to %.*f)", decimals, (values[(n-1)/2]+values[n/2])/2, decimals, values[0], decimals, values[n-1])
}

// SpreadMarkdown writes the medians and ranges of a repeated comparison.
func SpreadMarkdown(w io.Writer, rows []Row) error {
	var p page
	p.markdownHeader(spreadTitles...)
	for _, cells := range spreadOf(rows, markdownText) {
		p.markdownRow(cells...)
	}
	return p.writeTo(w)
}
