package packed

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/grid"
	"ksdft/internal/optimize"
	"ksdft/internal/parallel"
)

// Level is one orbital's: that of a partner of an eigenvector of a factor.
type Level struct {
	Value                  float64
	factor, index, partner int
}

// ascending lists one spin's levels, from the eigenvalues of each sector.
func (w *Wedge) ascending(spin int, sectors []Sector, values [][]float64) (levels []Level) {
	for k, s := range sectors {
		for index := 0; index < len(values[k]) && s.Spin == spin; index++ {
			for partner := range w.size(s) {
				levels = append(levels, Level{Value: values[k][index], factor: k, index: index, partner: partner})
			}
		}
	}
	slices.SortStableFunc(levels, func(a, b Level) int { return cmp.Compare(a.Value, b.Value) })
	return levels
}

func (m *Model[T]) eigenvalues(matrices []dense.Matrix) (values [][]float64) {
	for _, matrix := range matrices {
		own, _ := dense.Eigen(m.Grid.Team, matrix)
		values = append(values, own)
	}
	return values
}

// Levels are a spin's occupied ones, ascending.
func (m *Model[T]) Levels(spin int, lambda []block.Square) []Level {
	return m.ascending(spin, m.Sectors, m.eigenvalues(lambda))
}

// Orbital is a level's on the whole grid, as one column.
func (m *Model[T]) Orbital(x optimize.Frame[T], lambda []block.Square, level Level) block.Matrix[T] {
	s := m.Sectors[level.factor]
	_, vectors := dense.Eigen(m.Grid.Team, lambda[level.factor])
	partners := block.New[T](m.Grid.Rows, m.size(s))
	expand(m.Grid.Team, m.Wedge, partners, s, m.combine(s, x[level.factor], vectors.Columns(level.index, level.index+1)))
	return partners.Columns(level.partner, level.partner+1)
}

func (m *Model[T]) combine(s Sector, x block.Matrix[T], coefficients dense.Matrix) block.Matrix[T] {
	out := block.New[T](x.Rows, coefficients.Cols)
	block.Times(m.spaces[s.Irrep], out, x, coefficients, 0)
	return out
}

// Layout says what the matrices of a frame stand for, apart from any model.
type Layout struct {
	wedge   *Wedge
	Filling Filling
	// counts are the orbitals of each spin.
	counts []int
}

// FrameLayout is that of the present filling.
func (m *Model[T]) FrameLayout() Layout {
	return Layout{wedge: m.Wedge, Filling: *m.Filling, counts: m.Electrons.Orbitals()}
}

// Expand returns all orbitals of each spin on the whole grid.
func Expand[T block.Float](team parallel.Team, l Layout, x optimize.Frame[T]) (u optimize.Frame[T]) {
	for spin, count := range l.counts {
		if count == 0 {
			break
		}
		u = append(u, block.New[T](l.wedge.orbits.Whole.Rows, count))
		first := 0
		for k, s := range l.Filling.Sectors {
			if s.Spin == spin {
				expand(team, l.wedge, u[spin].Columns(first, count), s, x[k])
				first += l.wedge.size(s) * x[k].Cols
			}
		}
	}
	return u
}

// Clean takes out what belongs to no orbital. On a mirror or an axis the partners' values depend on one another, up to round-off.
func (m *Model[T]) Clean(x optimize.Frame[T]) {
	m.through(m.Sectors, x, x, func(_ int, in block.Matrix[T]) block.Matrix[T] { return in })
	m.Release()
}

// Drag carries the orbitals along with a symmetric move.
func (m *Model[T]) Drag(x optimize.Frame[T], warp *grid.Warp) {
	m.through(m.Sectors, x, x, func(_ int, in block.Matrix[T]) block.Matrix[T] { return grid.Warped(warp, in) })
}

// HirshfeldCharges puts each orbit's density on its first point, and takes the mean over equivalent atoms.
func (m *Model[T]) HirshfeldCharges() []float64 {
	whole, onWedge := m.TotalDensity(), m.Grid.NewField()
	for o, weight := range m.weights {
		first := m.orbits.Of(o)[0]
		onWedge[first] = whole[first] * float64(m.group.Order()) * weight * weight
	}
	uneven, charges := m.ChargesWith(onWedge), make([]float64, len(m.Ions))
	for _, images := range m.group.Images {
		for atom, image := range images {
			charges[atom] += uneven[image] / float64(m.group.Order())
		}
	}
	return charges
}

// SpinSquared is ⟨S²⟩. Only orbitals of the same representation overlap.
func (m *Model[T]) SpinSquared(x optimize.Frame[T]) float64 {
	if !m.Electrons.Unrestricted {
		return 0
	}
	z, unpaired := float64(m.Electrons.Up-m.Electrons.Down)/2, float64(m.Electrons.Down)
	for down, s := range m.Sectors {
		if up := slices.Index(m.Sectors, Sector{Irrep: s.Irrep}); s.Spin == 1 && up >= 0 {
			overlaps := m.Factor(up).Gram(x[up], x[down]).All()
			unpaired -= float64(m.size(s)) * floats.Dot(overlaps, overlaps)
		}
	}
	return z*(z+1) + max(unpaired, 0)
}
