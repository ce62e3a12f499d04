package formats

import (
	"strings"

	"ksdft/internal/molecule"
)

// ionNames are the names of CHARMM, AMBER and GROMACS that are not an element's symbol.
var ionNames = map[string]string{
	"LIT": "Li", "SOD": "Na", "POT": "K", "RUB": "Rb", "CES": "Cs", "CAL": "Ca", "BAR": "Ba",
	"FLU": "F", "CLA": "Cl", "BRO": "Br", "IOD": "I", "CIO": "Cl", "IP": "Na", "IM": "Cl", "C0": "Ca",
}

// ion finds the element of a residue that is one ion: atom and residue are named
// alike, but for a charge, as in SOD, Na+, ZN2 or CA2+.
func (a pdbAtom) ion() (symbol string, isIon bool) {
	symbolOf := func(name string) string {
		name = strings.TrimRight(strings.TrimSpace(name), "123456789+-")
		if symbol, named := ionNames[name]; named {
			return symbol
		}
		if element, known := molecule.ParseElement(name); known && !isNumber(name) {
			return element.String()
		}
		return ""
	}
	symbol = symbolOf(a.name)
	sameResidue := symbol == symbolOf(a.residue) || a.residue == "ION" || a.residue == "IONS"
	switch symbol {
	case "", "H", "C", "N", "O", "P", "S", "U": // also the names of nucleotides, and of atoms on their own
		return "", false
	}
	if tagged, known := molecule.ParseElement(a.tag); known && tagged.String() != symbol && !sameResidue {
		return "", false
	}
	signed := strings.ContainsAny(a.name, "+-")
	return symbol, sameResidue || signed
}

var (
	// The massless sites of four- and five-point waters, lone pairs, and GROMACS's dummy masses.
	virtualName  = lazily(`^(MW\d?|M|EPW?\d?|LP\w{0,2}|DUM\d?|MC[ABGDEH]\w?|MNZ\w?)$`)
	waterResidue = lazily(`^(HOH|SOL|WAT|TIP\w?|TP\w+|T\dP\w?|OPC\d?|SWM\d?)$`)
)

func (a pdbAtom) isVirtualSite() bool {
	name := strings.TrimSpace(a.name)
	if waterResidue().MatchString(a.residue) && (name == "OM" || name == "DOH2") { // CHARMM's site and Drude particle
		return true
	}
	return virtualName().MatchString(name) || isGhost(a.tag)
}
