package formats

import (
	"cmp"
	"regexp"
	"slices"
	"sort"
	"strings"

	"ksdft/internal/textfile"
)

// The molecules of Psi4 and Q-Chem share a grammar: atoms, variables and directives, in fragments parted by "--".

// blockKind is one way to enclose a molecule. The first group of opening, if any, is its name.
type blockKind struct {
	opening *regexp.Regexp
	closing string
}

var blockKinds = []blockKind{
	{opening: regexp.MustCompile(`(?i)^\s*molecule\b[\s=]*(\w*)\s*\{`), closing: "}"},
	{opening: regexp.MustCompile(`(?i)^\s*\$molecule\b()`), closing: "$end"},
	{opening: regexp.MustCompile(`^\s*(?:(\w+)\s*=)?.*\b(?:geometry|from_string|Molecule)\(\s*[rf]?"""`), closing: `"""`},
	{opening: regexp.MustCompile(`^\s*(?:(\w+)\s*=)?.*\b(?:geometry|from_string|Molecule)\(\s*[rf]?'''`), closing: `'''`},
}

var (
	blockUnits     = lazily(`(?i)^\s*units?[\s=]+(au|a\.u\.|bohr|ang\w*)\s*(#.*)?$`)
	qchemUnits     = lazily(`(?i)^\s*input_bohr[\s=]+(true|1)\s*$`)
	blockDirective = lazily(`(?i)^\s*(symmetry\b|no_?reorient\b|no_?com\b)`)
	// Q-Chem's keys for the method and the job, and Psi4's calls.
	methodSetting = lazily(`(?i)\b((method|exchange|dft_d|job_?type|opt_type)\b['"\s=:]+[^\s,}]+|(energy|gradient|opt\w*|freq\w*)\(\s*['"][^'"]+)`)
	// Outside the block, these change the molecule or constrain it.
	laterChange = lazily(`(?i)\b(set_(molecular_charge|multiplicity|geometry|mass|units|variable|ghost_fragments?|active_fragments?)|` +
		`extract_subsets|(frozen|fixed|ranged)_(distance|bend|dihedral|cartesian))\b|^\s*\$(opt|scan|isotopes)\b`)
)

func withoutComment(line string) string {
	if start := strings.IndexAny(line, "#!"); start >= 0 {
		line = line[:start]
	}
	return strings.TrimSpace(line)
}

func isFragmentMark(line string) bool { return withoutComment(line) == "--" }

func opensBlock(line string) bool {
	if !strings.ContainsAny(line, `{$"'`) {
		return false
	}
	return slices.ContainsFunc(blockKinds, func(kind blockKind) bool { return kind.opening.MatchString(withoutComment(line)) })
}

var bareOpening = lazily(`(?i)^molecule\b[\s=]*\w*$`)

// hasMoleculeBlock also moves a brace that opens a molecule from a later line to the one that names it.
func (r *reader) hasMoleculeBlock() bool {
	for index, line := range r.lines {
		if !bareOpening().MatchString(withoutComment(line)) {
			continue
		}
		if next := r.nextLine(index + 1); next < len(r.lines) && strings.HasPrefix(withoutComment(r.lines[next]), "{") {
			r.lines[index] = withoutComment(line) + " {"
			r.lines[next] = strings.Replace(r.lines[next], "{", "", 1)
		}
	}
	_, counted := r.countAt(r.nextLine(0))
	return !counted && slices.ContainsFunc(r.lines, opensBlock)
}

// splitMoleculeBlocks makes each molecule a frame. Q-Chem's jobs end at "@@@", as their settings may stand before the molecule.
func (r *reader) splitMoleculeBlocks() []int {
	if jobs := r.linesWhere(func(line string) bool { return strings.HasPrefix(line, "@@@") }); jobs != nil {
		return jobs
	}
	return r.linesWhere(opensBlock)[1:]
}

// isBareMolecule recognises the inside of a block on its own, which includes a bare Z-matrix.
func (r *reader) isBareMolecule() bool {
	first := r.nextLine(0)
	if first == len(r.lines) {
		return false
	}
	if r.startsZMatrix(first) || r.startsZMatrix(r.nextLine(first+1)) {
		return true
	}
	if _, counted := r.countAt(first); counted {
		return false
	}
	_, _, stated := blockCharge(withoutComment(r.lines[first]))
	return stated || slices.ContainsFunc(r.lines, func(line string) bool { return isFragmentMark(line) || blockUnits().MatchString(line) })
}

// startsZMatrix looks for a label on its own, and then one with a bond to it.
func (r *reader) startsZMatrix(index int) bool {
	second := r.nextLine(index + 1)
	if second >= len(r.lines) {
		return false
	}
	head, _ := splitFields(r.lines[index])
	next, _ := splitFields(r.lines[second])
	return len(head) == 1 && len(next) == 3 && isLabel(head[0]) && isLabel(next[0]) &&
		(next[1] == "1" || strings.EqualFold(next[1], head[0]) && !isNumber(head[0]))
}

// moleculeBlock is a text without comments or blank lines, parted into the molecule and the rest.
type moleculeBlock struct {
	inside, outside []textLine
	name            string
	// opening is the line that the block starts on, or −1 if the whole text is the molecule.
	opening int
}

func (r *reader) findMoleculeBlock() (b moleculeBlock, err error) {
	b.opening = slices.IndexFunc(r.lines, opensBlock)
	closing := ""
	for index, line := range r.lines {
		text, inside := withoutComment(line), b.opening < 0 || closing != ""
		for _, kind := range blockKinds {
			if index != b.opening || inside {
				break
			}
			if found := kind.opening.FindStringSubmatch(text); found != nil {
				text, inside = text[len(found[0]):], true
				b.name, closing = found[1], kind.closing
			}
		}
		if end := indexFold(text, closing); closing != "" && end >= 0 {
			text, closing = text[:end], ""
		}
		switch {
		case isBlank(text):
		case inside:
			b.inside = append(b.inside, textLine{index: index, text: strings.TrimSpace(text)})
		default:
			b.outside = append(b.outside, textLine{index: index, text: text})
		}
	}
	if closing != "" {
		return b, r.at(b.opening).Errorf("the molecule that starts here has no end; is the file truncated?")
	}
	return b, nil
}

// indexFold finds an ASCII word in any letter case, or returns −1.
func indexFold(text, word string) int {
	for i := 0; i+len(word) <= len(text); i++ {
		if strings.EqualFold(text[i:i+len(word)], word) {
			return i
		}
	}
	return -1
}

// blockCharge reads "charge multiplicity". Psi4 allows a charge of 0.0.
func blockCharge(text string) (charge, multiplicity int, ok bool) {
	fields, _ := splitFields(text)
	if len(fields) != 2 {
		return 0, 0, false
	}
	if whole, fraction, found := strings.Cut(fields[0], "."); found && strings.Trim(fraction, "0") == "" {
		fields[0] = whole
	}
	return chargeAndMultiplicity(fields[0] + " " + fields[1])
}

func (r *reader) readMoleculeBlock() error {
	b, err := r.findMoleculeBlock()
	if err != nil {
		return err
	}
	z := r.newZMatrix()
	var atoms []row
	fragments := []fragment{{}}
	for k, line := range b.inside {
		fields, _ := splitFields(line.text)
		charge, multiplicity, stated := blockCharge(line.text)
		last := &fragments[len(fragments)-1]
		switch unit := blockUnits().FindStringSubmatch(line.text); {
		case unit != nil:
			z.setUnits(unit[1])
		case len(fields) == 0, blockDirective().MatchString(line.text), isVariablesHeading(line.text):
		case isFragmentMark(line.text):
			fragments = append(fragments, fragment{firstLine: line.index})
		case stated && last.multiplicity != 0:
			return r.at(line.index).Errorf("a second charge and multiplicity for one fragment; part fragments with --")
		case stated && multiplicity == 0:
			return r.state(line.index, charge, multiplicity)
		case stated:
			last.index, last.charge, last.multiplicity = line.index, charge, multiplicity
		case isExternal(fields[0]):
			return r.at(line.index).Errorf("%s takes its atoms from elsewhere; give their coordinates", textfile.Quote(line.text))
		case (len(fields) == 2 || strings.Contains(line.text, "=")) && assignment().MatchString(line.text):
			z.define(line.text)
		case b.opening < 0 && k == 0 && len(b.inside) > 1 && !isLabel(fields[0]), b.opening < 0 && k == 0 && r.startsZMatrix(r.nextLine(line.index+1)):
			r.warn(r.at(line.index), "%s is not an atom, and is taken as a title", textfile.Quote(line.text))
		default:
			atoms = append(atoms, row{index: line.index, fields: fields})
			last.hasAtoms = true
		}
	}
	r.readOutside(z, b)
	if err := r.addBlockAtoms(z, atoms); err != nil {
		return err
	}
	return r.coupleFragments(fragments)
}

func isExternal(word string) bool {
	word = strings.ToLower(word)
	return strings.HasPrefix(word, "pubchem") || word == "efp" || word == "read"
}

// readOutside takes Q-Chem's unit, and the first value that a script gives to a variable that the block leaves open.
func (r *reader) readOutside(z *zMatrix, b moleculeBlock) {
	settings := ""
	for _, line := range b.outside {
		settings += " " + strings.ToLower(line.text)
		if asked := methodSetting().FindString(line.text); asked != "" {
			r.request(line.index, asked)
		}
	}
	if len(b.outside) > 0 {
		r.warn(r.at(b.opening), "only this molecule is read: the method, basis and job type are not used%s", r.solventAdvice(settings))
	}
	for _, line := range b.outside {
		setting, isOwn := strings.CutPrefix(line.text, b.name+".")
		parts := assignment().FindStringSubmatch(setting)
		switch {
		case qchemUnits().MatchString(line.text):
			r.unit = 1
		case isOwn && parts != nil && !z.defines(parts[1]):
			z.define(setting)
		case isOwn && parts != nil, laterChange().MatchString(line.text):
			r.warn(r.at(line.index), "%s changes or constrains the molecule, and is not used", textfile.Quote(line.text))
		}
	}
}

func (z *zMatrix) defines(name string) bool {
	_, defined := z.variables[strings.ToLower(name)]
	return defined
}

// isotopeLabel is a mass number, a label and a mass, as in 13C and O@17.999.
var isotopeLabel = lazily(`^(?:(\d+)([A-Za-z]\w*)|(\w+))(?:@([\d.]+))?$`)

func (r *reader) addBlockAtoms(z *zMatrix, atoms []row) error {
	if len(atoms) > 0 && all(atoms, hasFourNumbers) {
		return r.addPlainRows(atoms)
	}
	for _, atom := range atoms {
		mass := ""
		if parts := isotopeLabel().FindStringSubmatch(atom.fields[0]); parts != nil {
			atom.fields[0], mass = parts[2]+parts[3], cmp.Or(parts[4], parts[1])
		}
		if atomicNumber, _, _ := strings.Cut(atom.fields[0], "_"); isNumber(atomicNumber) {
			atom.fields[0] = atomicNumber
		}
		err := z.add(atom.index, atom.fields)
		if err == nil && mass != "" {
			err = r.setMass(atom.index, number(mass))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// fragment is the lines from one "--" to the next. Its multiplicity is 0 unless a line, at index, states it.
type fragment struct {
	firstLine, index     int
	charge, multiplicity int
	hasAtoms             bool
}

// coupleFragments follows Psi4: a first fragment without atoms speaks for the whole. Otherwise the
// charges add up, a fragment that states no spin has the least that it can, and the spins couple high.
func (r *reader) coupleFragments(fragments []fragment) error {
	if whole := fragments[0]; !whole.hasAtoms && whole.multiplicity != 0 {
		return r.state(whole.index, whole.charge, whole.multiplicity)
	}
	electrons := make([]int, len(fragments))
	for a, atom := range r.Atoms {
		home := sort.Search(len(fragments), func(k int) bool { return fragments[k].firstLine > r.atomLines[a] }) - 1
		electrons[home] += int(atom.Element)
	}
	charge, unpaired, stated := 0, 0, false
	for k, f := range fragments {
		if electrons[k] == 0 { // ghosts
			continue
		}
		charge += f.charge
		unpaired += cmp.Or(f.multiplicity, 1+electrons[k]%2) - 1
		stated = stated || f.multiplicity != 0
	}
	if unpaired > 1 && len(fragments) > 1 && r.job.Multiplicity == nil {
		r.note(r.file(), "the fragments' spins are coupled high: multiplicity %d", unpaired+1)
	}
	if stated || unpaired > 1 {
		r.Charge, r.Multiplicity = charge, unpaired+1
	}
	return nil
}
