package generate

import (
	"archive/zip"
	_ "embed" // for atoms.zip
	"encoding/binary"
	"io"
	"io/fs"
	"slices"
	"strings"

	"ksdft/internal/molecule"
	"ksdft/internal/pseudo/radial"
	"ksdft/internal/xc"
)

// Nearly all the time that a dataset takes goes into its self-consistent atom. So those of the built-in recipes
// are stored, as starts that a few iterations finish. A stale one would cost time, and change no result.

//go:generate go run ./gen atoms.zip

// storedAtoms has a file for each element and functional, of little-endian doubles: the
// screening and the Hartree potential at every thinning-th point of the mesh, and the levels.
//
//go:embed atoms.zip
var storedAtoms string

const thinning = 4

func storedName(element molecule.Element, f xc.Functional) string {
	return element.String() + "-" + f.String()
}

// thinned is the mesh that the potentials are stored on.
func thinned(m radial.Mesh) radial.Mesh {
	return radial.Mesh{R: everyFew(m.R), Step: thinning * m.Step}
}

func everyFew(values []float64) (kept []float64) {
	for group := range slices.Chunk(values, thinning) {
		kept = append(kept, group[0])
	}
	return kept
}

// storedStart is nil unless the recipe has the built-in configuration.
func storedStart(element molecule.Element, f xc.Functional, recipe Recipe) *radial.Start {
	archive, err := zip.NewReader(strings.NewReader(storedAtoms), int64(len(storedAtoms)))
	if err != nil || recipe.Valence != recipes()[element].Valence {
		return nil
	}
	data, err := fs.ReadFile(archive, storedName(element, f))
	if err != nil {
		return nil
	}
	values := make([]float64, len(data)/8)
	if _, err := binary.Decode(data, binary.LittleEndian, values); err != nil {
		return nil
	}
	mesh := radial.NuclearMesh(float64(element))
	coarse := thinned(mesh)
	n := len(coarse.R)
	spread := func(potential []float64) []float64 {
		return mesh.Tabulate(func(_ int, r float64) float64 { return coarse.At(potential, min(r, coarse.R[n-1])) })
	}
	return &radial.Start{Screening: spread(values[:n]), Hartree: spread(values[n : 2*n]), Levels: values[2*n:]}
}

// WriteAtoms solves the atoms of the built-in recipes afresh, and writes the archive that the package embeds.
func WriteAtoms(w io.Writer) error {
	archive := zip.NewWriter(w)
	for _, f := range []xc.Functional{xc.LDA, xc.PBE} {
		for _, element := range Elements() {
			g, err := solveAtom(element, f, recipes()[element], nil, tolerance/10)
			if err != nil {
				return err
			}
			atom, mesh := g.AllElectron, g.Nucleus.Mesh
			screening := mesh.Tabulate(func(i int, _ float64) float64 { return atom.Potential[i] - g.Nucleus.Local[i] })
			values := slices.Concat(everyFew(screening), everyFew(mesh.Hartree(atom.Density)))
			for _, orbital := range atom.Orbitals {
				values = append(values, orbital.Energy)
			}
			file, err := archive.CreateHeader(&zip.FileHeader{Name: storedName(element, f), Method: zip.Store})
			if err != nil {
				return err
			}
			if err := binary.Write(file, binary.LittleEndian, values); err != nil {
				return err
			}
		}
	}
	return archive.Close()
}
