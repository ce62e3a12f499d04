package formats

import (
	"path/filepath"
	"slices"
	"strings"

	"ksdft/internal/textfile"
)

func isBlank(line string) bool { return strings.Trim(line, " \t,;") == "" }

// gaussianJob is one job of a Gaussian input, as sections that blank lines end:
// route, title, charge and atoms, variables, and then those that the route's keywords call for.
type gaussianJob struct {
	*reader
	z *zMatrix
	// text lists the lines without their comments. A line that is all comment is not there, so it ends no section.
	text []textLine
	// next is the first line of text that has not been read.
	next int
	// route is in lower case.
	route string
}

// textLine is a line's content, with its index in the file.
type textLine struct {
	index int
	text  string
}

func (r *reader) newGaussianJob() *gaussianJob {
	g := &gaussianJob{reader: r, z: r.newZMatrix()}
	g.z.longLabels = true
	for index, line := range r.lines {
		if text, _, commented := strings.Cut(line, "!"); !commented || !isBlank(text) {
			g.text = append(g.text, textLine{index: index, text: strings.TrimSpace(text)})
		}
	}
	return g
}

// skipBlanks returns the first line of text from k on that is not blank.
func (g *gaussianJob) skipBlanks(k int) int {
	for k < len(g.text) && isBlank(g.text[k].text) {
		k++
	}
	return k
}

// peek returns the next section, which is empty at the end of the job.
func (g *gaussianJob) peek() []textLine {
	start := g.skipBlanks(g.next)
	end := start
	for end < len(g.text) && !isBlank(g.text[end].text) {
		end++
	}
	return g.text[start:end]
}

// take is peek, and moves on.
func (g *gaussianJob) take() []textLine {
	section := g.peek()
	g.next = g.skipBlanks(g.next) + len(section)
	return section
}

// findRoute finds the line of text with "#", above which stand only Link 0 commands. It is −1 if there is none.
func (g *gaussianJob) findRoute() int {
	for k, line := range g.text {
		if strings.HasPrefix(line.text, "#") {
			return k
		}
		if line.text != "" && line.text[0] != '%' && !isLink1(line.text) {
			break
		}
	}
	return -1
}

// findCharge finds the line of text that has the charge and multiplicity, with an atom below it, or −1.
// It starts the third section; where the title or a blank line is missing, the first such line will do.
func (g *gaussianJob) findCharge(route int) int {
	first, blanks := -1, 0
	for k := route + 1; k < len(g.text); k++ {
		if isBlank(g.text[k].text) {
			blanks++
		}
		below := g.skipBlanks(k + 1)
		if _, _, ok := chargeAndMultiplicity(g.text[k].text); !ok || below == len(g.text) {
			continue
		}
		if _, _, another := chargeAndMultiplicity(g.text[below].text); another && below > k+1 { // this was the title
			continue
		}
		if blanks >= 2 && isBlank(g.text[k-1].text) && (first < 0 || blanks == 2) {
			return k
		}
		if first < 0 {
			first = k
		}
	}
	return first
}

func (r *reader) isGaussian() bool {
	g := r.newGaussianJob()
	route := g.findRoute()
	if route < 0 {
		return false
	}
	if slices.Contains([]string{".gjf", ".com", ".gau"}, strings.ToLower(filepath.Ext(r.File))) || g.skipBlanks(0) < route {
		return true
	}
	// Other formats may start with a comment too. Then a count or the charge comes next, where Gaussian has a title.
	after := r.nextLine(g.text[route].index)
	_, counted := r.countAt(after)
	charge := g.findCharge(route)
	if counted || charge < 0 || slices.ContainsFunc(r.lines, isFragmentMark) {
		return false
	}
	blankTitle := charge > route+2 && isBlank(g.text[charge-1].text) && isBlank(g.text[charge-2].text)
	return g.text[charge].index > after || blankTitle && !slices.ContainsFunc(r.lines, blockUnits().MatchString)
}

var (
	gaussianUnits   = lazily(`\bunits?\s*(?:=?\s*\(([\w, ]+)|=\s*(\w+))`)
	atomParameters  = lazily(`\([^)]*\)`)
	isotopeMass     = lazily(`(?i)\biso\s*=\s*([\d.]+)`)
	unusedParameter = lazily(`(?i)\b(znuc|zeff)\s*=`)
)

// readGaussian reads one job.
func (r *reader) readGaussian() error {
	g := r.newGaussianJob()
	route := g.findRoute()
	charge := g.findCharge(route)
	if route < 0 || charge < 0 {
		return r.at(0).Errorf("this Gaussian job has no charge and multiplicity with atoms below; a checkpoint is not read")
	}
	for k := route; k < charge && !isBlank(g.text[k].text); k++ {
		g.route += " " + strings.ToLower(g.text[k].text)
	}
	r.warn(r.at(g.text[route].index), "only the molecule is read from a Gaussian input: its method, basis and job type (%s) are not used%s",
		textfile.Quote(g.text[route].text), r.solventAdvice(g.route))
	r.request(g.text[route].index, g.route)
	if r.job.structure > 0 {
		charge, r.Request.IsPath = g.confineTo(r.job.structure), true
	}
	if found := gaussianUnits().FindStringSubmatch(g.route); found != nil {
		g.z.setUnits(found[1] + found[2])
	}
	net, multiplicity, _ := chargeAndMultiplicity(g.text[charge].text)
	if err := r.state(g.text[charge].index, net, multiplicity); err != nil {
		return err
	}
	g.next = charge + 1
	if err := g.readMolecule(); err != nil {
		return err
	}
	return g.readFurtherSections()
}

// structureStarts finds each line of text that starts a section with a charge and a multiplicity, above an atom.
func (g *gaussianJob) structureStarts() (starts []int) {
	for k := g.findCharge(g.findRoute()); k > 0 && k+1 < len(g.text); k++ {
		fields, _ := splitFields(g.text[k+1].text)
		_, _, isCharge := chargeAndMultiplicity(g.text[k].text)
		if isCharge && (starts == nil || isBlank(g.text[k-1].text) && len(fields) > 0 && (!isNumber(fields[0]) || g.isAtom(g.text[k+1].index, plainLayout))) {
			starts = append(starts, k)
		}
	}
	return starts
}

// confineTo ends the text before the title of the next structure, and returns where this one starts.
func (g *gaussianJob) confineTo(structure int) int {
	starts := g.structureStarts()
	if structure < len(starts) {
		end := starts[structure] - 1
		title := end - 1
		for title > starts[structure-1] && !isBlank(g.text[title].text) {
			title--
		}
		if title > starts[structure-1] { // else the title is missing
			end = title
		}
		g.text = g.text[:end]
	}
	return starts[structure-1]
}

// zVariable is a line of the variables or the constants.
type zVariable struct {
	index int
	name  string
	// rest are the words after the value, which may freeze or scan it.
	rest     []string
	constant bool
}

// readMolecule reads the atoms, and the variables and constants that belong to them.
func (g *gaussianJob) readMolecule() error {
	atoms := g.take()
	if heading := slices.IndexFunc(atoms, func(l textLine) bool { return isVariablesHeading(l.text) }); heading >= 0 {
		g.next -= len(atoms) - heading
		atoms = atoms[:heading]
	}
	if after := g.peek(); len(after) > 0 && g.isAtom(after[0].index, plainLayout) && strings.Count(after[0].text, ".") == 3 {
		if fields, _ := splitFields(after[0].text); len(fields) == 4 && !isNumber(fields[0]) && isLabel(fields[0]) {
			return g.at(after[0].index - 1).Errorf("a blank line ends the atoms of a Gaussian input, but more follow it")
		}
	}
	variables := g.readVariables(atoms)
	for _, atom := range atoms {
		if err := g.addGaussianAtom(g.z, atom.index, atom.text); err != nil {
			return err
		}
	}
	for _, v := range variables {
		g.constrainVariable(v)
	}
	if len(variables) > 0 && asksZMatrix().MatchString(g.route) {
		g.constrainAsZMatrix(atoms, variables)
	}
	return nil
}

// readVariables takes sections for as long as they define names that the atoms use and that have no value yet.
// Without headings, the second such section holds the constants.
func (g *gaussianJob) readVariables(atoms []textLine) (variables []zVariable) {
	var open []string
	for _, atom := range atoms {
		fields, _ := splitFields(strings.ToLower(atomParameters().ReplaceAllString(atom.text, "")))
		for _, field := range fields[min(1, len(fields)):] {
			open = append(open, strings.TrimLeft(field, "+-"))
		}
	}
	belongs := func(line textLine) bool {
		parts := assignment().FindStringSubmatch(strings.ToLower(line.text))
		return isVariablesHeading(line.text) || parts != nil && slices.Contains(open, parts[1])
	}
	for slices.ContainsFunc(g.peek(), belongs) {
		constant := len(variables) > 0
		for _, line := range g.take() {
			if isVariablesHeading(line.text) {
				constant = strings.HasPrefix(strings.ToLower(line.text), "c")
			} else if name, rest, ok := g.z.define(line.text); ok {
				variables = append(variables, zVariable{index: line.index, name: name, rest: rest, constant: constant})
				open = slices.DeleteFunc(open, func(field string) bool { return strings.EqualFold(field, name) })
			} else {
				g.warn(g.at(line.index), "%s is not a variable and its value, and is not used", g.quoted(line.index))
			}
		}
	}
	return variables
}

func isLink1(line string) bool { return strings.EqualFold(strings.TrimSpace(line), "--link1--") }

func (r *reader) splitGaussian() []int { return r.linesWhere(isLink1) }

func isVariablesHeading(line string) bool {
	word := strings.ToLower(strings.Trim(line, " \t:"))
	return word == "variables" || word == "constants"
}

// addGaussianAtom reads Element[-type[-charge]][(parameters)], the position, and perhaps an ONIOM layer.
func (r *reader) addGaussianAtom(z *zMatrix, index int, line string) error {
	if unusedParameter().MatchString(line) {
		r.warn(r.at(index), "a changed nuclear charge is not used")
	}
	fields, _ := splitFields(atomParameters().ReplaceAllString(line, ""))
	if len(fields) == 0 {
		return nil
	}
	if strings.EqualFold(fields[0], "tv") {
		r.warnPeriodic(index)
		return nil
	}
	layer := slices.IndexFunc(fields[1:], func(f string) bool { return f == "H" || f == "M" || f == "L" })
	if layer >= 3 && allNumbers(fields[1:layer+1]) {
		fields = fields[:layer+1]
	}
	if !isGhost(fields[0]) {
		fields[0], _, _ = strings.Cut(fields[0], "-")
	}
	if err := z.add(index, fields); err != nil {
		return err
	}
	if found := isotopeMass().FindStringSubmatch(line); found != nil {
		return r.setMass(index, number(found[1]))
	}
	return nil
}
