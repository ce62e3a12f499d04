package input

import (
	"strings"

	"ksdft/internal/xc"
)

// Refinement is the method of a final energy.
type Refinement struct {
	Functional xc.Functional
	// Dispersion adds D3(BJ).
	Dispersion bool
}

// String is its name in an input.
func (r *Refinement) String() string {
	switch {
	case r == nil:
		return "none"
	case r.Dispersion:
		return r.Functional.String() + "-d3bj"
	}
	return r.Functional.String()
}

func setRefine(b *builder, v value) error {
	if strings.EqualFold(strings.TrimSpace(v.node.Value), "none") {
		b.Refine = nil
		return nil
	}
	var final builder
	err := setFunctional(&final, v)
	b.Refine = &Refinement{Functional: final.Functional, Dispersion: final.Dispersion}
	return err
}

// Refined is the job of the final energy, which must have been asked for.
func (j *Job) Refined() Job {
	final := *j
	final.Functional, final.Dispersion, final.Refine = j.Refine.Functional, j.Refine.Dispersion, nil
	if !j.PotentialsGiven {
		final.Potentials = DefaultPotentials(final.Functional)
	}
	final.Forces, final.Frequencies, final.EmptyStates, final.Cubes = false, false, 0, nil
	final.Warnings, final.Notes = nil, nil
	return final
}
