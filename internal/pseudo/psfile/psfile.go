// Package psfile reads norm-conserving pseudopotentials in the UPF (versions 1 and 2),
// psp8 and psf formats, and writes UPF.
package psfile

import (
	"errors"
	"math"
	"regexp"
	"slices"
	"sort"
	"strings"

	"gonum.org/v1/gonum/mat"

	"ksdft/internal/fault"
	"ksdft/internal/molecule"
	"ksdft/internal/pseudo"
	"ksdft/internal/pseudo/radial"
	"ksdft/internal/textfile"
)

const (
	hartreePerRydberg = 0.5
	maxProjectors     = 32
	maxPoints         = 100_000
)

// contents is a file's data on its own mesh, in hartree.
type contents struct {
	element    molecule.Element
	valence    float64
	functional string
	r          []float64
	core       []float64 // density; nil without a correction

	// Either the separable form, where beta is r·β and may stop short of the mesh's end,
	local     []float64
	momenta   []int
	betas     [][]float64
	couplings *mat.SymDense
	// or a potential for each l, and the valence density that screened them.
	channels [][]float64
	density  []float64
	// screeningCharge is the electrons that the density stands for, or 0 if the file does not say.
	screeningCharge float64
}

// Read loads the potential of an element from a file of any of the formats.
func Read(path string, element molecule.Element) (*pseudo.Potential, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	c, err := parse(path, text)
	if err != nil {
		return nil, err
	}
	if c.element != element {
		return nil, fault.At(path, 0).Errorf("this is a pseudopotential for %v, but it is given for %v", c.element, element)
	}
	return c.potential(fault.At(path, 0))
}

var abinitHeader = regexp.MustCompile(`\A\s*.*\n\s*[\d.]+[\s,]+[\d.]+[\s,].*\n\s*\d+[\s,]+-?\d+[\s,]+\d`)

func parse(path, text string) (*contents, error) {
	whole := &scanner{file: path, text: text, line: 1}
	switch upper := asciiUpper(text); {
	case strings.Contains(upper, "<PP_HEADER"):
		return readUPF(document{whole, upper})
	case strings.Contains(upper, "RADIAL GRID FOLLOWS"):
		return readPSF(whole)
	case abinitHeader.MatchString(text):
		return readPSP8(whole)
	}
	return nil, fault.At(path, 0).Errorf("not a pseudopotential in a known format (UPF version 1 or 2, psp8, psf)")
}

// asciiUpper keeps every byte at its offset, which strings.ToUpper does not.
func asciiUpper(text string) string {
	upper := []byte(text)
	for i, c := range upper {
		if c >= 'a' && c <= 'z' {
			upper[i] = c - 'a' + 'A'
		}
	}
	return string(upper)
}

func (c *contents) check(place fault.Place) error {
	switch {
	case c.valence < 1 || c.valence > float64(c.element) || math.Abs(c.valence-math.Round(c.valence)) > 1e-6:
		return place.Errorf("a valence of %g is not a whole number of electrons that %v has", c.valence, c.element)
	case len(c.r) < 20 || c.r[0] < 0 || c.r[0] > 0.1 || c.r[len(c.r)-1] < 2:
		return place.Errorf("the radial mesh must reach from the nucleus to at least 2 bohr")
	case slices.ContainsFunc(c.momenta, func(l int) bool { return l < 0 || l > pseudo.MaxL }):
		return place.Errorf("projectors must have l from 0 to %d", pseudo.MaxL)
	}
	for i := 1; i < len(c.r); i++ {
		if c.r[i] <= c.r[i-1] {
			return place.Errorf("the radial mesh does not increase at point %d", i+1)
		}
	}
	return nil
}

// potential moves the data to a logarithmic mesh, and solves the pseudo-atom, which not every file includes.
func (c *contents) potential(place fault.Place) (*pseudo.Potential, error) {
	if err := c.check(place); err != nil {
		return nil, err
	}
	frozen, shells := splitShells(c.element, math.Round(c.valence))
	p := &pseudo.Potential{Element: c.element, Ion: radial.Ion{Mesh: radial.NewMesh(1e-3, 0.008), Charge: math.Round(c.valence), Frozen: frozen}}
	p.Functional, p.Foreign = identifyFunctional(c.functional)
	if slices.ContainsFunc(c.core, func(v float64) bool { return v > 0 }) {
		p.CoreDensity = c.resample(p.Mesh, c.core)
	}
	if c.channels != nil {
		if !c.separate(p) {
			return nil, place.Errorf("every choice of the local channel gives a ghost state")
		}
	} else {
		p.Local, p.Projectors = c.resampleCoulombic(p.Mesh, c.local), c.projectors(p.Mesh)
	}
	end := min(c.r[len(c.r)-1], 6)
	if tail := -end * p.Mesh.At(p.Local, 0.99*end) * 0.99; !(math.Abs(tail-p.Charge) < 0.05*p.Charge) {
		return nil, place.Errorf("the local potential falls off like a charge of %.3g, not the valence of %g", tail, p.Charge)
	}
	var err error
	p.Atom, err = p.Solve(shells, 1e-3)
	if !(math.Abs(p.Atom.Energy) < 1e4) || err != nil && !errors.Is(err, radial.ErrNotConverged) {
		return nil, place.Errorf("the atom cannot be solved with this potential; the file looks damaged")
	}
	if doubt := doubtAtom(p, err == nil); doubt != "" {
		p.Doubt = place.Sprintf("%s", doubt)
	}
	return p, nil
}

// resample gives zero beyond the last value.
func (c *contents) resample(mesh radial.Mesh, values []float64) []float64 {
	xs := c.r[:len(values)]
	return mesh.Tabulate(func(_ int, r float64) float64 {
		if len(xs) < 4 || r > xs[len(xs)-1] {
			return 0
		}
		return radial.Interpolate(xs, values, sort.SearchFloat64s(xs, r)-1, r)
	})
}

func (c *contents) resampleCoulombic(mesh radial.Mesh, potential []float64) []float64 {
	values := c.resample(mesh, potential)
	for i, r := range mesh.R {
		if r > min(c.r[len(c.r)-1], pseudo.LocalRadius) {
			values[i] = -c.valence / r
		}
	}
	return values
}

// projectors diagonalises the couplings within each l.
func (c *contents) projectors(mesh radial.Mesh) (projectors []radial.Projector) {
	for l := range pseudo.MaxL + 1 {
		var members []int
		for i, momentum := range c.momenta {
			if momentum == l {
				members = append(members, i)
			}
		}
		if len(members) == 0 {
			continue
		}
		var couplings mat.SymDense
		var eigen mat.EigenSym
		var vectors mat.Dense
		couplings.SubsetSym(c.couplings, members)
		eigen.Factorize(&couplings, true)
		eigen.VectorsTo(&vectors)
		for k, strength := range eigen.Values(nil) {
			beta := make([]float64, len(c.r))
			for row, member := range members {
				for i, v := range c.betas[member] {
					beta[i] += vectors.At(row, k) * v
				}
			}
			if strength != 0 {
				projectors = append(projectors, radial.Projector{L: l, Strength: strength, Beta: c.resample(mesh, beta)})
			}
		}
	}
	return projectors
}

// perVolume turns 4πr²ρ into ρ.
func perVolume(r, shell []float64) []float64 {
	density := make([]float64, len(shell))
	for i := len(shell) - 1; i >= 0; i-- {
		if r[i] > 0 {
			density[i] = shell[i] / (4 * math.Pi * r[i] * r[i])
		} else if i+1 < len(shell) {
			density[i] = density[i+1]
		}
	}
	return density
}
