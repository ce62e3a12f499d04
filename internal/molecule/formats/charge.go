package formats

import (
	"math"
	"strconv"
	"strings"

	"ksdft/internal/textfile"
)

// statements are what a file says of charge and spin that can be judged only once the atoms are known.
type statements struct {
	// spin is a value that codes mean as S, 2S or 2S+1.
	spin *spinStatement
	// pair is a comment of two integers, which may be a charge and a multiplicity.
	pair *pairStatement
	// chargeStated and multiplicityStated say that a key gave them, which then wins over sums of columns.
	chargeStated, multiplicityStated bool
	chargeDoubted                    bool
}

type spinStatement struct {
	index int
	key   string
	value float64
}

type pairStatement struct{ index, charge, multiplicity int }

// maxCharge keeps sums of charges far from overflow.
const maxCharge = 1e6

// wholeNumber accepts the round-off of a printed sum.
func wholeNumber(value, slack float64) (int, bool) {
	return int(math.Round(value)), math.Abs(value-math.Round(value)) <= slack && math.Abs(value) <= maxCharge
}

var integerPairs = lazily(`^\s*([-+]?\d{1,3})[\s,;]+\+?(\d{1,3})((?:[\s,;]+[-+]?\d{1,3}){2})*[\s,;]*(?:[!#].*)?$`)

// chargeAndMultiplicity reads a line like "0 1". Further pairs, which belong to fragments, may follow.
func chargeAndMultiplicity(line string) (charge, multiplicity int, ok bool) {
	parts := integerPairs().FindStringSubmatch(strings.ReplaceAll(line, `"`, " "))
	if parts == nil {
		return 0, 0, false
	}
	charge, _ = strconv.Atoi(parts[1])
	multiplicity, _ = strconv.Atoi(parts[2])
	return charge, multiplicity, true
}

// state takes the charge and multiplicity from a line whose format defines them.
func (r *reader) state(index, charge, multiplicity int) error {
	if multiplicity < 1 {
		return r.at(index).Errorf("a multiplicity of %d is impossible: it is 2S+1", multiplicity)
	}
	r.Charge, r.Multiplicity = charge, multiplicity
	return nil
}

// doubtCharge tells, once, of a charge that is not used. A job that sets the charge needs no such word.
func (r *reader) doubtCharge(index int, format string, args ...any) {
	if r.job.Charge == nil && !r.statements.chargeDoubted {
		r.statements.chargeDoubted = true
		r.warn(r.at(index), format+"; set `charge` to the net charge", args...)
	}
}

var (
	proseCharge = lazily(`(?i)(?:^|[\s,;(#$%])(?:net |total )?(?:charge|chrg)\s*[:=]?\s*([-+]?\d+)(?:[^.\d]|\.0*\b|$)`)
	proseSpin   = lazily(`(?i)(?:^|[\s,;(#$%])(?:multiplicity|mult|spin)\s*[:=]?\s*([2-9]|\d\d)\b`)
)

// doubtProse warns of free text that speaks of a charge or a spin.
func (r *reader) doubtProse(index int) {
	line := r.lines[index]
	if found := proseCharge().FindStringSubmatch(line); found != nil && !r.statements.chargeStated {
		if charge, _ := strconv.Atoi(found[1]); charge != r.Charge {
			r.doubtCharge(index, "%s is free text, and its charge is not used", textfile.Quote(line))
		}
	}
	stated := r.statements.multiplicityStated || r.statements.spin != nil || r.job.Multiplicity != nil
	if proseSpin().MatchString(line) && !stated {
		r.warn(r.at(index), "%s is free text, and its spin is not used; set `multiplicity`", textfile.Quote(line))
	}
}

// settleChargeAndSpin lets parity decide what is ambiguous, and then the job's own values win.
func (r *reader) settleChargeAndSpin() error {
	if pair := r.statements.pair; pair != nil {
		r.settlePair(*pair)
	}
	fileCharge := r.Charge
	if given := r.job.Charge; given != nil {
		if r.Charge != 0 && r.Charge != *given {
			r.note(r.file(), "the file's charge of %+d is replaced by the job's %+d", r.Charge, *given)
		}
		r.Charge = *given
		if !r.statements.chargeStated {
			fileCharge = *given
		}
	}
	if spin := r.statements.spin; spin != nil && !r.statements.multiplicityStated {
		if err := r.settleSpin(*spin, r.Atoms.NuclearCharge()-fileCharge); err != nil {
			return err
		}
	}
	if given := r.job.Multiplicity; given != nil {
		if r.Multiplicity > 1 && r.Multiplicity != *given {
			r.note(r.file(), "the file's multiplicity of %d is replaced by the job's", r.Multiplicity)
		}
		r.Multiplicity = *given
	}
	return nil
}

// settlePair takes two integers as charge and multiplicity if some state of these atoms could have them.
func (r *reader) settlePair(p pairStatement) {
	const largestCharge, largestMultiplicity = 8, 11
	electrons := r.Atoms.NuclearCharge() - p.charge
	possible := p.multiplicity >= 1 && p.multiplicity <= min(electrons+1, largestMultiplicity) &&
		(electrons+p.multiplicity)%2 == 1 && max(p.charge, -p.charge) <= largestCharge
	switch {
	case !possible:
		r.warn(r.at(p.index), "the comment \"%d %d\" cannot be the charge and multiplicity of these atoms, and is ignored",
			p.charge, p.multiplicity)
	case p.charge != 0 || p.multiplicity != 1:
		r.Charge, r.Multiplicity = p.charge, p.multiplicity
		r.note(r.at(p.index), "the comment is read as charge %d and multiplicity %d", p.charge, p.multiplicity)
	}
}

// settleSpin uses that exactly one of 2S and 2S+1 fits the parity of the electrons.
func (r *reader) settleSpin(s spinStatement, electrons int) error {
	meaning := "2S+1"
	value, whole := wholeNumber(s.value, 1e-3)
	twice, half := wholeNumber(2*s.value, 1e-3)
	switch {
	case s.value < 0 || !half:
		return r.at(s.index).Errorf("%s=%g is neither S, 2S nor 2S+1", s.key, s.value)
	case !whole:
		meaning, r.Multiplicity = "S", twice+1
	case value == 0 && electrons%2 != 0: // a default that nobody set
		r.warn(r.at(s.index), "%s=0 is impossible with %d electrons, and is ignored", s.key, electrons)
		return nil
	case (electrons+value)%2 == 0:
		meaning, r.Multiplicity = "2S", value+1
	default:
		r.Multiplicity = value
	}
	r.note(r.at(s.index), "%s=%g is read as %s, which fits %d electrons: multiplicity %d",
		s.key, s.value, meaning, electrons, r.Multiplicity)
	return nil
}
