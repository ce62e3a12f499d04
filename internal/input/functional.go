package input

import (
	"cmp"
	"regexp"
	"strings"

	"ksdft/internal/dispersion"
	"ksdft/internal/textfile"
	"ksdft/internal/xc"
)

// spelling drops what people write in some names and not in others.
var spelling = strings.NewReplacer("ω", "w", "omega", "w", "²", "2", "^", "", "-", "", "_", "", " ", "", "(", "", ")", "", "–", "", "/", "")

// aliases are other names of the functionals, as spelling leaves them.
var aliases = map[string]xc.Functional{"pbe1pbe": xc.PBE0, "pbeh": xc.PBE0, "pbepbe": xc.PBE, "b3lypg": xc.B3LYP, "bp": xc.BP86}

// nearestFunctionals has, for the start of a name that ksdft lacks, the one that serves the same ends. The first match counts.
var nearestFunctionals = []struct {
	start      *regexp.Regexp
	functional xc.Functional
}{
	{start: regexp.MustCompile(`^(wb97x|wb97$|hse)`), functional: xc.WB97XV},
	{start: regexp.MustCompile(`^(camb3|lc)`), functional: xc.CAMB3LYP},
	{start: regexp.MustCompile(`^(r?2?scan|r2?scan|tpss$|revtpss|(rev)?m(06|11|n12|n15)l|b97m)`), functional: xc.R2SCAN},
	{start: regexp.MustCompile(`^((rev)?m0|m11|mn1|bmk)`), functional: xc.M062X},
	{start: regexp.MustCompile(`^(wb97|pw6|pwp|b2|dsd|revdsd)`), functional: xc.WB97MV},
	{start: regexp.MustCompile(`^(b3|x3|o3|bhandh|bhlyp)`), functional: xc.B3LYP},
	{start: regexp.MustCompile(`^tpss[h0]`), functional: xc.TPSSH},
	{start: regexp.MustCompile(`^(mpw1|revpbe0|b97[123]$|hf$)`), functional: xc.PBE0},
	{start: regexp.MustCompile(`^(olyp|b97)`), functional: xc.BLYP},
	{start: regexp.MustCompile(`^(pw91|rpbe|revpbe|pbesol|opbe)`), functional: xc.PBE},
	{start: regexp.MustCompile(`^(svwn|vwn|lsda|pz|pw92)`), functional: xc.LDA},
}

// dispersionSuffix has first those that ksdft can read, and then other ways to add dispersion.
var dispersionSuffix = regexp.MustCompile(`^(.+?)(?:(g?d3bj|g?d3|d3zero|d30|none)|(d3\w+|g?d[24]?|3c|nl|r?vv10|ts|mbd|xdm))?$`)

func functionalNamed(spelt string) (f xc.Functional, known bool) {
	for _, choice := range xc.Choices() {
		if spelling.Replace(choice.String()) == spelt {
			return choice, true
		}
	}
	f, known = aliases[spelt]
	return f, known
}

// parseFunctional splits a name into a functional, if ksdft has it, and a suffix for dispersion. Otherwise nearest is what serves the same ends, if anything does.
func parseFunctional(text string) (f xc.Functional, known bool, suffix, nearest string) {
	spelt := cmp.Or(spelling.Replace(strings.ToLower(text)), "?")
	if f, known = functionalNamed(spelt); known {
		return f, true, "", ""
	}
	parts := dispersionSuffix.FindStringSubmatch(spelt)
	if parts == nil {
		return f, false, "", ""
	}
	if f, known = functionalNamed(parts[1]); known && parts[3] == "" {
		return f, true, parts[2], ""
	}
	for _, other := range nearestFunctionals {
		if !known && other.start.MatchString(parts[1]) {
			f, known = other.functional, true
		}
	}
	switch {
	case !known:
		return f, false, "", ""
	case parts[3] != "" || parts[2] != "" && parts[2] != "none":
		return f, false, "", nameWith(f, dispersion.UsualKind(f))
	}
	return f, false, "", f.String()
}

// nameWith is a functional's name in an input, with its dispersion.
func nameWith(f xc.Functional, kind dispersion.Kind) string {
	if kind == dispersion.None {
		return f.String()
	}
	return f.String() + "-" + kind.String()
}

func setFunctional(b *builder, v value) error {
	text, err := v.text()
	if err != nil {
		return err
	}
	functional, known, suffix, nearest := parseFunctional(text)
	if !known {
		advice := Suggest(text, xc.Names())
		if nearest != "" {
			advice = "; the nearest that ksdft has is " + nearest
		}
		return v.errorf("%s is not one of %s%s", textfile.Quote(text), strings.Join(xc.Names(), ", "), advice)
	}
	b.Functional, b.Potentials, b.Dispersion = functional, DefaultPotentials(functional), dispersion.None
	if suffix != "" {
		return setDispersion(b, v.with(suffix))
	}
	return nil
}

// dampingSpelling knows that Gaussian writes GD3BJ, and GD3 for zero damping.
var dampingSpelling = strings.NewReplacer("gd3bj", "d3bj", "gd3", "d3zero", "d30", "d3zero")

func setDispersion(b *builder, v value) error {
	text, err := v.text()
	if err != nil {
		return err
	}
	text = dampingSpelling.Replace(spelling.Replace(strings.ToLower(text)))
	if text == "d3" && dispersion.UsualKind(b.Functional) != dispersion.ZeroDamped {
		return v.errorf("plain D3 means zero damping in papers, and Becke-Johnson damping in ORCA; write d3zero or d3bj")
	} else if text == "d3" {
		text = "d3zero"
	}
	index, err := v.with(text).choice(dispersion.Names)
	b.Dispersion = dispersion.Kind(index)
	return err
}

var paperSpelling = strings.NewReplacer("WB97", "ωB97", "R2SCAN", "r²SCAN", "TPSSH", "TPSSh", "-NONE", "", "D3BJ", "D3(BJ)", "D3ZERO", "D3(0)")

// MethodName is that of a functional with its dispersion, as papers write it.
func MethodName(functional, dispersion string) string {
	return paperSpelling.Replace(strings.ToUpper(functional + "-" + cmp.Or(dispersion, "none")))
}
