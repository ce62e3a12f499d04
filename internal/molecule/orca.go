package molecule

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"ksdft/internal/textfile"
)

var (
	orcaStart   = regexp.MustCompile(`(?i)^\s*(\*\s*(xyz|int|internal|gzmt|\w+file)\b|%\s*coords\b)`)
	orcaHeading = regexp.MustCompile(`(?i)^\s*\*\s*(\w+)\s+([-+]?\d{1,6})\s+(\d{1,6})\s*(\S*)`)
	orcaMass    = regexp.MustCompile(`(?i)\sM\s*=?\s*([\d.]+)`)
	orcaCharge  = regexp.MustCompile(`(?i)\sZ\s*=?\s*[\d.]+`)
	orcaBasis   = regexp.MustCompile(`(?i)\s(new|add)\w*(gto|ecp)\b.*`)
)

func (r *reader) splitORCA() []int {
	return r.linesWhere(func(line string) bool { return strings.EqualFold(strings.TrimSpace(line), "$new_job") })
}

func orcaFields(line string) []string {
	line, _, _ = strings.Cut(line, "#")
	fields, _ := splitFields(line)
	return fields
}

// readORCA reads "* xyz charge multiplicity … *", its forms int and gzmt, or a %coords block.
func (r *reader) readORCA() error {
	start := slices.IndexFunc(r.lines, orcaStart.MatchString)
	if start < 0 {
		return r.at(0).Errorf("this ORCA job has no coordinates")
	}
	z := r.newZMatrix()
	for index, line := range r.lines {
		if keywords, isMethod := strings.CutPrefix(strings.TrimSpace(line), "!"); isMethod {
			r.warn(r.at(index), "only the molecule is read from an ORCA input: its method, basis and job type (%s) are not used",
				textfile.Quote(strings.TrimSpace(line)))
			if slices.Contains(strings.Fields(strings.ToLower(keywords)), "bohrs") {
				r.unit = 1
			}
		}
	}
	readHeading := r.readORCAHeading
	if strings.Contains(r.lines[start], "%") {
		readHeading = r.readCoordsSettings
	}
	kind, first, err := readHeading(z, start)
	if err != nil {
		return err
	}
	for index := r.nextLine(first); index < len(r.lines); index = r.nextLine(index + 1) {
		line, _, closed := strings.Cut(r.lines[index], "*")
		if fields := orcaFields(line); len(fields) > 0 {
			if strings.EqualFold(fields[0], "end") {
				return nil
			}
			if err := r.addORCAAtom(z, kind, index, line); err != nil {
				return err
			}
		}
		if closed {
			return nil
		}
	}
	return r.at(start).Errorf("the coordinates that start here have no closing * or end; is the file truncated?")
}

func (r *reader) readORCAHeading(_ *zMatrix, index int) (kind string, first int, err error) {
	parts := orcaHeading.FindStringSubmatch(r.lines[index])
	if parts == nil {
		return "", 0, r.at(index).Errorf("expected a line like \"* xyz 0 1\", with the charge and the multiplicity")
	}
	kind = strings.ToLower(parts[1])
	if strings.HasSuffix(kind, "file") {
		return "", 0, r.at(index).Errorf("the atoms are in another file; run %s with --set charge=%s --set multiplicity=%s",
			textfile.Quote(parts[4]), parts[2], parts[3])
	}
	charge, _ := strconv.Atoi(parts[2])
	multiplicity, _ := strconv.Atoi(parts[3])
	return kind, index + 1, r.state(index, charge, multiplicity)
}

// readCoordsSettings reads the keys of a %coords block, down to its inner "coords".
func (r *reader) readCoordsSettings(z *zMatrix, start int) (kind string, first int, err error) {
	kind = "xyz"
	charge, multiplicity := 0, 1
	for index := start; index < len(r.lines); index++ {
		fields := orcaFields(strings.ToLower(strings.ReplaceAll(r.lines[index], "=", " ")))
		for i, key := range fields {
			if key == "coords" && (index > start || i > 1) {
				return kind, index + 1, r.state(start, charge, multiplicity)
			}
			if i+1 == len(fields) {
				break
			}
			switch value := fields[i+1]; key {
			case "ctyp":
				kind = value
			case "units":
				z.setUnits(value)
			case "charge":
				charge, err = strconv.Atoi(value)
			case "mult":
				multiplicity, err = strconv.Atoi(value)
			}
			if err != nil || max(charge, -charge, multiplicity) > maxCharge {
				return "", 0, r.at(index).Errorf("%s needs a whole number", key)
			}
		}
	}
	return "", 0, r.at(start).Errorf("this %%coords block has no inner coords")
}

func (r *reader) addORCAAtom(z *zMatrix, kind string, index int, line string) error {
	line = orcaBasis.ReplaceAllString(line, "")
	mass := orcaMass.FindStringSubmatch(line)
	if orcaCharge.MatchString(line) {
		r.warn(r.at(index), "a changed nuclear charge is not used")
	}
	frozen := strings.Count(line, "$") == 3
	line = orcaCharge.ReplaceAllString(orcaMass.ReplaceAllString(line, ""), "")
	fields := orcaFields(strings.ReplaceAll(line, "$", " "))
	if len(fields) == 0 {
		return nil
	}
	switch label := strings.ToLower(fields[0]); {
	case label == "q" || strings.HasSuffix(label, ">"):
		r.warn(r.at(index), "point charges and embedding potentials are not used")
		return nil
	case label == "xx":
		fields[0] = "X"
	}
	if strings.HasPrefix(kind, "int") && len(fields) == 7 { // three atoms, then their three values
		pairs := []string{fields[1], fields[4], fields[2], fields[5], fields[3], fields[6]}
		fields = append(fields[:1], pairs[:2*min(len(z.labels), 3)]...)
	}
	if err := z.add(index, fields); err != nil {
		return err
	}
	if frozen {
		r.freeze(index)
	}
	if mass != nil {
		return r.setMass(index, number(mass[1]))
	}
	return nil
}
