package formats

import (
	"math"
	"slices"

	"ksdft/internal/molecule"
)

// bondTable is what a molfile tells beyond the positions.
type bondTable struct {
	atoms map[int]*tableAtom // by the file's numbers
	order []*tableAtom       // as in Geometry.Atoms
	bonds int
}

type tableAtom struct {
	element                     molecule.Element
	charge, radical, massNumber int
	// valence is the total that the file states: 0 for none, or noBonds.
	valence int
	// bondOrders sums the orders of neighbours bonds. vague says that one is aromatic or a query.
	bondOrders float64
	neighbours int
	vague      bool
}

// The format's codes.
const (
	singletRadical = 1
	doubletRadical = 2
	tripletRadical = 3
	noBonds        = -1
)

func (r *reader) addToTable(table *bondTable, number, index int, label string, coordinates []string) (*tableAtom, error) {
	if err := r.add(index, label, coordinates); err != nil {
		return nil, err
	}
	if table.atoms[number] != nil {
		return nil, r.at(index).Errorf("a second atom has the number %d", number)
	}
	atom := &tableAtom{element: molecule.Hydrogen}
	table.atoms[number] = atom
	if r.added(index) {
		atom.element = r.Atoms[len(r.Atoms)-1].Element
		table.order = append(table.order, atom)
	}
	return atom, nil
}

func (t *bondTable) addBond(from, to, kind int) bool {
	if t.atoms[from] == nil || t.atoms[to] == nil {
		return false
	}
	t.bonds++
	for _, atom := range []*tableAtom{t.atoms[from], t.atoms[to]} {
		switch {
		case kind >= 9: // a coordination or hydrogen bond takes no valence
			continue
		case kind > 3:
			atom.bondOrders += 1.5
			atom.vague = true
		default:
			atom.bondOrders += float64(kind)
		}
		atom.neighbours++
	}
	return true
}

// outerElectrons is the group of the non-metals and metalloids, which take implicit hydrogens; else 0.
func outerElectrons(e molecule.Element) int {
	for group, members := range [][]molecule.Element{3: {5}, 4: {6, 14, 32}, 5: {7, 15, 33, 51}, 6: {8, 16, 34, 52}, 7: {9, 17, 35, 53}} {
		if slices.Contains(members, e) {
			return group
		}
	}
	return 0
}

// implicitHydrogens fills the atom up to the valence that the file states, or to the next usual one.
func (a *tableAtom) implicitHydrogens() int {
	if a.valence != 0 {
		return max(a.valence-int(math.Ceil(a.bondOrders)), 0)
	}
	outer := outerElectrons(a.element) - a.charge
	if outerElectrons(a.element) == 0 || outer < 1 || outer > 7 {
		return 0
	}
	used := int(math.Ceil(a.bondOrders))
	switch a.radical {
	case doubletRadical:
		used++
	case singletRadical, tripletRadical:
		used += 2
	}
	valence := min(outer, 8-outer)
	for a.element > 10 && !a.vague && valence < used && valence+2 <= outer { // as in SF4 and SF6
		valence += 2
	}
	return max(valence-used, 0)
}

// useBondTable takes charge, spin and isotopes, and refuses a structure that leaves its hydrogens to be understood.
func (r *reader) useBondTable(table *bondTable, markedAsDrawing bool) error {
	unpaired, radicals, missing, firstLacking := 0, 0, 0, 0
	tetrahedral := false
	for i, atom := range table.order {
		r.Charge += atom.charge
		if atom.radical == doubletRadical || atom.radical == tripletRadical {
			unpaired += atom.radical - 1
			radicals++
		}
		if atom.massNumber > 0 {
			r.Masses[i] = atom.element.IsotopeMass(atom.massNumber)
		}
		if missing == 0 {
			firstLacking = i
		}
		missing += atom.implicitHydrogens()
		tetrahedral = tetrahedral || atom.element == molecule.Carbon && atom.neighbours == 4
	}
	if unpaired > 0 {
		r.Multiplicity = unpaired + 1
	}
	if radicals > 1 && r.job.Multiplicity == nil {
		r.note(r.file(), "the %d radical centres are coupled high-spin: multiplicity %d", radicals, r.Multiplicity)
	}

	flat := len(r.Atoms) > 1 && isFlat(r.Atoms)
	r.hasBondTable = table.bonds > 0 || len(r.Atoms) < 2 || !looksBonded(r.Atoms) // some converters write no bonds
	if missing > 0 && r.hasBondTable {
		what := "the structure leaves hydrogens implicit"
		if flat && len(r.Atoms) > 2 && r.Atoms.Count(molecule.Hydrogen) == 0 {
			what = "this is a flat (2D) drawing without hydrogens"
		}
		return r.at(r.atomLines[firstLacking]).Errorf("%s: by the bond table %d are missing, the first on atom %d (%v). "+
			"Add hydrogens and make a 3D structure first, or mark a radical with M  RAD",
			what, missing, firstLacking+1, r.Atoms[firstLacking].Element)
	}
	if flat && (markedAsDrawing || tetrahedral) {
		r.warn(r.file(), "this is a flat (2D) drawing, not a 3D structure; `ksdft relax` can make one of it")
	}
	return nil
}
