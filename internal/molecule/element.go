package molecule

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"ksdft/internal/units"
)

// Element is an atomic number.
type Element int

// Elements that some rule singles out.
const (
	Hydrogen Element = 1
	Carbon   Element = 6
)

var symbols = strings.Fields(`H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar
	K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe
	Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn
	Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og`)

// Single-bond radii in Å for H to Bi, from Cordero et al., Dalton Trans. 2832 (2008).
var covalentRadii = []float64{
	0.31, 0.28, 1.28, 0.96, 0.84, 0.76, 0.71, 0.66, 0.57, 0.58, 1.66, 1.41, 1.21, 1.11, 1.07, 1.05, 1.02, 1.06,
	2.03, 1.76, 1.70, 1.60, 1.53, 1.39, 1.39, 1.32, 1.26, 1.24, 1.32, 1.22, 1.22, 1.20, 1.19, 1.20, 1.20, 1.16,
	2.20, 1.95, 1.90, 1.75, 1.64, 1.54, 1.47, 1.46, 1.42, 1.39, 1.45, 1.44, 1.42, 1.39, 1.39, 1.38, 1.39, 1.40,
	2.44, 2.15, 2.07, 2.04, 2.03, 2.01, 1.99, 1.98, 1.98, 1.96, 1.94, 1.92, 1.92, 1.89, 1.90, 1.87, 1.87,
	1.75, 1.70, 1.62, 1.51, 1.44, 1.41, 1.36, 1.36, 1.32, 1.45, 1.46, 1.48,
}

func (e Element) String() string {
	if !e.exists() {
		return "element " + strconv.Itoa(int(e))
	}
	return symbols[e-1]
}

func (e Element) exists() bool { return e >= 1 && int(e) <= len(symbols) }

// MarshalText writes the symbol.
func (e Element) MarshalText() ([]byte, error) { return []byte(e.String()), nil }

// UnmarshalText reads a symbol.
func (e *Element) UnmarshalText(text []byte) error {
	var known bool
	if *e, known = ParseElement(string(text)); !known {
		return fmt.Errorf("unknown element %q", text)
	}
	return nil
}

// CovalentRadius is in bohr.
func (e Element) CovalentRadius() float64 {
	if int(e) > len(covalentRadii) {
		return 1.5 / units.AngstromPerBohr
	}
	return covalentRadii[e-1] / units.AngstromPerBohr
}

// IsNobleGas reports He to Xe.
func (e Element) IsNobleGas() bool { return e == 2 || e == 10 || e == 18 || e == 36 || e == 54 }

// ParseElement reads a symbol in any case, an atomic number, or a label such as C12 or O_w. D and T are hydrogen.
func ParseElement(label string) (Element, bool) {
	if number, err := strconv.ParseFloat(label, 64); err == nil {
		e := Element(number)
		return e, float64(e) == number && e.exists()
	}
	if end := strings.IndexFunc(label, func(r rune) bool { return unicode.IsDigit(r) || strings.ContainsRune("_-+(:'", r) }); end >= 0 {
		label = label[:end]
	}
	if strings.EqualFold(label, "D") || strings.EqualFold(label, "T") {
		return Hydrogen, true
	}
	for i, symbol := range symbols {
		if strings.EqualFold(symbol, label) {
			return Element(i + 1), true
		}
	}
	return 0, false
}

// IsTransitionMetal reports the elements whose d or f shell is open in some of their compounds.
func (e Element) IsTransitionMetal() bool {
	return e >= 21 && e <= 29 || e >= 39 && e <= 47 || e >= 57 && e <= 79 || e >= 89 && e <= 111
}
