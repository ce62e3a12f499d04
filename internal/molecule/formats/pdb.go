package formats

import (
	"path/filepath"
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
	var atoms []pdbAtom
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
		atom := splitPDBAtom(line, strings.EqualFold(filepath.Ext(r.File), ".pqr"))
		atom.index = index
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
		if atom.isVirtualSite() {
			r.skip(index)
		} else {
			atoms = append(atoms, atom)
		}
		if len(atoms) > MaxAtoms {
			return r.at(index).Errorf("over the limit of %d atoms", MaxAtoms)
		}
	}
	return r.addPDBAtoms(atoms)
}

// addPDBAtoms takes the formal charges, or else the partial ones of a PQR or PDBQT file.
func (r *reader) addPDBAtoms(atoms []pdbAtom) error {
	partial, hasPartial := 0.0, slices.ContainsFunc(atoms, func(a pdbAtom) bool { return a.partial != 0 })
	for k, label := range r.pdbLabels(atoms) {
		atom := atoms[k]
		if _, isIon := atom.ion(); isIon && atom.charge == 0 && !hasPartial {
			r.doubtCharge(atom.index, "%s is an ion, but has no formal charge in columns 79 and 80, so none is counted", strings.TrimSpace(atom.name))
		}
		r.Charge += atom.charge
		partial += atom.partial
		if err := r.add(atom.index, label, atom.coordinates); err != nil {
			return err
		}
	}
	if hasPartial && r.Charge == 0 {
		r.sumPartialCharges(atoms[0].index, partial)
	}
	if r.Atoms.Count(molecule.Hydrogen) > 0 && hasOpenCarbon(r.Atoms) {
		r.warn(r.file(), "some carbons have open valences: if the file has only the polar hydrogens, as for docking, add the others first")
	}
	return nil
}

// pdbResidue is a chain, a sequence number and an insertion code.
type pdbResidue string

type pdbAtom struct {
	index    int  // of its line
	standard bool // an ATOM record: part of a protein or nucleic acid
	// name is columns 13 to 16, untrimmed, if the line is aligned with the format's columns.
	name                   string
	aligned                bool
	location, residue, tag string // tag is the element column
	site                   pdbResidue
	coordinates            []string
	charge                 int
	partial                float64
}

// splitPDBAtom reads a line of PDB, or of its kin PQR and PDBQT, which differ after the coordinates.
func splitPDBAtom(line string, isPQR bool) pdbAtom {
	atom := pdbAtom{
		standard:    strings.HasPrefix(strings.ToUpper(line), "ATOM"),
		aligned:     len(line) >= 54 && line[34] == '.' && line[42] == '.' && line[50] == '.' && !strings.Contains(line, "\t"),
		coordinates: []string{columns(line, 31, 38), columns(line, 39, 46), columns(line, 47, 54)},
	}
	if atom.aligned {
		atom.name = strings.ToUpper(line[12:16])
		atom.location = columns(line, 17, 17)
		atom.residue = strings.ToUpper(columns(line, 18, 21))
		atom.site = pdbResidue(columns(line, 22, 27))
		atom.readTail(line[54:], isPQR)
		if atom.tag == "" && atom.partial == 0 {
			atom.readElement(columns(line, 77, 78) + columns(line, 79, 80))
		}
		return atom
	}

	// The columns are lost: go by fields, where the coordinates are the first decimals.
	fields := strings.Fields(strings.TrimLeftFunc(line, unicode.IsLetter))
	first := slices.IndexFunc(fields, func(f string) bool { return strings.Contains(f, ".") })
	if first < 2 {
		return atom
	}
	atom.name, atom.residue, atom.coordinates = strings.ToUpper(fields[1]), strings.ToUpper(fields[2]), fields[first:]
	atom.readTail(strings.Join(fields[min(first+3, len(fields)):], " "), isPQR)
	if atom.tag == "" {
		atom.readElement(fields[len(fields)-1])
	}
	return atom
}

// PDB's occupancy and B factor have two decimals, and a partial charge has more.
var (
	// A charge, a radius and perhaps the element.
	pqrTail = lazily(`^\s*([-+]?\d*\.(\d+))\s+\d*\.\d+(?:\s+([A-Za-z]{1,2}))?\s*$`)
	// An occupancy and a B factor, a charge and AutoDock's type.
	autoDockTail = lazily(`\.\d+[^.]*\.\d+.*?([-+]?\d\.\d{3,})\s+([A-Za-z]\w{0,2})\s*$`)
)

// readTail reads what follows the coordinates, if that is PQR's or PDBQT's.
func (a *pdbAtom) readTail(tail string, isPQR bool) {
	if parts := pqrTail().FindStringSubmatch(tail); parts != nil && (isPQR || len(parts[2]) > 2) {
		a.partial, a.tag = number(parts[1]), parts[3]
	} else if parts := autoDockTail().FindStringSubmatch(tail); parts != nil {
		a.partial, a.tag = number(parts[1]), autoDockSymbol(parts[2])
	}
}

// readElement reads a symbol and a formal charge, either of which may be missing.
func (a *pdbAtom) readElement(text string) {
	if parts := elementAndCharge().FindStringSubmatch(text); parts != nil {
		a.tag, a.charge = parts[1], formalCharge(parts[2])
	}
}

var elementAndCharge = lazily(`^([A-Za-z]{0,2})(\d[-+]|[-+]\d?|\d)?$`)

// formalCharge reads "2+", and also "+2" and "+", which some programs write.
func formalCharge(text string) int {
	sign := strings.Count(text, "+") - strings.Count(text, "-")
	size, err := strconv.Atoi(strings.Trim(text, "+-"))
	if err != nil {
		return sign
	}
	return sign * size
}
