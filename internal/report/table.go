package report

import (
	"encoding/csv"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"

	"ksdft/internal/ground"
)

// Row is one strategy on one system. Result is nil if it failed.
type Row struct {
	System, Strategy string
	Seed             int
	Result           *ground.Result
}

var (
	columnTitles = []string{"system", "strategy", "energy (Ha)", "iterations", "residual", "time (s)", "s/iteration", "evaluations", "backtracks/improved", "status", "seed"}
	columnKeys   = []string{"system", "strategy", "energy", "iterations", "residual", "seconds", "seconds_per_iteration", "evaluations", "corrections", "status", "seed"}
)

// cells gives the time of the minimisation alone, since set-up and start are the same for all.
func (r Row) cells(text func(string) string) []string {
	cells := []string{text(r.System), text(r.Strategy)}
	x := r.Result
	if x == nil {
		return append(cells, "", "", "", "", "", "", "", "failed", strconv.Itoa(r.Seed))
	}
	status := "converged"
	if !x.Converged {
		status = "not converged"
	}
	return append(cells, fmt.Sprintf("%.10f", x.Energy.Total), strconv.Itoa(x.Iterations), fmt.Sprintf("%.2e", x.Residual),
		fmt.Sprintf("%.2f", x.Phases.Minimise), fmt.Sprintf("%.4f", x.Phases.Minimise/float64(max(x.Iterations, 1))),
		strconv.Itoa(x.Evaluations), strconv.Itoa(x.Corrections), status, strconv.Itoa(r.Seed))
}

// Table writes the comparison of one system for a terminal.
func Table(w io.Writer, rows []Row) error {
	var p page
	for _, r := range rows {
		if d := r.Result; d != nil {
			p.line("%s: %s, %d points, %d orbitals, %s", Plain(r.System), d.Formula, d.Grid.Points, d.Orbitals, counted(d.Ranks*d.Threads, "core", "cores"))
			break
		}
	}
	aligned := tabwriter.NewWriter(&p, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprintln(aligned, strings.Join(columnTitles[1:], "\t")) // a page takes any write
	for _, r := range rows {
		_, _ = fmt.Fprintln(aligned, strings.Join(r.cells(Plain)[1:], "\t"))
	}
	if spread := spreadOf(rows, Plain); len(spread) < len(rows) {
		_, _ = fmt.Fprintln(aligned)
		for _, cells := range append([][]string{spreadTitles}, spread...) {
			_, _ = fmt.Fprintln(aligned, strings.Join(cells[1:], "\t"))
		}
	}
	_ = aligned.Flush()
	return p.writeTo(w)
}

// number has every digit.
func number(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }

// optional is empty for nil.
func optional(v *float64, format func(float64) string) string {
	if v == nil {
		return ""
	}
	return format(*v)
}

// spreadsheetText keeps a name from being run as a formula.
func spreadsheetText(name string) string {
	if name = Plain(name); strings.IndexAny(strings.TrimSpace(name), "=+-@") == 0 {
		return "'" + name
	}
	return name
}

// TableCSV writes a comparison as CSV.
func TableCSV(w io.Writer, rows []Row) error {
	records := [][]string{columnKeys}
	for _, r := range rows {
		records = append(records, r.cells(spreadsheetText))
	}
	return csv.NewWriter(w).WriteAll(records)
}

var markdownEscapes = strings.NewReplacer(
	"&", "&amp;", "<", "&lt;", ">", "&gt;", `\`, `\\`, "|", `\|`, "`", "\\`", "*", `\*`, "_", `\_`, "[", `\[`, "]", `\]`, "~", `\~`, "$", `\$`)

func markdownText(text string) string { return markdownEscapes.Replace(Plain(text)) }

func (p *page) markdownRow(cells ...string) { p.line("| %s |", strings.Join(cells, " | ")) }

func (p *page) markdownHeader(titles ...string) {
	p.markdownRow(titles...)
	p.line("|%s", strings.Repeat("---|", len(titles)))
}

// TableMarkdown writes a comparison as Markdown.
func TableMarkdown(w io.Writer, rows []Row) error {
	var p page
	p.markdownHeader(columnTitles...)
	for _, r := range rows {
		p.markdownRow(r.cells(markdownText)...)
	}
	return p.writeTo(w)
}

// TraceCSV writes a line for each iterate, with the step that led to it.
func TraceCSV(w io.Writer, r *ground.Result) error {
	records := [][]string{{"iteration", "energy", "residual", "step", "zeta", "backtracks", "improved", "evaluations", "seconds"}}
	for _, it := range r.Trace {
		zeta, backtracks, improved := "", it.Corrections, 0
		if it.Estimated {
			zeta, backtracks, improved = number(it.Zeta), 0, it.Corrections
		}
		records = append(records, []string{
			strconv.Itoa(it.Iteration), number(it.Value), number(it.Residual), number(it.Length), zeta,
			strconv.Itoa(backtracks), strconv.Itoa(improved), strconv.Itoa(it.Evaluations), fmt.Sprintf("%.6f", it.Seconds),
		})
	}
	return csv.NewWriter(w).WriteAll(records)
}
