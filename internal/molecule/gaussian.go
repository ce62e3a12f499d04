package molecule

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"ksdft/internal/textfile"
	"ksdft/internal/units"
)

func isBlank(line string) bool { return strings.Trim(line, " \t,;") == "" }

// gaussianRoute finds the line with "#", above which stand only Link 0 commands and comments. It is −1 if there is none.
func (r *reader) gaussianRoute() int {
	for index, line := range r.lines {
		line = strings.TrimSpace(line)
		if strings.HasPrefix(line, "#") {
			return index
		}
		if line != "" && line[0] != '%' && line[0] != '!' && !isLink1(line) {
			break
		}
	}
	return -1
}

// gaussianCharge finds the line of charge and multiplicity: the last such before the first atom. It is −1 if there is none.
func (r *reader) gaussianCharge(route int) int {
	for index := route + 1; index < len(r.lines); index++ {
		if _, _, ok := chargeAndMultiplicity(r.lines[index]); !ok {
			continue
		}
		next := r.nextLine(index + 1)
		if next == len(r.lines) {
			break
		}
		if _, _, another := chargeAndMultiplicity(r.lines[next]); !another || next == index+1 { // else this was the title
			return index
		}
	}
	return -1
}

func (r *reader) isGaussian() bool {
	route := r.gaussianRoute()
	if route < 0 {
		return false
	}
	if slices.Contains([]string{".gjf", ".com", ".gau"}, strings.ToLower(filepath.Ext(r.File))) {
		return true
	}
	// An XYZ file may start with a comment too; its count comes next.
	_, counted := r.countAt(r.nextLine(route))
	return !counted && r.gaussianCharge(route) > r.nextLine(route) || r.nextLine(0) < route
}

func isLink1(line string) bool { return strings.EqualFold(strings.TrimSpace(line), "--link1--") }

func (r *reader) splitGaussian() []int { return r.linesWhere(isLink1) }

var (
	gaussianUnits   = regexp.MustCompile(`(?i)\bunits?\s*[=(]+\s*([\w, ]+)`)
	atomParameters  = regexp.MustCompile(`\([^)]*\)`)
	isotopeMass     = regexp.MustCompile(`(?i)\biso\s*=\s*([\d.]+)`)
	unusedParameter = regexp.MustCompile(`(?i)\b(znuc|zeff)\s*=`)
)

// readGaussian reads one job: route, title, charge and multiplicity, atoms, and variables, with blank lines between.
func (r *reader) readGaussian() error {
	route := r.gaussianRoute()
	start := r.gaussianCharge(route)
	if route < 0 || start < 0 {
		return r.at(max(route, 0)).Errorf("this Gaussian job has no charge and multiplicity with atoms below; a checkpoint is not read")
	}
	r.warn(r.at(route), "only the molecule is read from a Gaussian input: its method, basis and job type (%s) are not used",
		textfile.Quote(strings.TrimSpace(r.lines[route])))
	charge, multiplicity, _ := chargeAndMultiplicity(r.lines[start])
	if err := r.state(start, charge, multiplicity); err != nil {
		return err
	}
	z := r.newZMatrix()
	for index := route; index < start && !isBlank(r.lines[index]); index++ {
		if found := gaussianUnits.FindStringSubmatch(r.lines[index]); found != nil {
			z.setUnits(found[1])
		}
	}

	start = r.nextLine(start + 1)
	end := start
	for end < len(r.lines) && !isBlank(r.lines[end]) && !isVariablesHeading(r.lines[end]) {
		end++
	}
	for index := end; index < len(r.lines); index++ {
		fields, _ := splitFields(r.lines[index])
		if r.isAtom(index, plainLayout) && len(fields) == 4 && !isNumber(fields[0]) && strings.Count(r.lines[index], ".") == 3 {
			return r.at(end).Errorf("a blank line ends the atoms of a Gaussian input, but more follow it")
		}
		z.define(r.lines[index])
	}
	for index := start; index < end; index++ {
		if err := r.addGaussianAtom(z, index); err != nil {
			return err
		}
	}
	return nil
}

func isVariablesHeading(line string) bool {
	word := strings.ToLower(strings.Trim(line, " \t:"))
	return word == "variables" || word == "constants"
}

func (z *zMatrix) setUnits(names string) {
	for _, name := range strings.FieldsFunc(strings.ToLower(names), func(r rune) bool { return r == ',' || r == ' ' || r == '\t' }) {
		switch {
		case name == "au" || name == "a.u." || strings.HasPrefix(name, "bohr"):
			z.reader.unit = 1
		case strings.HasPrefix(name, "ang"):
			z.reader.unit = 1 / units.AngstromPerBohr
		case strings.HasPrefix(name, "rad"):
			z.radians = 1
		}
	}
}

// addGaussianAtom reads Element[-type[-charge]][(parameters)], the position, and perhaps an ONIOM layer.
func (r *reader) addGaussianAtom(z *zMatrix, index int) error {
	line := r.lines[index]
	if strings.HasPrefix(strings.TrimSpace(line), "!") {
		return nil
	}
	if unusedParameter.MatchString(line) {
		r.warn(r.at(index), "a changed nuclear charge is not used")
	}
	fields, _ := splitFields(atomParameters.ReplaceAllString(line, ""))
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
	if found := isotopeMass.FindStringSubmatch(line); found != nil {
		return r.setMass(index, number(found[1]))
	}
	return nil
}
