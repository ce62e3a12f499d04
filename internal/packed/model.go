package packed

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/grid"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/molecule"
	"ksdft/internal/nuclei"
	"ksdft/internal/optimize"
	"ksdft/internal/pseudo"
	"ksdft/internal/scf"
)

// Filling is what the first guess settles. The models of both precisions share it.
type Filling struct {
	// Sectors are those of the occupied orbitals' frame.
	Sectors []Sector
	// spare has some empty orbitals, of any sector in which the atoms have them.
	spare []spareOrbitals
}

type spareOrbitals struct {
	Sector
	orbitals block.Matrix[float32]
	// above are their levels, over the mean of the sector's occupied ones.
	above []float64
}

// Model is a system's energy for symmetric orbitals, at precision T. It is an optimize.Problem with a factor for each sector.
type Model[T block.Float] struct {
	*hamiltonian.Model[T]
	*Wedge
	*Filling

	// harmonics is by operation and l.
	harmonics [][]*mat.Dense
	beta      projectors[T]
	// reduced is Bᵀx and whole is Π·Bᵀx, for the orbitals last evaluated.
	reduced, whole []dense.Matrix
	scratch        [2]block.Matrix[T]
	unfolded       []T
	change         *hamiltonian.State
}

// NewModel needs integer occupations, and a functional without τ or lagged terms.
func NewModel[T block.Float](whole *hamiltonian.Model[T], w *Wedge, filling *Filling) *Model[T] {
	m := &Model[T]{Model: whole, Wedge: w, Filling: filling}
	for _, operation := range w.group.Operations {
		var byL []*mat.Dense
		for l := range pseudo.MaxHarmonic + 1 {
			byL = append(byL, harmonicRotation(operation, l))
		}
		m.harmonics = append(m.harmonics, byL)
	}
	return m
}

func (m *Model[T]) factorOf(s Sector, evaluated *[]dense.Matrix) optimize.Factor[T] {
	factor := optimize.Factor[T]{Inner: optimize.Inner[T]{Space: m.spaces[s.Irrep]}, Weight: float64(m.size(s))}
	if m.Excess != nil {
		factor.Metric = metric[T]{model: m, sector: s, evaluated: evaluated}
	}
	return factor
}

// Factor is sector k.
func (m *Model[T]) Factor(k int) optimize.Factor[T] { return m.factorOf(m.Sectors[k], &m.reduced) }

// project returns Bᵀx and Π·Bᵀx.
func (m *Model[T]) project(sectors []Sector, x optimize.Frame[T]) (reduced, whole []dense.Matrix) {
	for k, s := range sectors {
		reduced = append(reduced, m.overlapsWith(m.wedgeProjectors().Centred, x[k]))
		whole = append(whole, m.sumOverGroup(s, 1, reduced[k], false))
	}
	return reduced, whole
}

// measure sets a state to that of weight·Σ a·b over all orbitals, given Π·Bᵀ of both.
func (m *Model[T]) measure(state *hamiltonian.State, weight float64, a, b optimize.Frame[T], wholeA, wholeB []dense.Matrix) {
	state.Single = block.SizeOf[T]() == 4
	matrices := make([]float64, m.Layout.MatrixSize())
	for spin := range m.Spins() {
		sums := make([]float64, m.space.Rows)
		clear(state.Matrices[spin])
		for k, s := range m.Sectors {
			if s.Spin != spin {
				continue
			}
			share := weight * float64(m.size(s)) / float64(m.group.Order())
			for c := range m.size(s) {
				m.addProducts(sums, share, partner(m.Wedge, a[k], c), partner(m.Wedge, b[k], c))
				m.Layout.SetPairMatrices(matrices, slices.Repeat([]float64{share}, a[k].Cols), m.eachPartner(s, wholeA[k])[c], m.eachPartner(s, wholeB[k])[c])
				floats.Add(state.Matrices[spin], matrices)
			}
		}
		m.orbits.Fill(state.Density[spin], func(o int) float64 {
			return sums[o] / (m.weights[o] * m.weights[o] * m.Grid.Volumes[m.orbits.Of(o)[0]])
		})
	}
}

func (m *Model[T]) addProducts(sums []float64, factor float64, a, b block.Matrix[T]) {
	m.space.For(func(w *block.Worker) {
		for lo, hi := range w.Chunks() {
			dots := block.Buffer[T](w, block.ColumnSlot, hi-lo)
			block.RowDots(dots, a.Flat(lo, hi), b.Flat(lo, hi), a.Stride)
			for i, dot := range dots {
				sums[lo+i] += factor * float64(dot)
			}
		}
	})
}

// update is the system's, and takes out of the potential what an approximate Poisson solver leaves of asymmetry.
func (m *Model[T]) update() {
	m.Update()
	for _, potential := range m.Operator.Potential {
		m.symmetrise(potential)
	}
}

func like[T block.Float](x optimize.Frame[T]) (zeros optimize.Frame[T]) {
	for _, m := range x {
		zeros = append(zeros, block.New[T](m.Rows, m.Cols))
	}
	return zeros
}

// apply writes H·x to hx, and returns each xᵀHx.
func (m *Model[T]) apply(sectors []Sector, hx, x optimize.Frame[T], whole []dense.Matrix) (matrices []dense.Matrix) {
	for k, s := range sectors {
		matrix := block.New[float64](x[k].Cols, x[k].Cols)
		for a, weights := range m.eachPartner(s, m.nonlocalWeights(s, whole[k])) {
			in, out := partner(m.Wedge, x[k], a), partner(m.Wedge, hx[k], a)
			applyLocal, addNonlocal := m.local(s, x[k], a), m.wedgeProjectors().Adder(weights)
			share := block.SymmetricGram(m.space, in.Cols, func(w *block.Worker, lo, hi int) (_, _ block.Matrix[T]) {
				applyLocal(out.Slice(lo, hi), lo)
				addNonlocal(out.Slice(lo, hi), lo)
				block.Expect(w, hi, in, out)
				return in.Slice(lo, hi), out.Slice(lo, hi)
			})
			floats.Add(matrix.All(), share.All())
		}
		matrices = append(matrices, matrix)
	}
	return matrices
}

// trace counts each level's partners.
func (m *Model[T]) trace(sectors []Sector, matrices []dense.Matrix) (sum float64) {
	for k, s := range sectors {
		sum += float64(m.size(s)) * floats.SumCompensated(dense.Diagonal(matrices[k]))
	}
	return sum
}

// Evaluate returns the energy and each sector's Λ, and writes H·x to hx, unless that is nil.
func (m *Model[T]) Evaluate(x, hx optimize.Frame[T]) (energy float64, lambda []block.Square) {
	if hx == nil {
		hx = like(x)
	}
	m.reduced, m.whole = m.project(m.Sectors, x)
	m.measure(&m.State, m.Electrons.Capacity(), x, x, m.whole, m.whole)
	m.update()
	lambda = m.apply(m.Sectors, hx, x, m.whole)
	return m.CompleteEnergy(m.Electrons.Capacity() * m.trace(m.Sectors, lambda)), lambda
}

// Curvature is the whole orbitals'.
func (m *Model[T]) Curvature(x, d optimize.Frame[T], frozen bool) (form float64) {
	reduced, whole := m.project(m.Sectors, d)
	for k, s := range m.Sectors {
		form += float64(m.size(s)) * floats.Dot(reduced[k].All(), m.nonlocalWeights(s, whole[k]).All())
		for a := range m.size(s) {
			form += float64(m.size(s)) * hamiltonian.Trace(m.space, partner(m.Wedge, d[k], a), m.local(s, d[k], a))
		}
	}
	if frozen {
		return m.Scale() * form
	}
	if m.change == nil {
		m.change = new(m.NewState())
	}
	m.measure(m.change, m.Scale(), x, d, m.whole, whole)
	return m.Scale()*form + m.Response(m.change)
}

// smoothing is the preconditioner's kinetic part. A packed column has levels of all heights, so it takes their mean.
func (m *Model[T]) smoothing(sectors []Sector, lambda []block.Square) func(out, in optimize.Frame[T]) {
	count := 0
	for k, s := range sectors {
		count += m.size(s) * lambda[k].Rows
	}
	level := m.trace(sectors, lambda) / float64(count)
	var smoothers [2]*grid.Smoother[T]
	return func(out, in optimize.Frame[T]) {
		m.through(sectors, out, in, func(spin int, packed block.Matrix[T]) block.Matrix[T] {
			if smoothers[spin] == nil {
				smoothers[spin] = scf.Smoother[T](m.Grid, m.Ions, slices.Repeat([]float64{level}, packed.Cols))
			}
			smoothed := m.wholeBlock(1, packed.Cols)
			smoothers[spin].Apply(smoothed, packed)
			return smoothed
		})
	}
}

// Preconditioner is scf's, with the first guess's virtual orbitals.
func (m *Model[T]) Preconditioner(_ optimize.Frame[T], lambda []block.Square) func(out, in optimize.Frame[T]) {
	smooth, lifts := m.smoothing(m.Sectors, lambda), make([]func(out, in block.Matrix[T]), len(lambda))
	for _, spare := range m.spare {
		if k := slices.Index(m.Sectors, spare.Sector); k >= 0 {
			levels := slices.Clone(spare.above)
			floats.AddConst(mean(dense.Diagonal(lambda[k])), levels)
			orbitals, same := any(spare.orbitals).(block.Matrix[T])
			if !same {
				orbitals = block.Recast[T](m.Grid.Team, spare.orbitals)
			}
			lifts[k] = scf.NewVirtuals(orbitals, levels).LiftAcrossGap(m.spaces[spare.Irrep], m.Ions, lambda[k])
		}
	}
	return func(out, in optimize.Frame[T]) {
		smooth(out, in)
		for k, lift := range lifts {
			if lift != nil {
				lift(out[k], in[k])
			}
		}
	}
}

func mean(values []float64) float64 { return floats.Sum(values) / float64(max(len(values), 1)) }

// Forces are at the orbitals last evaluated. The wedge's share is right for symmetric moves, and so is its mean over the group.
func (m *Model[T]) Forces(x optimize.Frame[T], lambda []block.Square) []molecule.Vector {
	m.reduced, m.whole = m.project(m.Sectors, x)
	forces, gradients := m.TermForces(), m.sample(nuclei.Gradients)
	for k, s := range m.Sectors {
		weights, slopes := m.nonlocalWeights(s, m.whole[k]), m.overlapsWith(gradients, x[k])
		if m.Excess != nil {
			floats.Sub(weights.All(), m.times(s, m.Excess, dense.Product(m.Grid.Team, m.whole[k], lambda[k], 0)).All())
		}
		for b, part := range m.eachPartner(s, weights) {
			m.Layout.AddForces(forces, m.Scale()*float64(m.size(s)), part, m.eachPartner(s, slopes)[b])
		}
	}
	return m.group.Symmetrised(forces)
}
