package plan

import "testing"

func TestTarget(t *testing.T) {
	energy, forces := Precision{Preset: 1e-3}, Precision{Preset: 1e-5, Forces: true}
	for name, c := range map[string]struct {
		precision Precision
		need      Need
		frontier  Frontier
		want      Target
	}{
		"a plain energy":               {energy, Need{}, WideGap, Target{Residual: 1e-3}},
		"a small gap tightens":         {energy, Need{}, SmallGap, Target{Residual: 2e-4, Fallback: 1e-3}},
		"a free shell does not":        {energy, Need{}, FreeShell, Target{Residual: 1e-3}},
		"nor does smearing":            {Precision{Preset: 1e-3, Smeared: true}, Need{}, SmallGap, Target{Residual: 1e-3}},
		"the patient never settle":     {Precision{Preset: 1e-3, Patient: true}, Need{}, SmallGap, Target{Residual: 2e-4}},
		"the user's always holds":      {Precision{Given: 1e-9, Preset: 1e-3}, Need{Energy: 1, Force: 1}, SmallGap, Target{Residual: 1e-9}},
		"an energy alone":              {forces, Need{Energy: 4e-6}, SmallGap, Target{Residual: 2e-3}},
		"rough forces":                 {forces, Need{Force: 1e-3}, WideGap, Target{Residual: 4e-3}},
		"never tighter than the job's": {forces, Need{Force: 1e-9}, WideGap, Target{Residual: 1e-5}},
		"forces with a small gap":      {forces, Need{Force: 1e-3}, SmallGap, Target{Residual: 1e-5, Fallback: 1e-3}},
	} {
		if got := c.precision.Target(c.need, c.frontier); got != c.want {
			t.Errorf("%s: %+v, want %+v", name, got, c.want)
		}
	}
}
