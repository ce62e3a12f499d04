package formats

import (
	"slices"
	"strconv"
	"strings"

	"ksdft/internal/textfile"
)

var orcaStart = lazily(`(?i)^\s*(\*\s*(xyz|int|internal|gzmt|\w+file)\b|%\s*coords\b)`)

func (r *reader) splitORCA() []int {
	return r.linesWhere(func(line string) bool {
		return strings.EqualFold(strings.TrimSpace(orcaComment().ReplaceAllString(line, "$1 ")), "$new_job")
	})
}

// orcaWord is a token of an ORCA input.
type orcaWord struct {
	index int
	// text is as written, and lower in lower case.
	text, lower string
	startsLine  bool
}

var (
	// A comment ends with its line. Quoted text holds none.
	orcaComment = lazily(`("[^"]*")|#.*`)
	// To ORCA a second # ends it too, which people seldom mean.
	orcaResumed = lazily(`#[^#]+#+\s*[^#\s]`)
	orcaToken   = lazily(`"[^"]*"|[-+]?\{\w+\}\$?|[*{}!%\[\]]|[^\s*{}!%\[\]",;=]+`)
)

// orcaJob is one job of an ORCA input: keyword lines after "!", blocks after "%", and coordinates between two "*".
type orcaJob struct {
	*reader
	z     *zMatrix
	words []orcaWord

	// kind is xyz, int or gzmt. rows has the words of each atom, and is nil until coordinates are found.
	kind string
	rows [][]orcaWord
	// geom has the words of the %geom blocks, which need the atoms.
	geom []orcaWord
}

func (r *reader) newORCAJob() *orcaJob {
	o := &orcaJob{reader: r, z: r.newZMatrix(), kind: "xyz"}
	for index, line := range r.lines {
		if orcaResumed().MatchString(line) {
			r.warn(r.at(index), "the text after the second # is taken as part of the comment, though ORCA would read it")
		}
		for k, text := range orcaToken().FindAllString(orcaComment().ReplaceAllString(line, "$1 "), -1) {
			o.words = append(o.words, orcaWord{index: index, text: text, lower: strings.ToLower(text), startsLine: k == 0})
		}
	}
	return o
}

// takeUntil removes and returns the words before the first one, other than the next, that ends them.
func (o *orcaJob) takeUntil(ends func(orcaWord) bool) []orcaWord {
	n := 1
	for n < len(o.words) && !ends(o.words[n]) {
		n++
	}
	taken := o.words[:n]
	o.words = o.words[n:]
	return taken
}

func startsORCASection(w orcaWord) bool {
	return w.text == "%" || w.startsLine && (w.text == "!" || w.text == "*")
}

func (r *reader) readORCA() error {
	o := r.newORCAJob()
	for len(o.words) > 0 {
		if err := o.readSection(); err != nil {
			return err
		}
	}
	if o.rows == nil {
		return r.at(0).Errorf("this ORCA job has no coordinates")
	}
	var frozen []orcaFreeze
	for _, row := range o.rows {
		marks, err := o.addAtom(row)
		if err != nil {
			return err
		}
		frozen = append(frozen, marks...)
	}
	for _, f := range frozen {
		o.z.holdEntry(f.index, f.entry)
	}
	o.readGeom()
	return nil
}

func (o *orcaJob) readSection() error {
	switch first := o.words[0]; first.lower {
	case "!":
		o.readKeywords(o.takeUntil(func(w orcaWord) bool { return w.startsLine }))
	case "*":
		section := o.takeUntil(func(w orcaWord) bool { return w.text == "*" })
		closed := len(o.words) > 0
		o.words = o.words[min(1, len(o.words)):]
		return o.readStarred(section, closed)
	case "%":
		return o.readBlock(o.takeUntil(startsORCASection))
	case "$new_job":
		o.words = o.words[1:]
	default:
		o.takeUntil(startsORCASection)
		o.warn(o.at(first.index), "%s belongs to no keyword line, block or coordinates, and is not used", o.quoted(first.index))
	}
	return nil
}

func (o *orcaJob) readKeywords(words []orcaWord) {
	o.warn(o.at(words[0].index), "only the molecule is read from an ORCA input: its method, basis and job type (%s) are not used%s",
		o.quoted(words[0].index), o.solventAdvice(joined(words)))
	o.request(words[0].index, joined(words))
	for _, w := range words {
		if w.lower == "bohrs" || w.lower == "angs" {
			o.z.setUnits(w.lower)
		}
	}
}

// readBlock takes the words from a "%" to the next section.
func (o *orcaJob) readBlock(words []orcaWord) error {
	if len(words) < 2 {
		return o.at(words[0].index).Errorf("a block's name must follow %%")
	}
	switch name := words[1]; name.lower {
	case "coords":
		return o.readCoords(name.index, words[2:])
	case "geom":
		o.geom = append(o.geom, words[1:]...)
	case "paras":
		o.defineParameters(words[2:])
	default:
		o.warn(o.at(name.index), "the block %s is not used%s", textfile.Quote("%"+name.text), o.solventAdvice(joined(words[1:])))
	}
	return nil
}

// defineParameters gives each name the first number after it. More numbers would be a rigid scan.
func (o *orcaJob) defineParameters(words []orcaWord) {
	name, values := "", 0
	for _, w := range words {
		switch {
		case isNumber(w.text):
			if values++; values == 1 {
				o.z.variables[name] = number(w.text)
			} else if values == 2 {
				o.warn(o.at(w.index), "the parameter %s keeps its first value: a rigid scan is not read; see `relax.scan`", textfile.Quote(name))
			}
		case w.text != "[" && w.lower != "range" && w.lower != "values":
			name, values = w.lower, 0
		}
	}
}

// isSecond warns of coordinates that come after the first.
func (o *orcaJob) isSecond(index int) bool {
	if o.rows != nil {
		o.warn(o.at(index), "further coordinates start here, and are not used")
	}
	return o.rows != nil
}

// readStarred reads "* xyz charge multiplicity" and the atoms.
func (o *orcaJob) readStarred(words []orcaWord, closed bool) error {
	index := words[0].index
	if o.isSecond(index) {
		return nil
	}
	var charge, multiplicity int
	ok := len(words) >= 4
	if ok {
		charge, multiplicity, ok = chargeAndMultiplicity(words[2].text + " " + words[3].text)
	}
	switch {
	case !ok:
		return o.at(index).Errorf("expected a line like \"* xyz 0 1\", with the charge and the multiplicity")
	case strings.HasSuffix(words[1].lower, "file"):
		return o.at(index).Errorf("the atoms are in another file; run %s with --set charge=%d --set multiplicity=%d",
			textfile.Quote(words[min(4, len(words)-1)].text), charge, multiplicity)
	}
	o.kind = words[1].lower
	if rest := o.takeRows(words[4:]); rest == nil && !closed {
		return o.at(index).Errorf("the coordinates that start here have no closing * or end; is the file truncated?")
	} else if len(rest) > 1 && !closed {
		o.words = rest[1:]
	} else if len(rest) > 1 {
		return o.at(rest[0].index).Errorf("this end closes nothing, and more follows it among the coordinates")
	}
	return o.state(index, charge, multiplicity)
}

// readCoords reads a %coords block, whose keys may stand before or after its inner "coords … end".
func (o *orcaJob) readCoords(index int, words []orcaWord) (err error) {
	if o.isSecond(index) {
		return nil
	}
	charge, multiplicity := 0, 1
	for len(words) > 1 && words[0].lower != "end" {
		key, value, rest := words[0], words[1], words[2:]
		switch key.lower {
		case "coords":
			if rest = o.takeRows(words[1:]); rest == nil {
				return o.at(key.index).Errorf("the coordinates that start here have no closing end; is the file truncated?")
			}
			rest = rest[1:]
		case "pardef":
			length := untilEnd(words)
			o.defineParameters(words[1:length])
			rest = words[min(length+1, len(words)):]
		case "ctyp":
			o.kind = value.lower
		case "units", "unit":
			o.z.setUnits(value.lower)
		case "charge":
			charge, err = strconv.Atoi(value.text)
		case "mult":
			multiplicity, err = strconv.Atoi(value.text)
		default:
			o.warn(o.at(key.index), "the key %s of %%coords is not used", textfile.Quote(key.text))
		}
		if err != nil || max(charge, -charge, multiplicity) > maxCharge {
			return o.at(key.index).Errorf("%s needs a whole number", key.lower)
		}
		words = rest
	}
	if o.rows == nil {
		return o.at(index).Errorf("this %%coords block has no inner coords")
	}
	return o.state(index, charge, multiplicity)
}

// untilEnd counts the words before the first "end".
func untilEnd(words []orcaWord) int {
	if n := slices.IndexFunc(words, func(w orcaWord) bool { return w.lower == "end" }); n >= 0 {
		return n
	}
	return len(words)
}

var orcaBasis = lazily(`^(new|add)\w*(gto|ecp)$`)

// takeRows groups words by atom, less each atom's own basis sets, which have an "end" of their own.
// It returns the words from the "end" of the atoms on, or nil if there is none.
func (o *orcaJob) takeRows(words []orcaWord) []orcaWord {
	o.rows = [][]orcaWord{}
	for k := 0; k < len(words); k++ {
		switch w := words[k]; {
		case orcaBasis().MatchString(w.lower):
			k += untilEnd(words[k:])
		case w.lower == "delecp":
		case w.lower == "end":
			return words[k:]
		case w.startsLine && w.lower != "m" && w.lower != "z" || len(o.rows) == 0:
			o.rows = append(o.rows, []orcaWord{w})
		default:
			o.rows[len(o.rows)-1] = append(o.rows[len(o.rows)-1], w)
		}
	}
	return nil
}

// orcaFreeze is an internal coordinate that is marked with $.
type orcaFreeze struct {
	index int
	entry zEntry
}

var (
	// What may stand apart after a label: a fragment's number, and the marks of a ghost and of an embedding potential.
	orcaLabelMark = lazily(`^(\(\d+\)|[:>])+$`)
	orcaSetting   = lazily(`^([mz])([\d.]*)$`)
	orcaBraces    = strings.NewReplacer("{", "", "}", "", "$", "")
)

// addAtom reads a label, a position, and perhaps "M = mass" and "Z = nuclear charge".
func (o *orcaJob) addAtom(row []orcaWord) (frozen []orcaFreeze, err error) {
	index, fields, mass := row[0].index, []string{row[0].text}, ""
	var marked []bool
	for k := 1; k < len(row); k++ {
		setting := orcaSetting().FindStringSubmatch(row[k].lower)
		if setting != nil && setting[2] == "" && k+1 < len(row) {
			k++
			setting[2] = row[k].text
		}
		switch w := row[k]; {
		case setting != nil && setting[1] == "m":
			mass = setting[2]
		case setting != nil:
			o.warn(o.at(index), "a changed nuclear charge is not used")
		case len(fields) == 1 && orcaLabelMark().MatchString(w.text):
			fields[0] += w.text
		case w.text == "$" && len(marked) > 0:
			marked[len(marked)-1] = true
		default:
			fields = append(fields, orcaBraces.Replace(w.text))
			marked = append(marked, strings.Contains(w.text, "$"))
		}
	}
	switch label, _, _ := strings.Cut(strings.ToLower(fields[0]), "("); {
	case label == "q" || strings.Contains(fields[0], ">"):
		o.warn(o.at(index), "point charges and embedding potentials are not used")
		fields = append([]string{"X"}, fields[max(len(fields)-3, 1):]...)
	case label == "xx" || label == "da" || label == "x":
		fields[0] = "X"
	}
	if strings.HasPrefix(o.kind, "int") && len(fields) == 7 { // three atoms, then their three values
		pairs := []string{fields[1], fields[4], fields[2], fields[5], fields[3], fields[6]}
		fields = append(fields[:1], pairs[:2*min(len(o.z.labels), 3)]...)
		marked = marked[3:]
	} else if len(fields) != 4 { // pairs of an atom and a value
		for k := range len(marked) / 2 {
			marked[k] = marked[2*k+1]
		}
	}
	before := len(o.z.entries)
	if err := o.z.add(index, fields); err != nil {
		return nil, err
	}
	axes := 0
	for k, entry := range o.z.entries[before:] {
		if marked[k] && len(entry.lines) == 1 {
			axes++
		} else if marked[k] {
			frozen = append(frozen, orcaFreeze{index: index, entry: entry})
		}
	}
	o.freezeAxes(index, axes)
	if mass != "" {
		err = o.setMass(index, number(mass))
	}
	return frozen, err
}

func joined(words []orcaWord) (text string) {
	for _, w := range words {
		text += w.lower + " "
	}
	return text
}
