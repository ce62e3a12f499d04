package plan

import (
	"math"
	"testing"
)

func TestStages(t *testing.T) {
	const floor = 1.0 / (1 << 18)
	quick := Precision{Preset: 1e-3, Floor: floor, Atoms: 4}
	with := func(change func(*Precision)) Precision {
		p := quick
		change(&p)
		return p
	}
	tight := with(func(p *Precision) { p.Preset = 1e-5 })
	paper := Precision{Preset: 1e-3, Patient: true, Atoms: 4}
	meta := with(func(p *Precision) { p.Staggered = true })
	fresh := Standing{Residual: math.Inf(1)}
	small := Standing{Residual: math.Inf(1), Frontier: SmallGap}
	cold := Standing{Residual: math.Inf(1), Cold: true}
	for name, c := range map[string]struct {
		precision Precision
		need      Need
		standing  Standing
		want      Stages
	}{
		"a plain energy": {
			precision: quick, standing: fresh,
			want: Stages{Single: 0.97e-3, Double: EvaluateIfLarge, Tolerance: 1e-3},
		},
		"a given grid gets its energy in double": {
			precision: with(func(p *Precision) { p.GivenSpacing = true }), standing: fresh,
			want: Stages{Single: 0.97e-3, Double: Evaluate, Tolerance: 1e-3},
		},
		"the paper's methods run in double": {
			precision: paper, standing: fresh,
			want: Stages{Tolerance: 1e-3},
		},
		"a small gap tightens": {
			precision: quick, standing: small,
			want: Stages{Single: 0.97 * 2e-4, Double: EvaluateIfLarge, Tolerance: 2e-4, Fallback: 1e-3},
		},
		"until it has fallen back": {
			precision: quick, standing: Standing{Residual: 9e-4, Frontier: SmallGap, FellBack: true},
			want: Stages{Tolerance: 1e-3},
		},
		"the patient never do": {
			precision: paper, standing: small,
			want: Stages{Tolerance: 2e-4},
		},
		"a free shell does not tighten": {
			precision: paper, standing: Standing{Frontier: FreeShell},
			want: Stages{Tolerance: 1e-3},
		},
		"nor does smearing, which ends in double": {
			precision: with(func(p *Precision) { p.Smearing = 1e-3 }), standing: small,
			want: Stages{Single: 4e-3, Tolerance: 1e-3},
		},
		"the user's tolerance always holds": {
			precision: with(func(p *Precision) { p.Given = 1e-9 }), need: Need{EnergyError: 1, ForceError: 1}, standing: small,
			want: Stages{Single: floor, Tolerance: 1e-9},
		},
		"a Fock build raises the floor": {
			precision: with(func(p *Precision) { p.Given, p.Lagged = 1e-9, true }), standing: fresh,
			want: Stages{Single: 2 * floor, Tolerance: 1e-9},
		},
		"an energy alone": {
			precision: tight, need: Need{EnergyError: 4e-6}, standing: small,
			want: Stages{Single: 0.97 * 2e-3, Double: EvaluateIfLarge, Tolerance: 2e-3},
		},
		"rough forces": {
			precision: tight, need: Need{Forces: true, ForceError: 1e-3}, standing: fresh,
			want: Stages{Single: 0.97 * 4e-3, Double: EvaluateIfLarge, Tolerance: 4e-3},
		},
		"forces without an error of their own are quick": {
			precision: with(func(p *Precision) { p.Preset, p.Quick = 1e-5, 2e-3 }), need: Need{Forces: true}, standing: fresh,
			want: Stages{Single: 0.97 * 2e-3, Double: EvaluateIfLarge, Tolerance: 2e-3},
		},
		"corrected forces bear a larger residual": {
			precision: with(func(p *Precision) { p.Preset, p.Dragged = 1e-5, true }), need: Need{Forces: true, ForceError: 1e-3}, standing: fresh,
			want: Stages{Single: 0.97e-2, Double: EvaluateIfLarge, Tolerance: 1e-2},
		},
		"and below the floor end on a step's gain": {
			precision: with(func(p *Precision) { p.Preset, p.Dragged = floor/2, true }), need: Need{Forces: true}, standing: fresh,
			want: Stages{Single: 0.97 * 2 * floor, Gain: floor * floor, Double: EvaluateIfLarge, Tolerance: 2 * floor},
		},
		"a parent's wide gap is solved roughly": {
			precision: tight, need: Need{EnergyError: 4e-6, IsStart: true}, standing: fresh,
			want: Stages{Single: 0.97e-2, Double: EvaluateIfLarge, Tolerance: 1e-2},
		},
		"never tighter than the job's": {
			precision: tight, need: Need{Forces: true, ForceError: 1e-9}, standing: fresh,
			want: Stages{Single: 0.97e-5, Double: EvaluateIfLarge, Tolerance: 1e-5},
		},
		"unless strict": {
			precision: tight, need: Need{Forces: true, ForceError: 1e-6, Strict: true}, standing: fresh,
			want: Stages{Single: 0.97 * 4e-6, Tolerance: 4e-6},
		},
		"forces with a small gap": {
			precision: tight, need: Need{Forces: true, ForceError: 1e-3}, standing: small,
			want: Stages{Single: 0.97e-5, Double: EvaluateIfLarge, Tolerance: 1e-5, Fallback: 1e-3},
		},
		"converged orbitals stay in double": {
			precision: quick, standing: Standing{Residual: 9e-4},
			want: Stages{Tolerance: 1e-3},
		},
		"a meta-GGA starts coarsely": {
			precision: meta, standing: cold,
			want: Stages{Coarse: 8e-3, Single: 0.97e-3, Double: EvaluateIfLarge, Tolerance: 1e-3},
		},
		"but not from a solution": {
			precision: meta, standing: fresh,
			want: Stages{Single: 0.97e-3, Double: EvaluateIfLarge, Tolerance: 1e-3},
		},
	} {
		got := c.precision.Stages(c.need, c.standing)
		if math.Abs(got.Single-c.want.Single) <= 1e-15 {
			got.Single = c.want.Single
		}
		if c.want.Double == EvaluateIfLarge {
			c.want.RoundOff = c.want.Tolerance * c.want.Tolerance
		}
		if got != c.want {
			t.Errorf("%s: %+v, want %+v", name, got, c.want)
		}
	}
}

func TestOnlyASmallEnergyIsKeptFromSinglePrecision(t *testing.T) {
	for _, c := range []struct {
		double DoubleStage
		energy float64
		want   bool
	}{{double: EvaluateIfLarge, energy: -9, want: true}, {double: EvaluateIfLarge, energy: -11}, {double: Evaluate, energy: -1}} {
		if got := (Stages{Double: c.double, RoundOff: 1e-6}).Keeps(c.energy); got != c.want {
			t.Errorf("%+v: %v", c, got)
		}
	}
}
