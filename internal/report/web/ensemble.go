package web

import (
	"fmt"
	"slices"

	"ksdft/internal/molecule"
	"ksdft/internal/report"
)

// EnsemblePath steps through the distinct structures, each laid over the lowest.
func EnsemblePath(e report.Ensemble) Path {
	p := Path{Title: "Ensemble", Axis: "rank"}
	members := e.Distinct()
	for rank, m := range members {
		lead := members[0].Atoms
		positions := inOrderOf(lead, m.Atoms)
		p.Steps = append(p.Steps, Step{
			X:         float64(rank + 1),
			Energy:    *m.Ensemble.RelativeEnergy,
			Positions: molecule.Superpose(positions, lead.Positions()).Apply(positions),
			Result:    m.Result,
			Name:      report.Plain(m.Label),
			Remark:    fmt.Sprintf(", with a weight of %.3f", m.Ensemble.Weight),
		})
	}
	return p
}

// inOrderOf lists the positions of atoms so that their elements come as the lead's do, which the page has only once.
func inOrderOf(lead, atoms molecule.Atoms) (positions []molecule.Vector) {
	left := slices.Clone(atoms)
	for _, atom := range lead {
		next := slices.IndexFunc(left, func(a molecule.Atom) bool { return a.Element == atom.Element })
		positions = append(positions, left[next].Position)
		left = slices.Delete(left, next, next+1)
	}
	return positions
}
