package formats

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"ksdft/internal/molecule"
	"ksdft/internal/textfile"
)

func isPDBAtom(line string) bool {
	record := strings.ToUpper(columns(line, 1, 6))
	return (record == "HETATM" || strings.HasPrefix(record, "ATOM")) && strings.Count(line, ".") >= 3 &&
		strings.IndexAny(strings.TrimLeft(line[min(len(line), 4):], "TMtm \t"), "0123456789*") == 0
}

// splitPDB starts a frame at the first atom after each ENDMDL or END.
func (r *reader) splitPDB() (starts []int) {
	seen, ended := false, false
	for index, line := range r.lines {
		record := strings.ToUpper(columns(line, 1, 6))
		ended = ended || seen && (record == "ENDMDL" || record == "END")
		if isPDBAtom(line) {
			if ended {
				starts = append(starts, index)
			}
			seen, ended = true, false
		}
	}
	return starts
}

// readPDB reads one model. Where a residue has alternate locations it keeps the first one listed.
func (r *reader) readPDB() error {
	kept := map[pdbResidue]string{}
	dropped := false
	for index, line := range r.lines {
		record := strings.ToUpper(columns(line, 1, 6))
		if record == "CRYST1" {
			// A cell of 1 Å is the format's way to say that there is none.
			if edge, ok := textfile.Number(columns(line, 7, 15)); ok && edge > 1 {
				r.warnPeriodic(index)
			}
		}
		if !isPDBAtom(line) {
			if record == "ATOM" || record == "HETATM" {
				return r.at(index).Errorf("an atom needs three coordinates, in columns 31 to 54")
			}
			continue
		}
		atom := splitPDBAtom(line)
		if atom.location != "" {
			if _, seen := kept[atom.site]; !seen {
				kept[atom.site] = atom.location
			}
			if kept[atom.site] != atom.location {
				if !dropped {
					r.warn(r.at(index), "alternate locations: the first of each residue is kept (here %s, not %s)",
						kept[atom.site], atom.location)
				}
				dropped = true
				continue
			}
		}
		if err := r.addPDBAtom(index, atom); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) addPDBAtom(index int, atom pdbAtom) error {
	if atom.isVirtualSite() {
		r.skip(index)
		return nil
	}
	label, isIon := atom.ion()
	if !isIon {
		label = atom.label()
	} else if atom.charge == 0 {
		r.doubtCharge(index, "%s is an ion, but has no formal charge in columns 79 and 80, so none is counted",
			strings.TrimSpace(atom.name))
	}
	r.Charge += atom.charge
	return r.add(index, label, atom.coordinates)
}

// pdbResidue is a chain, a sequence number and an insertion code.
type pdbResidue string

type pdbAtom struct {
	standard               bool   // an ATOM record: part of a protein or nucleic acid
	name                   string // columns 13 to 16, untrimmed
	location, residue, tag string // tag is the element column
	site                   pdbResidue
	coordinates            []string
	charge                 int
}

func splitPDBAtom(line string) pdbAtom {
	atom := pdbAtom{
		standard:    strings.HasPrefix(strings.ToUpper(line), "ATOM"),
		coordinates: []string{columns(line, 31, 38), columns(line, 39, 46), columns(line, 47, 54)},
	}
	if len(line) >= 54 && line[34] == '.' && line[42] == '.' && line[50] == '.' && !strings.Contains(line, "\t") {
		atom.name = strings.ToUpper(line[12:16])
		atom.location = columns(line, 17, 17)
		atom.residue = strings.ToUpper(columns(line, 18, 21))
		atom.site = pdbResidue(columns(line, 22, 27))
		atom.tag = columns(line, 77, 78)
		atom.charge = formalCharge(columns(line, 79, 80))
		return atom
	}

	// The columns are lost: go by fields, where the coordinates are the first decimals.
	fields := strings.Fields(line[6:])
	if strings.Contains(line[:6], "\t") {
		fields = strings.Fields(line)[1:]
	}
	first := slices.IndexFunc(fields, func(f string) bool { return strings.Contains(f, ".") })
	if first < 2 {
		return atom
	}
	atom.name, atom.residue, atom.coordinates = " "+strings.ToUpper(fields[1]), strings.ToUpper(fields[2]), fields[first:]
	if parts := elementAndCharge.FindStringSubmatch(fields[len(fields)-1]); parts != nil {
		atom.tag = parts[1]
		atom.charge = formalCharge(parts[2])
	}
	return atom
}

var elementAndCharge = regexp.MustCompile(`^([A-Za-z]{0,2})(\d[-+]|[-+]\d)?$`)

// formalCharge reads "2+", and also "+2" and "+", which some programs write.
func formalCharge(text string) int {
	sign := strings.Count(text, "+") - strings.Count(text, "-")
	size, err := strconv.Atoi(strings.Trim(text, "+-"))
	if err != nil {
		return sign
	}
	return sign * size
}

var aminoAcids = strings.Fields("ALA ARG ASN ASP CYS GLN GLU GLY HIS ILE LEU LYS MET PHE PRO SER THR TRP TYR VAL ACE NME MSE HYP")

// label finds the element. Without the element column the name decides: a
// two-letter symbol starts in column 13, but CA in a protein is carbon wherever it starts.
func (a pdbAtom) label() string {
	if a.tag != "" && unicode.IsLetter(rune(a.tag[0])) {
		return a.tag
	}
	name := strings.TrimLeft(strings.TrimSpace(a.name), "0123456789")
	if len(name) < 2 {
		return name
	}
	pair := name[:2]
	if _, known := molecule.ParseElement(pair); !known {
		return name[:1]
	}
	neverALocant := pair == "CL" || pair == "BR" || pair == "SE" && a.residue == "MSE"
	biological := slices.Contains(aminoAcids, a.residue) || a.standard && pair[0] == 'H'
	if neverALocant || !biological && a.name[0] == pair[0] && (pair[0] != 'H' || len(name) == 2) {
		return pair
	}
	return name[:1]
}
