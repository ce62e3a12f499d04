package psfile

import (
	"fmt"
	"slices"

	"ksdft/internal/molecule"
	"ksdft/internal/pseudo"
	"ksdft/internal/pseudo/radial"
)

// splitShells finds the frozen and the valence shells of a potential. Only closed shells are frozen,
// so a lanthanide or actinide whose valence would leave an open one has its f electrons in the core.
func splitShells(element molecule.Element, valence float64) (frozen, shells radial.Configuration) {
	ground := radial.Ground(int(element))
	f := slices.IndexFunc(ground, func(s radial.Shell) bool { return s.L == 3 && s.N == periodOf(element)-2 })
	isInnerTransition := element >= 58 && element <= 71 || element >= 90 && element <= 103
	if !isInnerTransition || slices.Contains([]int{28, 36, 46, 54, 60, 68, 78, 86}, int(element)-int(valence)) {
		return ground.Split(valence)
	}
	// The valence is 6s, perhaps 5s and 5p, and up to two electrons in 5d.
	core := ground[f]
	inD := max(float64(int(valence)%8-2), 0)
	ground = append(radial.Ground(int(element)-int(ground[f:].Electrons())), radial.Shell{N: core.N + 1, L: 2, Occupation: inD})
	core.Occupation = float64(element) - ground.Electrons()
	frozen, shells = ground.Split(valence)
	return append(frozen, core), shells
}

func periodOf(element molecule.Element) int {
	if element > 86 {
		return 7
	}
	return 6
}

// doubtAtom says why the pseudo-atom, from which the grid is chosen, cannot be trusted. It is empty if it can.
func doubtAtom(p *pseudo.Potential, converged bool) string {
	shells := slices.Clone(p.Frozen)
	for _, o := range p.Atom.Orbitals {
		shells = append(shells, o.Shell)
	}
	// Rough levels will do, and the last iterate has them even if it did not converge.
	full, _ := radial.Nucleus(int(p.Element), p.Functional).Solve(shells, 2e-2)
	for k, o := range p.Atom.Orbitals {
		if expected := full.Orbitals[len(p.Frozen)+k].Energy; o.Energy < 1.5*expected-0.5 {
			return fmt.Sprintf("the potential has a ghost state: its %s level lies at %.3g Ha, and the atom's at %.3g. "+
				"The electrons will fall into it, and the result cannot be trusted; use another file", o.Name(), o.Energy, expected)
		}
	}
	if !converged {
		return "the free atom does not converge with this potential, so the grid chosen from it may not suit; check against a finer grid.spacing"
	}
	return ""
}
