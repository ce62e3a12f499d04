package workflow

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"ksdft/internal/comm"
	"ksdft/internal/ensemble"
	"ksdft/internal/fault"
	"ksdft/internal/input"
	"ksdft/internal/report"
	"ksdft/internal/textfile"
)

// Depth says what is done for each species besides its energy.
type Depth struct{ Relax, Frequencies bool }

func (d Depth) purpose() purpose {
	switch {
	case d.Relax:
		return relaxing
	case d.Frequencies:
		return vibrating
	}
	return solving
}

// species is a term of an equation, with its structures.
type species struct {
	input.Term
	// set numbers them among the survey's sets, and job is that of the first.
	set int
	job *input.Job
}

// React finds the changes in an equation like "a.xyz + 2 b.xyz -> c.xyz". It solves nothing unless they will mean something.
func (r *Runner) React(ctx context.Context, relay Relay, equation string, overrides []string, depth Depth) error {
	terms, err := input.ParseEquation(equation)
	if err := fault.Agree(r.Team, err); err != nil {
		return err
	}
	s, err := r.newSurvey(relay, depth.purpose(), depth.Frequencies)
	if err != nil {
		return err
	}
	r.stems = nil // a species has the same files in every equation
	all, sets, err := s.addSpecies(terms, overrides)
	if err != nil {
		return err
	}
	if err := checkEquation(equation, all); err != nil {
		return err
	}
	ranked, err := s.run(ctx, sets)
	if err != nil {
		return err
	}
	return comm.Agree(r.Team, r.Listener.Reaction(s.reactionOf(equation, all, ranked)))
}

// addSpecies reads each file once.
func (s *survey) addSpecies(terms []input.Term, overrides []string) (all []species, sets []set, err error) {
	for _, term := range terms {
		if n := slices.IndexFunc(all, func(known species) bool { return filepath.Clean(known.Path) == filepath.Clean(term.Path) }); n >= 0 {
			all = append(all, species{Term: term, set: all[n].set, job: all[n].job})
			continue
		}
		series, err := input.LoadSpecies(term.Path, overrides)
		if err := fault.Agree(s.Team, err); err != nil {
			return nil, nil, err
		}
		own := setsOf(s.add(series))
		if len(own) > 1 {
			return nil, nil, fault.At(term.Path, 0).Errorf("frames %d and %d differ in atoms, charge or conditions, so they are not one species; pick one with `frames`",
				own[0][0].job.Frame, own[1][0].job.Frame)
		}
		if own[0][0].job == nil {
			return nil, nil, fault.At(term.Path, 0).Errorf("the reaction cannot do without it")
		}
		all, sets = append(all, species{Term: term, set: len(sets), job: own[0][0].job}), append(sets, own[0])
	}
	return all, sets, nil
}

// checkEquation refuses one that does not balance, or whose differences would mean nothing.
func checkEquation(equation string, all []species) error {
	var amounts []ensemble.Amount
	for _, s := range all {
		amounts = append(amounts, amountOf(s.job, s.Coefficient))
	}
	errs := differencesAmong(all)
	if imbalances := ensemble.Imbalances(amounts); imbalances != nil {
		errs = append(errs, fault.At(textfile.Quote(equation), 0).Errorf("does not balance: it has %s", strings.Join(imbalances, ", ")))
	}
	return errors.Join(errs...)
}

// differencesAmong names each setting that keeps the species' energies from being subtracted.
func differencesAmong(all []species) (errs []error) {
	var keys []string
	for n, s := range all {
		for _, earlier := range all[:n] {
			for _, d := range input.Differences(earlier.job, s.job) {
				if !slices.Contains(keys, d.Key) {
					keys = append(keys, d.Key)
					errs = append(errs, fault.At(s.Path, 0).Errorf("%s is %s here and %s for %s, so their energies cannot be subtracted; give it once, with --set",
						d.Key, d.Values[1], d.Values[0], earlier.Path))
				}
			}
		}
	}
	return errs
}

func (s *survey) reactionOf(equation string, all []species, ranked []report.Ensemble) report.Reaction {
	reaction := report.Reaction{Stamp: report.NewStamp(s.Version), Equation: equation, Notes: append([]string{}, s.notes...)}
	reaction.Converged = !slices.ContainsFunc(s.members, func(m *member) bool { return !m.isSound() })
	var asGases []string
	for _, one := range all {
		e := ranked[one.set]
		record := e.Members[0].Record
		record.Stamp = reaction.Stamp
		reaction.Species = append(reaction.Species, report.Species{
			Record:      record,
			File:        one.Path,
			Coefficient: one.Coefficient,
			Structures:  len(e.Distinct()),
			Mean:        e.Mean,
		})
		if s.withFrequencies && !one.job.Solvent.IsGas() && one.job.Thermo.Concentration == 0 {
			asGases = append(asGases, one.Path)
		}
	}
	if asGases != nil {
		reaction.Notes = append(reaction.Notes,
			fmt.Sprintf("the standard state is that of a gas for %s; in solution `thermo.concentration: 1 mol/L` is usual", strings.Join(asGases, ", ")))
	}
	reaction.Change = report.ChangeOf(reaction.Species, all[0].job.Thermo.Temperature)
	return reaction
}
