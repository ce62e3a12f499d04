package workflow

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"ksdft/internal/bonding"
	"ksdft/internal/ensemble"
	"ksdft/internal/fault"
	"ksdft/internal/input"
	"ksdft/internal/molecule"
	"ksdft/internal/pathway"
	"ksdft/internal/units"
)

var sideNames = [2]string{"reactant", "product"}

// checkEnds refuses two that no path can join, and says how they differ.
func checkEnds(ends input.Ends, withFrequencies bool) error {
	reactant, product := ends.Sides[0], ends.Sides[1]
	var all []species
	for _, end := range ends.Sides {
		for _, job := range append([]*input.Job{end.Job}, end.Molecules...) {
			relaxing.adapt(job, withFrequencies)
			all = append(all, species{Term: input.Term{Path: job.File}, job: job})
		}
	}
	errs := differencesAmong(all)
	if imbalances := ensemble.Imbalances([]ensemble.Amount{amountOf(reactant.Job, -1), amountOf(product.Job, 1)}); imbalances != nil {
		sides := strings.NewReplacer("on the left", "in the reactant", "on the right", "in the product")
		errs = append(errs, fault.At(product.File, 0).Errorf("the ends differ: there is %s", sides.Replace(strings.Join(imbalances, ", "))))
	}
	if guess := ends.Guess; guess != nil && !reactant.Atoms.HasOrderOf(guess.Atoms) {
		errs = append(errs, fault.At(guess.File, 0).Errorf("the guess must have the reactant's atoms, in the same order"))
	}
	return errors.Join(errs...)
}

// pairEnds matches their atoms. With frozen ones it lays the product over the reactant.
func pairEnds(ends input.Ends) (p bonding.Pairing, err error) {
	reactant, product := ends.Sides[0], ends.Sides[1]
	fixed := reactant.Relax.Fixed
	p, err = bonding.Pair(bonding.End{Atoms: reactant.Atoms, Masses: reactant.Masses}, bonding.End{Atoms: product.Atoms, Masses: product.Masses}, fixed == nil)
	switch {
	case err != nil:
		return p, fault.At(product.File, 0).Errorf("%v", err)
	case fixed == nil && product.Relax.Fixed != nil:
		return p, fault.At(product.File, 0).Errorf("the product has frozen atoms, but the reactant has none")
	case fixed != nil:
		p.Rivals = nil
		if p.Product, err = pinned(p.Product, p.Reactant, fixed); err != nil {
			return p, fault.At(product.File, 0).Errorf("%v", err)
		}
	}
	if pathway.AreSame(p.Reactant, p.Product) {
		return p, fault.At(product.File, 0).Errorf("the reactant and the product are the same structure")
	}
	return p, nil
}

// pinned lays atoms over a target so that the fixed ones coincide.
func pinned(atoms, target molecule.Atoms, fixed []int) (molecule.Atoms, error) {
	const weight, slack = 200, 0.1 // the other atoms settle only what the fixed ones leave open
	from, to := atoms.Positions(), target.Positions()
	for _, a := range slices.Repeat(fixed, weight*len(atoms)/len(fixed)) {
		from, to = append(from, from[a]), append(to, to[a])
	}
	positions := molecule.Superpose(from, to).Apply(atoms.Positions())
	for _, a := range fixed {
		if off := positions[a].Minus(to[a]).Norm(); off > slack {
			return nil, fmt.Errorf("the frozen atom %d lies %.2f Å from its place in the reactant, however the product is turned", a+1, off*units.AngstromPerBohr)
		}
		positions[a] = to[a]
	}
	return atoms.At(positions), nil
}

// end is one side of a path, as it is relaxed.
type end struct {
	// whole has all the atoms in contact. order gives the number in it of each of the reactant's.
	whole *member
	order []int
	// molecules, unless nil, are relaxed apart, and barriers count from them.
	molecules []*member
}

// addEnd relaxes an end as the user's own job if that will do, so that it is found again.
func (p *pathJob) addEnd(s *survey, side int) (e end, err error) {
	given, atoms := p.ends.Sides[side], []molecule.Atoms{p.pairing.Reactant, p.pairing.Product}[side]
	job, label := p.minimumJob(atoms.Positions(), p.withFrequencies && given.Molecules == nil), p.job.Name+" "+sideNames[side]
	if side == 1 {
		job.Moments, job.Warnings = nil, given.Warnings
	}
	if given.Molecules == nil {
		job.SymmetryNumber = given.SymmetryNumber
	} else {
		job.Refine = nil
	}
	for a := range atoms {
		e.order = append(e.order, a)
	}
	if given.Molecules == nil && !p.pairing.WasApart[side] && !p.ends.ShareFile && job.Relax.Fixed == nil {
		own := *given.Job
		job, own.Cubes = &own, nil
		if side == 1 {
			e.order = p.pairing.Partner
		}
	}
	if e.whole, err = s.addAlone(job, label, p.files.ofGeometry(sideNames[side]), nil); err != nil {
		return e, err
	}
	for _, job := range given.Molecules {
		n := slices.IndexFunc(s.members, func(m *member) bool { return m.job == job })
		if n < 0 {
			job.Cubes, n = nil, len(s.members)
			_, err = s.addAlone(job, job.Name, s.filesFor(job.Name), nil)
		}
		if e.molecules = append(e.molecules, s.members[n]); err != nil {
			break
		}
	}
	return e, err
}

// relaxed is its geometry in the reactant's numbering.
func (e end) relaxed() molecule.Atoms { return bonding.Renumbered(e.whole.Atoms, e.order) }

// trail is its relaxation's steps in the reactant's numbering, and then where that ended.
func (e end) trail() (points []pathway.Point) {
	for _, visit := range e.whole.found.Trail {
		points = append(points, pathway.Point{Positions: bonding.Renumbered(visit.Positions, e.order), Energy: visit.Energy})
	}
	return append(points, pathway.Point{Positions: e.relaxed().Positions(), Energy: e.whole.found.ownEnergy()})
}

// start is the geometry that a chain is to end at.
func (e end) start() pathway.Point { return pathway.Rough(e.relaxed(), e.trail()) }

// level is a minimum's final energy, and its free energy or nil.
type level struct {
	energy float64
	gibbs  *float64
}

func levelOf(members ...*member) (l level) {
	gibbs, isThermal := 0.0, true
	for _, m := range members {
		l.energy += m.FinalEnergy()
		if isThermal = isThermal && m.FreeEnergy != nil; isThermal {
			gibbs += *m.FreeEnergy
		}
	}
	if isThermal {
		l.gibbs = &gibbs
	}
	return l
}

func (e end) level() level {
	if e.molecules != nil {
		return levelOf(e.molecules...)
	}
	return levelOf(e.whole)
}

// above is the energy over another level, and the free energy if both have one.
func (l level) above(other level) (energy, gibbs *float64) {
	if l.gibbs != nil && other.gibbs != nil {
		gibbs = new(*l.gibbs - *other.gibbs)
	}
	return new(l.energy - other.energy), gibbs
}
