package reference

import (
	_ "embed" // for spectra.json
	"encoding/json"

	"ksdft/internal/molecule"
)

//go:embed spectra.json
var spectra []byte

// Spectra are all-electron PBE/def2-QZVP results of Psi4 1.3.2, from bench/psi4_spectra.py.
type Spectra struct {
	Molecules []Spectrum
	Barriers  []Barrier
}

// Spectrum is a minimum, with its harmonic frequencies in cm⁻¹ and intensities in km/mol.
type Spectrum struct {
	Name                     string
	Symbols                  []string
	Positions                []molecule.Vector
	Frequencies, Intensities []float64
}

// Barrier is the height of a molecule's saddle above its minimum.
type Barrier struct {
	Name string
	Kcal float64 `json:"kcal_mol"`
}

// Psi4Spectra reads the embedded results.
func Psi4Spectra() (all Spectra, err error) {
	err = json.Unmarshal(spectra, &all)
	return all, err
}
