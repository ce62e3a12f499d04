package input

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"ksdft/internal/fault"
	"ksdft/internal/molecule"
	"ksdft/internal/molecule/formats"
	"ksdft/internal/textfile"
)

// End is one side of a reaction.
type End struct {
	// Job has all its atoms. If they come in several files, Molecules has a job for each, and they lie far apart in Job.
	*Job
	Molecules []*Job
}

// Ends are a reactant and a product with the same multiplicity.
type Ends struct {
	Sides [2]End
	// Guess, unless nil, is a guess at the transition state.
	Guess *Job
	// ShareFile says that one file holds them all.
	ShareFile bool
}

// LoadEnds takes two sides such as "a.xyz + b.xyz", or one equation, or one file of two or three structures.
func LoadEnds(words, overrides []string) (ends Ends, err error) {
	if len(words) == 1 && !isFile(words[0]) && len(arrow.Split(words[0], -1)) == 2 {
		words = arrow.Split(words[0], -1)
	}
	if len(words) == 1 {
		ends, err = loadSharedFile(words[0], overrides)
	}
	for side := 0; side < 2 && len(words) == 2 && err == nil; side++ {
		ends.Sides[side], err = loadEnd(words[side], overrides)
	}
	if err != nil {
		return ends, err
	}
	for _, end := range ends.Sides {
		if end.AutoMultiplicity || end.Relax.Saddle || end.Relax.Holds != nil || end.Relax.Scan.Values != nil {
			return ends, fault.At(end.File, 0).Errorf("a path's ends are free minima of one spin, so they take no `multiplicity: auto`, relax.target, relax.hold or relax.scan")
		}
	}
	return ends, ends.settleSpin(overrides)
}

func loadSharedFile(path string, overrides []string) (ends Ends, err error) {
	series, err := LoadSeries(path, overrides)
	if err != nil {
		return ends, err
	}
	series.frames, series.first = formats.Structures(series.common.source), 0
	if n := series.Len(); n != 2 && n != 3 {
		return ends, fault.At(path, 0).Errorf("has %d structures, but a file by itself must hold the reactant, the product and perhaps a guess, as Gaussian's QST2 and QST3 do", n)
	}
	var jobs [3]*Job
	for i := range series.Len() {
		if jobs[i], err = series.Job(i); err != nil {
			return ends, err
		}
	}
	return Ends{Sides: [2]End{{Job: jobs[0]}, {Job: jobs[1]}}, Guess: jobs[2], ShareFile: true}, nil
}

// overrideOf is the last value that the overrides give a key, or empty. rest are those of other keys.
func overrideOf(overrides []string, key string) (text string, rest []string) {
	for _, override := range overrides {
		if name, value, _ := strings.Cut(override, "="); normaliseKey(name) == key {
			text = strings.TrimSpace(value)
		} else {
			rest = append(rest, override)
		}
	}
	return text, rest
}

// loadEnd takes an override of the charge or the multiplicity for that of the whole.
func loadEnd(text string, overrides []string) (end End, err error) {
	const mostCopies = 20
	place := fault.At(textfile.Quote(text), 0)
	terms, err := parseSide(text, place)
	if err != nil {
		return end, err
	}
	if len(terms) == 1 && terms[0].Coefficient == 1 {
		end.Job, err = Load(terms[0].Path, overrides)
		return end, err
	}
	charge, overrides := overrideOf(overrides, "charge")
	_, overrides = overrideOf(overrides, "multiplicity")
	for _, term := range terms {
		if term.Coefficient != math.Round(term.Coefficient) || term.Coefficient > mostCopies {
			return end, place.Errorf("a path takes whole molecules, and at most %d of each", mostCopies)
		}
		series, err := LoadSpecies(term.Path, append(slices.Clip(overrides), "frames=first"))
		if err != nil {
			return end, err
		}
		series.first = 0
		job, err := series.only()
		if err != nil {
			return end, err
		}
		if job.Relax.Fixed != nil || job.AutoMultiplicity {
			return end, fault.At(job.File, 0).Errorf("a molecule that is to meet others takes no frozen atoms or `multiplicity: auto`")
		}
		end.Molecules = append(end.Molecules, slices.Repeat([]*Job{job}, int(term.Coefficient))...)
	}
	end.Job = sideBySide(end.Molecules)
	if given, _ := textfile.Number(charge); charge != "" && given != float64(end.Charge) {
		return end, place.Errorf("the molecules' charges sum to %d, not %s; give each its own, in its file", end.Charge, charge)
	}
	return end, nil
}

// sideBySide is a job with the first one's settings, and all their atoms far apart.
func sideBySide(molecules []*Job) *Job {
	const room = 20.0 // bohr
	whole := *molecules[0]
	whole.Atoms, whole.Masses, whole.Moments, whole.Charge, whole.Multiplicity = nil, nil, nil, 0, 0
	whole.SymmetryNumber, whole.Warnings = 0, nil
	edge := 0.0
	for _, job := range molecules {
		positions := molecule.Centred(job.Atoms.Positions())
		radius := molecule.Longest(positions)
		molecule.AddVectors(positions, slices.Repeat([]molecule.Vector{{edge + radius}}, len(positions)))
		edge += 2*radius + room
		whole.Atoms, whole.Masses = append(whole.Atoms, job.Atoms.At(positions)...), append(whole.Masses, job.Masses...)
		whole.Charge += job.Charge
	}
	return &whole
}

// StatedMultiplicity is the given one, or else the lowest that the electrons can have.
func (j *Job) StatedMultiplicity() int {
	return cmp.Or(j.Multiplicity, 1+(j.Atoms.NuclearCharge()-j.Charge)&1)
}

// multiplicities lists those that an end's molecules can couple to, from the lowest up.
func (e End) multiplicities() (all []int) {
	if e.Molecules == nil {
		return []int{e.StatedMultiplicity()}
	}
	sum, most := 0, 0
	for _, job := range e.Molecules {
		sum, most = sum+job.StatedMultiplicity()-1, max(most, job.StatedMultiplicity()-1)
	}
	for unpaired := max(2*most-sum, sum%2); unpaired <= sum; unpaired += 2 {
		all = append(all, unpaired+1)
	}
	return all
}

// settleSpin gives both ends the lowest multiplicity that they can share. If their electrons differ, the balance will say so.
func (e Ends) settleSpin(overrides []string) error {
	reactant, product := e.Sides[0], e.Sides[1]
	if reactant.Atoms.NuclearCharge() != product.Atoms.NuclearCharge() || reactant.Charge != product.Charge {
		return nil
	}
	asked, _ := overrideOf(overrides, "multiplicity")
	for _, multiplicity := range reactant.multiplicities() {
		if slices.Contains(product.multiplicities(), multiplicity) && (asked == "" || reactant.Molecules == nil || asked == strconv.Itoa(multiplicity)) {
			for _, end := range e.Sides {
				if end.Molecules != nil {
					end.Multiplicity = multiplicity
				}
			}
			return nil
		}
	}
	inWords := func(end End) string {
		var words []string
		for _, multiplicity := range end.multiplicities() {
			words = append(words, strconv.Itoa(multiplicity))
		}
		return strings.Join(words, " or ")
	}
	return fault.At(product.File, 0).Errorf("the multiplicity is %s for the reactant and %s for the product, but a path keeps one", inWords(reactant), inWords(product))
}
