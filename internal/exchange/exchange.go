// Package exchange builds exact exchange, −½·Σ f_i·f_j·(ij|ji) over each spin's pairs of orbitals, for a share α of an interaction.
//
// Its operator −αK takes a Poisson solve for each pair, so it is compressed (Lin's ACE, J. Chem. Theory Comput. 12, 2242):
// with W = KU at some orbitals U, −α·W·(UᵀW)⁻¹·Wᵀ acts on those just as it does.
package exchange

import (
	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/nuclei"
	"ksdft/internal/poisson"
	"ksdft/internal/xc"
)

// Problem is what a Fock build works on.
type Problem[T block.Float] struct {
	Grid       *grid.Grid
	Ions       []nuclei.Ion
	Layout     nuclei.Layout
	Coulomb    *nuclei.Coulomb
	Projectors *nuclei.Centred[T]
	// Excess is S − 1 between the projectors, or nil.
	Excess []float64
	// Exact is the interaction, and Capacity the electrons in a full orbital.
	Exact    xc.Exact
	Capacity float64
	// IntegerOccupations leaves the orbitals free to be localised.
	IntegerOccupations bool
}

// Need says what a build must deliver.
type Need struct {
	// Residual is that which the orbitals are to reach. The operator may err by a fraction of it. 0 leaves nothing out.
	Residual float64
	Forces   bool
	// Sketch is for orbitals that are still far from the solution. Its energy is of no use.
	Sketch bool
	// Well makes refreshes converge faster, but the energy is then no upper bound, and a narrow gap might close.
	Well bool
}

// Operator is one spin's −ξ·ξᵀ − Depth·Well.
type Operator struct {
	// Well is nil unless it was asked for.
	Well  grid.Field
	Depth float64
	// ξ is kept in the precisions that have been asked for.
	single block.Matrix[float32]
	double block.Matrix[float64]
	// Energy is that of the orbitals that it was built from. Forces, on their compensation charges, is nil unless asked for.
	Energy float64
	Forces []molecule.Vector
	// ThroughProjectors has the projectors' weights in the operator's action on those orbitals.
	ThroughProjectors dense.Matrix
}

// Vectors is ξ at precision T.
func Vectors[T block.Float](space *block.Space, o *Operator) block.Matrix[T] {
	if block.SizeOf[T]() == 4 {
		if o.single.Cols == 0 {
			o.single = block.Recast[float32](space.Team, o.double)
		}
		return any(o.single).(block.Matrix[T])
	}
	if o.double.Cols == 0 {
		o.double = block.Recast[float64](space.Team, o.single)
	}
	return any(o.double).(block.Matrix[T])
}

// setVectors replaces ξ.
func setVectors[T block.Float](o *Operator, vectors block.Matrix[T]) {
	o.single, _ = any(vectors).(block.Matrix[float32])
	o.double, _ = any(vectors).(block.Matrix[float64])
}

func (m *Problem[T]) pairs(need Need) *poisson.Pairs[T] {
	quality := poisson.Precise
	if need.Sketch {
		quality = poisson.Sketchy
	}
	return nuclei.Pairs[T](m.Coulomb, poisson.Kernel{FullRange: 1, LongRange: m.Exact.LongRange / m.Exact.FullRange, Omega: m.Exact.Omega}, quality)
}

// mayNarrow reports that the orbitals are localised, and each pair is solved on a window of its own.
func (m *Problem[T]) mayNarrow(need Need) bool { return need.Residual > 0 && m.IntegerOccupations }

// localised returns u·rotation.
func (m *Problem[T]) localised(u block.Matrix[T], need Need) (orbitals block.Matrix[T], rotation dense.Matrix) {
	if !m.mayNarrow(need) {
		return u, dense.Identity(u.Cols)
	}
	orbitals, rotation = block.NewOn[T](m.Grid.Team, u.Rows, u.Cols), m.localising(u)
	block.Times(m.Grid.Space, orbitals, u, rotation, 0)
	return orbitals, rotation
}

// Build returns an operator for each spin's orbitals u.
func (m *Problem[T]) Build(u []block.Matrix[T], occupations [][]float64, need Need) (operators []Operator, err error) {
	pairs := m.pairs(need)
	var gradients *nuclei.Centred[float64]
	if need.Forces && m.Coulomb.Wide != nil {
		gradients = m.Coulomb.WideGradients()
	}
	for spin, occupied := range u {
		orbitals, rotation := m.localised(occupied, need)
		b := m.newBuilder(orbitals, occupations[spin])
		b.isCompact = m.mayNarrow(need)
		if need.Forces {
			b.forces = make([]molecule.Vector, len(m.Ions))
		}
		b.sumPairs(pairs, need.Residual)
		b.addShortRange(gradients)
		operator, err := b.compress(need.Well)
		if err != nil {
			return nil, err
		}
		operator.ThroughProjectors = dense.Product(m.Grid.Team, operator.ThroughProjectors, rotation.Transposed(), 0)
		operators = append(operators, operator)
	}
	return operators, nil
}
