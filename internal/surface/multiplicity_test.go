package surface

import (
	"math"
	"testing"

	"ksdft/internal/ground"
	"ksdft/internal/input"
	"ksdft/internal/testenv"
)

func TestTheSearchForAMultiplicityEndsPastTheLowest(t *testing.T) {
	for _, c := range []struct {
		atom      string
		electrons int
		// energies are those of multiplicities 1, 3, 5 and so on.
		energies []float64
		tried    int
	}{
		{atom: "O", electrons: 6, energies: []float64{0, 0.01, -1}, tried: 2},
		{atom: "O", electrons: 6, energies: []float64{0, -0.05, 0.3}, tried: 3},
		{atom: "He", electrons: 2, energies: []float64{0, -0.05}, tried: 2},
		{atom: "Fe", electrons: 8, energies: []float64{0, 0.02, -0.03, 0.01, -1}, tried: 4}, // a metal's high spin may lie beyond a rise
		{atom: "Fe", electrons: 8, energies: []float64{0, 0.1, -1}, tried: 2},               // but not beyond a hopeless one
	} {
		search := multiplicities{atoms: testenv.Must(input.Parse("in.xyz", c.atom+" 0 0 0", nil)).Atoms, least: math.Inf(1)}
		for multiplicity, more := 1, true; more; multiplicity += 2 {
			r := &ground.Result{}
			r.Multiplicity, r.Electrons, r.Energy.Total = multiplicity, c.electrons, c.energies[multiplicity/2]
			more = search.goesOnAfter(r)
		}
		if len(search.states) != c.tried {
			t.Errorf("%+v: tried %v", c, search.states)
		}
	}
}
