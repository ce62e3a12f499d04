package molecule

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"ksdft/internal/textfile"
)

// zMatrix builds atoms from lines that are Cartesian or refer to earlier lines, as Gaussian defines them.
type zMatrix struct {
	reader    *reader
	variables map[string]float64
	// radians is the unit of angles.
	radians float64
	// Every line so far, dummies too, since later ones may refer to them.
	labels    []string
	positions []Vector
}

func (r *reader) newZMatrix() *zMatrix {
	return &zMatrix{reader: r, variables: map[string]float64{}, radians: math.Pi / 180}
}

var assignment = regexp.MustCompile(`^\s*([A-Za-z_]\w*)\s*(?:=|\s|,)\s*([-+]?[\d.]+(?:[eEdD][-+]?\d+)?)(\s.*)?$`)

// define reads a line like "roh = 0.958". What follows the value, such as a scan's steps, is not used.
func (z *zMatrix) define(line string) bool {
	parts := assignment.FindStringSubmatch(line)
	if parts == nil || !isNumber(parts[2]) {
		return false
	}
	z.variables[strings.ToLower(parts[1])] = number(parts[2])
	return true
}

// value reads a number, or a variable with an optional sign.
func (z *zMatrix) value(index int, field string) (float64, error) {
	if value, ok := textfile.Number(field); ok {
		return value, nil
	}
	value, defined := z.variables[strings.ToLower(strings.TrimLeft(field, "+-"))]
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
	var position Vector
	var err error
	frozen := false
	switch needed := 2 * min(len(z.labels), 3); {
	case len(rest) == 3:
		position, err = z.cartesian(index, rest)
	case len(rest) == 4 && (rest[0] == "0" || rest[0] == "-1"):
		frozen = rest[0] == "-1"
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
	if err := r.place(index, label, position); err != nil {
		return err
	}
	if frozen {
		r.freeze(index)
	}
	return nil
}

func (z *zMatrix) cartesian(index int, fields []string) (position Vector, err error) {
	for axis, field := range fields {
		if position[axis], err = z.value(index, field); err != nil {
			return position, err
		}
	}
	return position.Times(z.reader.unit), nil
}

// internal places an atom by its distance from a, its angle with b at a, and its dihedral angle with c about a–b.
// The second atom goes along z, and the third into the xz plane.
func (z *zMatrix) internal(index int, fields []string) (Vector, error) {
	var anchors []Vector
	var lines []int
	var values [3]float64
	for i := 0; i < len(fields); i += 2 {
		line, err := z.reference(index, fields[i])
		if err != nil {
			return Vector{}, err
		}
		if slices.Contains(lines, line) {
			return Vector{}, z.reader.at(index).Errorf("the line refers twice to atom %d", line+1)
		}
		if values[i/2], err = z.value(index, fields[i+1]); err != nil {
			return Vector{}, err
		}
		lines = append(lines, line)
		anchors = append(anchors, z.positions[line])
	}
	if len(anchors) == 0 {
		return Vector{}, nil
	}
	distance, angle, dihedral := values[0]*z.reader.unit, values[1]*z.radians, values[2]*z.radians
	if !(distance > 0) {
		return Vector{}, z.reader.at(index).Errorf("a distance must be positive")
	}
	if len(anchors) == 1 {
		return anchors[0].Plus(Vector{0, 0, distance}), nil
	}
	axis := anchors[1].Minus(anchors[0]).Unit()
	toThird := Vector{1, 0, 0}
	if len(anchors) == 3 {
		toThird = anchors[2].Minus(anchors[1])
	} else if math.Abs(axis[0]) > 0.9 {
		toThird = Vector{0, 1, 0}
	}
	position := anchors[0].Plus(axis.Times(distance * math.Cos(angle)))
	if math.Abs(math.Sin(angle)) < 1e-9 && !math.IsNaN(axis.Norm()) {
		return position, nil
	}
	side := toThird.Minus(axis.Times(axis.Dot(toThird)))
	if !(side.Norm() > 1e-6) {
		return Vector{}, z.reader.at(index).Errorf("the atoms that this line refers to lie on one line, so they fix no angle; use a dummy atom X")
	}
	side = side.Unit()
	across := side.Times(math.Cos(dihedral)).Plus(side.Cross(axis).Times(math.Sin(dihedral)))
	return position.Plus(across.Times(distance * math.Sin(angle))), nil
}
