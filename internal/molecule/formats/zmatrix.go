package formats

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"ksdft/internal/molecule"
	"ksdft/internal/textfile"
	"ksdft/internal/units"
)

// zMatrix builds atoms from lines that are Cartesian or refer to earlier lines, as Gaussian defines them.
type zMatrix struct {
	reader    *reader
	variables map[string]float64
	// radians is the unit of angles.
	radians float64
	// Every line so far, dummies too, since later ones may refer to them.
	labels    []string
	positions []molecule.Vector
	// atoms has each line's atom, or noAtom.
	atoms []int
	// longLabels lets letters follow a symbol, as in Gaussian's Ow and Ha.
	longLabels bool
	// entries lists every value so far.
	entries []zEntry
}

// zEntry is one value of a line.
type zEntry struct {
	// field is the number or the variable, as it is written.
	field string
	// lines are the Z-matrix lines that the coordinate joins. A Cartesian one has only its own.
	lines []int
}

func (e zEntry) isVariable(name string) bool {
	return strings.EqualFold(strings.TrimLeft(e.field, "+-"), name)
}

// atom is that of a line, counted from 0, or noAtom.
func (z *zMatrix) atom(line int) int {
	if line < 0 || line >= len(z.atoms) {
		return noAtom
	}
	return z.atoms[line]
}

// coordinate is reader.coordinate for lines of the Z-matrix.
func (z *zMatrix) coordinate(index int, lines []int) (molecule.Coordinate, bool) {
	var atoms []int
	for _, line := range lines {
		atoms = append(atoms, z.atom(line))
	}
	return z.reader.coordinate(index, atoms)
}

// holdEntry freezes an internal coordinate where it is.
func (z *zMatrix) holdEntry(index int, e zEntry) {
	if c, ok := z.coordinate(index, e.lines); ok {
		z.reader.hold(index, c, c.Value(z.reader.Atoms.Positions()))
	}
}

func (r *reader) newZMatrix() *zMatrix {
	return &zMatrix{reader: r, variables: map[string]float64{}, radians: math.Pi / 180}
}

var (
	assignment = lazily(`^\s*([A-Za-z_]\w*)\s*(?:=|\s|,)\s*([-+]?[\d.]+(?:[eEdD][-+]?\d+)?|(?i:tda))([\s,].*)?$`)
	freezeCode = lazily(`^(0|-\d+)$`)
)

// tetrahedralAngle is Psi4's tda, in degrees.
var tetrahedralAngle = math.Acos(-1.0/3) * 180 / math.Pi

// define reads a line like "roh = 0.958", and returns the name and the words after the value.
func (z *zMatrix) define(line string) (name string, rest []string, ok bool) {
	parts := assignment().FindStringSubmatch(line)
	if parts == nil {
		return "", nil, false
	}
	value, ok := textfile.Number(parts[2])
	if strings.EqualFold(parts[2], "tda") {
		value, ok = tetrahedralAngle, true
	}
	if ok {
		z.variables[strings.ToLower(parts[1])] = value
	}
	return parts[1], strings.Fields(strings.ReplaceAll(parts[3], ",", " ")), ok
}

// value reads a number, or a variable with an optional sign.
func (z *zMatrix) value(index int, field string) (float64, error) {
	if value, ok := textfile.Number(field); ok {
		return value, nil
	}
	value, defined := z.variables[strings.ToLower(strings.TrimLeft(field, "+-"))]
	if !defined && strings.EqualFold(strings.TrimLeft(field, "+-"), "tda") {
		value, defined = tetrahedralAngle, true
	}
	if !defined {
		return 0, z.reader.at(index).Errorf("%s is neither a finite number nor a variable that the file defines", textfile.Quote(field))
	}
	if field[0] == '-' {
		value = -value
	}
	return value, nil
}

// reference finds an earlier line by its number or its label.
func (z *zMatrix) reference(index int, field string) (int, error) {
	line, err := strconv.Atoi(field)
	if err != nil {
		line = 1 + slices.IndexFunc(z.labels, func(label string) bool { return strings.EqualFold(label, field) })
	}
	if line < 1 || line > len(z.labels) {
		return 0, z.reader.at(index).Errorf("%s is not one of the %d atoms above this line", textfile.Quote(field), len(z.labels))
	}
	return line - 1, nil
}

// add reads an atom's line: a label, then x y z, or a freeze code and x y z, or up to three pairs of an atom and a value.
func (z *zMatrix) add(index int, fields []string) error {
	r := z.reader
	label, rest := fields[0], fields[1:]
	var position molecule.Vector
	var err error
	frozen := false
	switch needed := 2 * min(len(z.labels), 3); {
	case len(rest) == 3:
		position, err = z.cartesian(index, rest)
	case len(rest) == 4 && freezeCode().MatchString(rest[0]):
		frozen = rest[0] == "-1"
		if !frozen && rest[0] != "0" {
			r.warn(r.at(index), "the freeze code %s makes the atom part of a rigid fragment, which is not used: it moves freely, unless `relax.fixed` or `relax.hold` holds it", rest[0])
		}
		position, err = z.cartesian(index, rest[1:])
	case len(rest) == 7 && rest[6] != "0":
		err = r.at(index).Errorf("an atom placed by two bond angles is not read; give a dihedral angle")
	case len(rest) == needed || len(rest) == 7 && needed == 6:
		position, err = z.internal(index, rest[:needed])
	default:
		err = r.at(index).Errorf("atom %d needs three coordinates, or %d pairs of an earlier atom and a value, and this line has %d fields",
			len(z.labels)+1, needed/2, len(rest))
	}
	if err != nil {
		return err
	}
	z.labels = append(z.labels, label)
	z.positions = append(z.positions, position)
	if z.longLabels {
		label = symbolIn(label)
	}
	if err := r.place(index, label, position); err != nil {
		return err
	}
	z.atoms = append(z.atoms, noAtom)
	if r.added(index) {
		z.atoms[len(z.atoms)-1] = len(r.Atoms) - 1
	}
	if frozen {
		r.freeze(index)
	}
	return nil
}

// symbolIn is a label that names an element or a ghost, or else its longest start that does.
func symbolIn(label string) string {
	const heaviest = 103 // Hs, Nh and Og are labelled atoms
	for _, start := range []string{label, label[:min(2, len(label))], label[:min(1, len(label))]} {
		if e, known := molecule.ParseElement(start); isGhost(start) || known && e <= heaviest && (start == label || isLetter(start[0])) {
			return start
		}
	}
	return label
}

func (z *zMatrix) cartesian(index int, fields []string) (position molecule.Vector, err error) {
	for axis, field := range fields {
		z.entries = append(z.entries, zEntry{field: field, lines: []int{len(z.labels)}})
		if position[axis], err = z.value(index, field); err != nil {
			return position, err
		}
	}
	return position.Times(z.reader.unit), nil
}

// internal places an atom by its distance from a, its angle with b at a, and its dihedral angle with c about a–b.
// The second atom goes along z, and the third into the xz plane.
func (z *zMatrix) internal(index int, fields []string) (molecule.Vector, error) {
	var anchors []molecule.Vector
	var lines []int
	var values [3]float64
	for i := 0; i < len(fields); i += 2 {
		line, err := z.reference(index, fields[i])
		if err != nil {
			return molecule.Vector{}, err
		}
		if slices.Contains(lines, line) {
			return molecule.Vector{}, z.reader.at(index).Errorf("the line refers twice to atom %d", line+1)
		}
		if values[i/2], err = z.value(index, fields[i+1]); err != nil {
			return molecule.Vector{}, err
		}
		lines = append(lines, line)
		z.entries = append(z.entries, zEntry{field: fields[i+1], lines: append([]int{len(z.labels)}, lines...)})
		anchors = append(anchors, z.positions[line])
	}
	if len(anchors) == 0 {
		return molecule.Vector{}, nil
	}
	distance, angle, dihedral := values[0]*z.reader.unit, values[1]*z.radians, values[2]*z.radians
	if !(distance > 0) {
		return molecule.Vector{}, z.reader.at(index).Errorf("a distance must be positive")
	}
	if len(anchors) == 1 {
		return anchors[0].Plus(molecule.Vector{0, 0, distance}), nil
	}
	axis := anchors[1].Minus(anchors[0]).Unit()
	toThird := molecule.Vector{1, 0, 0}
	if len(anchors) == 3 {
		toThird = anchors[2].Minus(anchors[1])
	} else if math.Abs(axis[0]) > 0.9 {
		toThird = molecule.Vector{0, 1, 0}
	}
	position := anchors[0].Plus(axis.Times(distance * math.Cos(angle)))
	if math.Abs(math.Sin(angle)) < 1e-9 && !math.IsNaN(axis.Norm()) {
		return position, nil
	}
	side := toThird.Minus(axis.Times(axis.Dot(toThird)))
	if !(side.Norm() > 1e-6) {
		return molecule.Vector{}, z.reader.at(index).Errorf("the atoms that this line refers to lie on one line, so they fix no angle; use a dummy atom X")
	}
	side = side.Unit()
	across := side.Times(math.Cos(dihedral)).Plus(side.Cross(axis).Times(math.Sin(dihedral)))
	return position.Plus(across.Times(distance * math.Sin(angle))), nil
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
