package report

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"testing"

	"ksdft/internal/ground"
	"ksdft/internal/input"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/plan"
	"ksdft/internal/structure"
	"ksdft/internal/testenv"
)

func hydrogen() *ground.Solution {
	job := testenv.Must(input.Parse("=h2|<b>.xyz", "H 0 0 0\nH 0 0 0.74", []string{"grid.spacing=0.4bohr", "grid.radius=6bohr"}))
	team := parallel.NewTeam(2)
	request := ground.Request{Properties: ground.Properties{Charges: true, Pictures: []input.Cube{{Quantity: input.Density}}}}
	return testenv.Must(ground.Solve(context.Background(), team, ground.NewProblem(team, testenv.Must(plan.Prepare(team, job))), nil, request))
}

func written(t *testing.T, write func(w io.Writer) error) string {
	t.Helper()
	var text strings.Builder
	if err := write(&text); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

// A Fortran reader takes the header as I5,3F12.6.
func TestACubeHasFixedColumnsAndHoldsTheElectrons(t *testing.T) {
	pictures := hydrogen().Pictures
	lines := strings.Split(written(t, func(w io.Writer) error { return Cube(w, pictures, pictures.Fields[0]) }), "\n")
	number := func(text string) float64 { return testenv.Must(strconv.ParseFloat(strings.TrimSpace(text), 64)) }
	cells, volume := 1.0, 1.0
	for axis, line := range lines[3:6] {
		cells *= number(line[:5])
		volume *= number(line[5+12*axis:][:12])
	}
	values, sum := strings.Fields(strings.Join(lines[8:], " ")), 0.0
	for _, value := range values {
		sum += number(value)
	}
	if testenv.Wrong(t, len(lines[2]) != 41) ||
		testenv.Wrong(t, len(lines[6]) != 53) ||
		testenv.Wrong(t, float64(len(values)) != cells) ||
		testenv.Wrong(t, !(math.Abs(sum*volume-2) <= 1e-4)) {
		t.Errorf("%d values hold %g electrons, under the header %q", len(values), sum*volume, lines[2:8])
	}
}

func TestTextAndJSONGiveTheSameEnergy(t *testing.T) {
	record := Record{Result: hydrogen().Result}
	var stored struct{ Energy map[string]float64 }
	if err := json.Unmarshal([]byte(written(t, func(w io.Writer) error { return JSON(w, record) })), &stored); err != nil {
		t.Fatal(err)
	}
	total, sum := stored.Energy["total"], 0.0
	for _, part := range stored.Energy {
		sum += part
	}
	if text := written(t, func(w io.Writer) error { return Summary(w, record) }); testenv.Wrong(t, !(math.Abs(sum-2*total) <= 1e-12)) ||
		testenv.Wrong(t, !strings.Contains(text, fmt.Sprintf("%.8f", total))) {
		t.Errorf("the parts are %v, and the text is %s", stored.Energy, text)
	}
}

func TestANameIsNeverAFormulaOrMarkup(t *testing.T) {
	rows := []Row{{System: "=h2|<b>\n", Strategy: "back"}}
	if text := written(t, func(w io.Writer) error { return TableCSV(w, rows) }); !strings.Contains(text, "\n'=h2|<b> ,back,") {
		t.Error(text)
	}
	if text := written(t, func(w io.Writer) error { return TableMarkdown(w, rows) }); !strings.Contains(text, `| =h2\|&lt;b&gt;  | back |`) {
		t.Error(text)
	}
}

func TestAProfileCountsFromItsLowestPoint(t *testing.T) {
	profile := Profile{Coordinate: molecule.Coordinate{0, 1, 2}, Points: []structure.ScanPoint{{Value: math.Pi, Energy: -1}, {Value: math.Pi / 2, Energy: -1.01, Converged: true}}}
	if text := written(t, profile.CSV); text != "degrees,energy,kcal_mol,converged\n180.000000,-1.000000000,6.2751,false\n90.000000,-1.010000000,0.0000,true\n" {
		t.Error(text)
	}
}
