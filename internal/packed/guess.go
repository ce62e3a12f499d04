package packed

import (
	"errors"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/nuclei"
	"ksdft/internal/optimize"
	"ksdft/internal/scf"
)

// ErrOpenShell reports electrons that do not fill whole levels.
var ErrOpenShell = errors.New("a degenerate shell is only partly filled")

// adaptedBasis is the atoms' orbitals in each representation that has any, orthonormal.
// The orbitals of one atom of each kind, taken as packed columns, hold them all.
func (m *Model[T]) adaptedBasis() (sectors []Sector, basis optimize.Frame[T]) {
	var distinct []nuclei.Ion
	for a, ion := range m.Ions {
		if !slices.ContainsFunc(m.group.Images, func(images []int) bool { return images[a] < a }) {
			distinct = append(distinct, ion)
		}
	}
	for irrep, raw := range m.adapted(distinct) {
		s := Sector{Irrep: irrep}
		// Atoms on mirrors and axes give some functions twice, or as zero.
		values, vectors := dense.Eigen(m.Grid.Team, m.factorOf(s, nil).Overlap(raw))
		first := sort.SearchFloat64s(values, 1e-3/float64(m.group.Order()))
		if first == len(values) {
			continue
		}
		for i := range vectors.Rows {
			for j := first; j < len(values); j++ {
				vectors.Row(i)[j] /= math.Sqrt(values[j])
			}
		}
		sectors = append(sectors, s)
		basis = append(basis, m.combine(s, raw, vectors.Columns(first, len(values))))
	}
	return sectors, basis
}

// adapted has, for each representation, the parts in it of some atoms' orbitals.
func (m *Model[T]) adapted(ions []nuclei.Ion) (raw optimize.Frame[T]) {
	columns := block.New[T](m.Grid.Rows, scf.BasisSize(ions))
	scf.SampleBasis(columns, m.Grid, ions)
	all := packing[T]{Wedge: m.Wedge}
	for irrep, space := range m.spaces {
		all.sectors = append(all.sectors, Sector{Irrep: irrep})
		raw = append(raw, block.New[T](space.Rows, m.irreps[irrep].Size()*columns.Cols))
	}
	all.unpack(raw, columns)
	m.Grid.Team.Reclaim(columns.Rows * columns.Cols)
	return raw
}

// FirstGuess is scf's, in each representation. It sets the filling, and returns the orbitals and the gap above them.
// withVirtuals keeps enough empty orbitals for the preconditioner.
func (m *Model[T]) FirstGuess(withVirtuals bool) (x optimize.Frame[T], gap float64, err error) {
	m.SetAtomicState(nil)
	m.State.Single = block.SizeOf[T]() == 4
	m.update()
	sectors, basis := m.adaptedBasis()
	m.Grid.Team.Reclaim(m.space.Rows * scf.BasisSize(m.Ions)) // the raw functions
	*m.Filling, gap = Filling{}, math.Inf(1)
	for spin, count := range m.Electrons.Orbitals() {
		for k := range sectors {
			sectors[k].Spin = spin
		}
		_, whole := m.project(sectors, basis)
		matrices := m.apply(sectors, like(basis), basis, whole)
		values, vectors := make([][]float64, len(sectors)), make([]dense.Matrix, len(sectors))
		for k, h := range matrices {
			values[k], vectors[k] = dense.Eigen(m.Grid.Team, h)
		}
		levels, filled := m.ascending(spin, sectors, values), make([]int, len(sectors))
		if count > len(levels) || count < len(levels) && levels[count].partner > 0 {
			return nil, 0, ErrOpenShell
		}
		if count > 0 && count < len(levels) {
			gap = min(gap, levels[count].Value-levels[count-1].Value)
		}
		for _, level := range levels[:count] {
			filled[level.factor] = level.index + 1
		}
		for k, s := range sectors {
			if filled[k] > 0 {
				m.Sectors = append(m.Sectors, s)
				x = append(x, m.combine(s, basis[k], vectors[k].Columns(0, filled[k])))
			}
			m.keepSpare(s, basis[k], values[k], vectors[k], filled[k], withVirtuals)
		}
	}
	return x, gap, nil
}

func (m *Model[T]) keepSpare(s Sector, basis block.Matrix[T], values []float64, vectors dense.Matrix, filled int, many bool) {
	end := min(filled+checkedLevels, len(values))
	if many {
		end = max(end, filled+scf.VirtualCount(filled, len(values)))
	}
	if end > filled {
		above := slices.Clone(values[filled:end])
		floats.AddConst(-mean(values[:filled]), above)
		m.spare = append(m.spare, spareOrbitals{Sector: s, orbitals: block.Recast[float32](m.Grid.Team, m.combine(s, basis, vectors.Columns(filled, end))), above: above})
	}
}
