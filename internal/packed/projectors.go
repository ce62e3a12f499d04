package packed

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/molecule"
	"ksdft/internal/nuclei"
	"ksdft/internal/pseudo"
	"ksdft/internal/symmetry"
)

// With B the projectors on the wedge, a sector's overlaps with the whole projectors are √(d/|G|)·Π·Bᵀx, where
// Π = Σ_g R(g)⊗D(g), and R maps the atoms and their harmonics. So Σ|p⟩·C·⟨p| acts on x as B·C·Π·Bᵀ.
// The small matrices here have a row for each partner and projector.

// harmonicRotation is R with Y(g·r) = R·Y(r), for the real harmonics of one l. It is fitted on some directions.
func harmonicRotation(operation symmetry.CubeOperation, l int) *mat.Dense {
	harmonic := []pseudo.Harmonic{{L: l, Radial: pseudo.Tabulate(2, func(float64) float64 { return 1 })}}
	const samples = 24
	before, after := mat.NewDense(samples, 2*l+1, nil), mat.NewDense(samples, 2*l+1, nil)
	for k := range samples {
		r := molecule.Vector{math.Sin(float64(k + 1)), math.Cos(2.3 * float64(k)), math.Sin(0.7*float64(k*k) + 0.2)}.Unit()
		pseudo.Evaluate(before.RawRowView(k), harmonic, r)
		pseudo.Evaluate(after.RawRowView(k), harmonic, operation.Apply(r))
	}
	var transposed mat.Dense
	_ = transposed.Solve(before, after) // the harmonics are independent
	return mat.DenseCopyOf(transposed.T())
}

// projectors are those on the wedge, for one placement of the ions.
type projectors[T block.Float] struct {
	*nuclei.Centred[T]
	placement int
	// touching marks the atoms that reach the wedge.
	touching []bool
}

func (m *Model[T]) sample(sampler nuclei.Sampler) *nuclei.Centred[T] {
	return nuclei.NewCentred[T](m.Grid, m.Ions, nuclei.ProjectorsOf, sampler.Only(m.rows, m.weights))
}

func (m *Model[T]) wedgeProjectors() *projectors[T] {
	if m.beta.placement == m.Placements() {
		return &m.beta
	}
	m.beta = projectors[T]{Centred: m.sample(nuclei.Values), placement: m.Placements()}
	firsts := make([]bool, m.beta.Count+1)
	m.beta.Within(0, m.space.Rows, func(piece nuclei.Piece[T]) { firsts[piece.First] = true })
	for a := range m.Ions {
		m.beta.touching = append(m.beta.touching, firsts[m.Layout.First[a]])
	}
	return &m.beta
}

// overlapsWith is Bᵀx for any functions B on the wedge.
func (m *Model[T]) overlapsWith(functions *nuclei.Centred[T], x block.Matrix[T]) dense.Matrix {
	d := x.Rows / m.space.Rows
	all := block.New[float64](d*functions.Count, x.Cols)
	for b := range d {
		copy(all.Flat(b*functions.Count, (b+1)*functions.Count), functions.Overlaps(m.space, partner(m.Wedge, x, b), nil).All())
	}
	return all
}

// sumOverGroup is factor·Π·c. It takes from the atoms at the wedge, or with toWedge gives to them alone.
func (m *Model[T]) sumOverGroup(s Sector, factor float64, c dense.Matrix, toWedge bool) dense.Matrix {
	out, beta := block.New[float64](c.Rows, c.Cols), m.wedgeProjectors()
	add := func(d dense.Matrix, weight float64, to, from int) {
		for a := range d.Rows {
			row := out.Row(a*beta.Count + to)
			for b, entry := range d.Row(a) {
				block.Combine(row, 1, row, weight*entry, c.Row(b*beta.Count+from))
			}
		}
	}
	for g, images := range m.group.Images {
		for atom, image := range images {
			if toWedge && !beta.touching[image] || !toWedge && !beta.touching[atom] {
				continue
			}
			to, from := m.Layout.First[image], m.Layout.First[atom]
			for _, h := range m.Ions[atom].Separable {
				size := 2*h.L + 1
				for k, entry := range m.harmonics[g][h.L].RawMatrix().Data {
					if math.Abs(entry) > 1e-9 {
						add(m.irreps[s.Irrep][g], factor*entry, to+k/size, from+k%size)
					}
				}
				to, from = to+size, from+size
			}
		}
	}
	return out
}

// eachPartner views the rows of each in a small matrix.
func (m *Model[T]) eachPartner(s Sector, c dense.Matrix) (parts []dense.Matrix) {
	count := c.Rows / m.size(s)
	for b := range m.size(s) {
		parts = append(parts, c.Slice(b*count, (b+1)*count))
	}
	return parts
}

// times multiplies each ion's rows by its matrix.
func (m *Model[T]) times(s Sector, matrices []float64, c dense.Matrix) dense.Matrix {
	out := block.New[float64](c.Rows, c.Cols)
	for b, part := range m.eachPartner(s, out) {
		copy(part.All(), m.Layout.Times(matrices, m.eachPartner(s, c)[b]).All())
	}
	return out
}

// nonlocalWeights is C·Π·Bᵀx from Π·Bᵀx, with the couplings C averaged over the group.
func (m *Model[T]) nonlocalWeights(s Sector, whole dense.Matrix) dense.Matrix {
	return m.sumOverGroup(s, 1/float64(m.group.Order()), m.times(s, m.Operator.Couplings[s.Spin], whole), true)
}

// adder returns a function that adds the rows of B·weights from lo on to out.
func (m *Model[T]) adder(s Sector, weights dense.Matrix) func(out block.Matrix[T], lo int) {
	var adders []func(block.Matrix[T], int)
	for _, part := range m.eachPartner(s, weights) {
		adders = append(adders, m.wedgeProjectors().Adder(part))
	}
	return func(out block.Matrix[T], lo int) {
		for done := 0; done < out.Rows; {
			b, orbit := (lo+done)/m.space.Rows, (lo+done)%m.space.Rows
			count := min(out.Rows-done, m.space.Rows-orbit)
			adders[b](out.Slice(done, done+count), orbit)
			done += count
		}
	}
}

// metric is PAW's S within a sector.
type metric[T block.Float] struct {
	model     *Model[T]
	sector    Sector
	evaluated *[]dense.Matrix
}

func (o metric[T]) Evaluated(factor int) dense.Matrix { return (*o.evaluated)[factor] }

func (o metric[T]) Reduce(x block.Matrix[T]) dense.Matrix {
	return o.model.overlapsWith(o.model.wedgeProjectors().Centred, x)
}

func (o metric[T]) Weigh(c dense.Matrix) dense.Matrix {
	return o.model.times(o.sector, o.model.Excess, o.model.sumOverGroup(o.sector, 1, c, false))
}

func (o metric[T]) Expand(c dense.Matrix) func(out block.Matrix[T], lo int) {
	return o.model.adder(o.sector, c)
}
