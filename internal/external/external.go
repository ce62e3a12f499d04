// Package external speaks the protocols by which ORCA, CREST and Gaussian have another program compute an energy.
package external

import (
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"ksdft/internal/dense"
	"ksdft/internal/fault"
	"ksdft/internal/molecule"
	"ksdft/internal/textfile"
)

// Call is what a program asks for.
type Call struct {
	// Input is the file that says so.
	Input string
	Atoms molecule.Atoms
	// Overrides set the charge and the multiplicity, if the protocol has them.
	Overrides []string
	// Cores is 0 unless the program says how many it may take.
	Cores        int
	WantsHessian bool
	// Stem starts the name of a file that may be kept for the next call.
	Stem    string
	Outputs []Output
}

// Output is a file that the program will read.
type Output struct {
	Path  string
	Write func(w io.Writer, r Reply) error
}

// Reply is in atomic units.
type Reply struct {
	Energy float64
	Dipole molecule.Vector
	Forces []molecule.Vector
	// Hessian and DipoleDerivatives have a row for each coordinate, if they were wanted.
	Hessian, DipoleDerivatives dense.Matrix
	// Messages are for the program's user.
	Messages []string
}

// IsORCA reports the name of ORCA's request.
func IsORCA(path string) bool { return strings.HasSuffix(path, ".extinp.tmp") }

// Read tells the protocols apart by their arguments.
func Read(arguments []string) (*Call, error) {
	switch {
	case len(arguments) == 1 && IsORCA(arguments[0]):
		return readORCA(arguments[0])
	case len(arguments) == 1 && filepath.Ext(arguments[0]) == ".xyz":
		return callFor(arguments[0])
	case len(arguments) >= 3 && len(arguments[0]) == 1:
		return readGaussian(arguments)
	}
	return nil, fault.Errorf("the arguments must be ORCA's NAME_EXT.extinp.tmp, CREST's genericinp.xyz, or Gaussian's layer, input, output and message file")
}

// line is one with something on it, less any comment. Its number counts from 1.
type line struct {
	number int
	text   string
}

func readLines(path string) (lines []line, err error) {
	text, err := textfile.Read(path)
	for n, whole := range strings.Split(text, "\n") {
		if content, _, _ := strings.Cut(whole, "#"); strings.TrimSpace(content) != "" {
			lines = append(lines, line{number: n + 1, text: strings.TrimSpace(content)})
		}
	}
	return lines, err
}

// integers reads one for each of some names.
func integers(place fault.Place, fields []string, names ...string) (values []int, err error) {
	for n, name := range names {
		if n == len(fields) {
			return nil, place.Errorf("%s is missing", name)
		}
		value, err := strconv.Atoi(fields[n])
		if err != nil {
			return nil, place.Errorf("%s must be a whole number, not %s", name, textfile.Quote(fields[n]))
		}
		values = append(values, value)
	}
	return values, nil
}

func stateOf(charge, multiplicity int) []string {
	return []string{"charge=" + strconv.Itoa(charge), "multiplicity=" + strconv.Itoa(multiplicity)}
}
