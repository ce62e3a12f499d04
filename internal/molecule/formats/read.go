// Package formats reads geometry files, each by its own format's grammar, and writes extended XYZ.
package formats

import (
	"path/filepath"
	"slices"
	"strings"

	"ksdft/internal/fault"
	"ksdft/internal/molecule"
)

// Limits on a geometry.
const (
	MaxAtoms      = 20_000
	MaxCoordinate = 1e6 // bohr
)

// Source is the text of a geometry.
type Source struct {
	File string
	// LinesBefore counts the file's lines above Text, for a later frame or for atoms inside another file.
	LinesBefore int
	Text        string
	// Unit is the length of one unit of the coordinates, in bohr, unless the file names its own.
	Unit float64
	// Charge and Multiplicity are the job's own, which win over the file's. Either may be nil.
	Charge, Multiplicity *int

	format *format // nil until the file is split into frames
	// structure, unless 0, picks one of a QST2 or QST3 job, from 1.
	structure int
}

// Geometry is what a file says about a molecule.
type Geometry struct {
	Atoms molecule.Atoms
	// Charge and Multiplicity are 0 unless they are stated.
	Charge, Multiplicity int
	// Masses, in daltons, are those of the most abundant isotopes unless the file names others.
	Masses []float64
	// Moments are initial magnetic moments by atom, or nil.
	Moments []float64
	// Fixed lists the atoms, counted from 0, that the file marks as frozen.
	Fixed []int
	// Holds are the internal coordinates that the file freezes, and Scan one that it scans.
	Holds []molecule.Hold
	Scan  molecule.Scan
	// Temperature, in K, and Pressure, in Pa, are 0 unless they are stated.
	Temperature, Pressure float64
	Request               Request
	Annotations           Annotations
	// Warnings may need action; Notes say how the file was read.
	Warnings, Notes []string
}

// format is one kind of geometry file.
type format struct {
	recognise func(r *reader) bool
	// split finds the lines at which the second and later frames start. It is nil for a format without frames.
	split func(r *reader) []int
	read  func(r *reader) error
}

const formatList = "The formats that ksdft reads are YAML, XYZ, extended XYZ, PDB, PDBQT, PQR, MOL/SDF, mol2, " +
	"Gaussian and ORCA inputs, Turbomole coord, Z-matrices and Psi4 or Q-Chem molecule blocks"

func hasLine(is func(line string) bool) func(r *reader) bool {
	return func(r *reader) bool { return slices.ContainsFunc(r.lines, is) }
}

// formats lists the formats in the order in which they are tried.
func formats() []format {
	return []format{
		{recognise: (*reader).hasMoleculeBlock, split: (*reader).splitMoleculeBlocks, read: (*reader).readMoleculeBlock},
		{recognise: hasLine(isMol2Start), split: (*reader).splitMol2, read: (*reader).readMol2},
		{recognise: hasLine(isMolfileMark), split: (*reader).splitMolfile, read: (*reader).readMolfile},
		{recognise: hasLine(isPDBAtom), split: (*reader).splitPDB, read: (*reader).readPDB},
		{recognise: hasLine(isCoordStart), read: (*reader).readTurbomole},
		{recognise: hasLine(orcaStart().MatchString), split: (*reader).splitORCA, read: (*reader).readORCA},
		{recognise: (*reader).isGaussian, split: (*reader).splitGaussian, read: (*reader).readGaussian},
		{recognise: (*reader).isBareMolecule, read: (*reader).readMoleculeBlock},
		{recognise: func(*reader) bool { return true }, split: (*reader).splitXYZ, read: (*reader).readXYZ},
	}
}

// HasGeometryExtension reports whether a path is named like a geometry file.
func HasGeometryExtension(path string) bool {
	extensions := strings.Fields(".xyz .extxyz .pdb .ent .pdbqt .pqr .mol .sdf .sd .mol2 .gjf .com .gau .zmat .gzmat .tmol .coord")
	return slices.Contains(extensions, strings.ToLower(filepath.Ext(path)))
}

// Frames recognises the format by content, and cuts the text into its frames, models or records. There is at least one.
func Frames(source Source) []Source {
	r := newReader(source)
	all := formats()
	source.format = &all[slices.IndexFunc(all, func(f format) bool { return f.recognise(r) })]
	starts := []int{0}
	if source.format.split != nil {
		starts = append(starts, source.format.split(r)...)
	}
	frames := make([]Source, len(starts))
	for i, end := range append(starts[1:], len(r.lines)) {
		frames[i] = source
		frames[i].LinesBefore += starts[i]
		frames[i].Text = strings.Join(r.lines[starts[i]:end], "\n")
	}
	return frames
}

// Structures is Frames, but cuts a Gaussian QST2 or QST3 job into its reactant, its product and any guess.
func Structures(source Source) []Source {
	frames := Frames(source)
	r := newReader(frames[0])
	if !r.isGaussian() {
		return frames
	}
	g := r.newGaussianJob()
	var structures []Source
	for n := range g.structureStarts() {
		structures = append(structures, frames[0])
		structures[n].structure = n + 1
	}
	if len(structures) < 2 {
		return frames
	}
	return structures
}

// Parse reads one of Frames, or the first frame of a whole file, and checks that the result is plausible.
func Parse(source Source) (Geometry, error) {
	var frames []Source
	if source.format == nil {
		frames = Frames(source)
		source = frames[0]
	}
	r := newReader(source)
	if err := source.format.read(r); err != nil {
		return Geometry{}, err
	}
	if len(r.Atoms) == 0 {
		return Geometry{}, r.file().Errorf("no atoms found, or only ghosts and dummies")
	}
	if len(r.skipped) > 0 {
		r.note(r.at(r.skipped[0]), "ghost atoms, dummies or virtual sites are left out (%d in all): "+
			"a grid has no basis-set superposition error", len(r.skipped))
	}
	if len(frames) > 1 {
		r.warn(fault.At(r.File, frames[1].LinesBefore+1),
			"the file has %d frames; the first frame is used (`frames: all` runs each)", len(frames))
	}
	if err := r.settleChargeAndSpin(); err != nil {
		return Geometry{}, err
	}
	if err := r.checkPlausible(); err != nil {
		return Geometry{}, err
	}
	slices.Sort(r.Fixed)
	r.Fixed = slices.Compact(r.Fixed)
	return r.Geometry, nil
}
