package workflow

import (
	"context"
	"math"
	"testing"

	"ksdft/internal/ground"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/input"
	"ksdft/internal/plan"
	"ksdft/internal/report"
	"ksdft/internal/surface"
	"ksdft/internal/testenv"
)

// lastRow hears only what a served surface says.
type lastRow struct {
	Listener
	record report.Record
}

func (*lastRow) Progress(string) {}

func (l *lastRow) Row(record report.Record) error {
	l.record = record
	return nil
}

func TestAServedEnergyIsItsOwnSolvesWithANamedOffset(t *testing.T) {
	for functional, hasOffset := range map[string]bool{"xc=lda": true, "xc=pbe": false} {
		ctx, heard := context.Background(), &lastRow{}
		r := &Runner{Listener: heard}
		surfaceWith := func(forces string) *surface.Surface {
			job := testenv.Must(input.Parse("in.xyz", "H 0 0 0\nH 0 0 0.8", []string{functional, forces}))
			return surface.New(r.Team, testenv.Must(plan.Prepare(r.Team, job)))
		}
		s := &served{Runner: r, surface: surfaceWith("forces=true"), walk: surface.ServedWalk()}
		positions := s.surface.Atoms().Positions()
		energy, _, err := s.answer(ctx, positions)
		if err != nil {
			t.Fatal(err)
		}
		own := testenv.Must(surfaceWith("forces=true").MoveTo(ctx, positions, ground.Request{Need: plan.Need{Forces: true, ForceError: surface.ServedWalk().Tightest}})).Energy
		plain := testenv.Must(surfaceWith("forces=false").MoveTo(ctx, positions, ground.Request{})).Energy
		if testenv.Wrong(t, !(math.Abs(heard.record.Energy.Of(hamiltonian.Kinetic)-own.Of(hamiltonian.Kinetic)) <= 1e-9)) ||
			testenv.Wrong(t, (heard.record.Energy.Of(offsetPart) != 0) != hasOffset) ||
			testenv.Wrong(t, !(math.Abs(energy-plain.Total) <= 5e-6)) {
			t.Errorf("%s: %+v, beside %+v and %+v", functional, heard.record.Energy, own, plain)
		}
	}
}
