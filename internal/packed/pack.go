package packed

import (
	"math"
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/optimize"
)

// packing moves one spin's sectors of a frame to columns on the whole grid, and back. Column k holds √d·ψ_a of
// each sector's level a·n + k, where n is a d-th of its levels. That keeps the norm, with each level counted d times.
type packing[T block.Float] struct {
	*Wedge
	sectors []Sector
	spin    int
}

// columns is how many the frame takes.
func (p packing[T]) columns(x optimize.Frame[T]) (count int) {
	for k, s := range p.sectors {
		if s.Spin == p.spin {
			count = max(count, (x[k].Cols+p.size(s)-1)/p.size(s))
		}
	}
	return count
}

// table has D_ab(g)·dᵖᵒʷᵉʳ/√|G|, as operations × slots.
func (p packing[T]) table(power float64) block.Matrix[T] {
	n := p.group.Order()
	table := block.New[T](n, n)
	for i, irrep := range p.irreps {
		d := irrep.Size()
		for g, m := range irrep {
			for slot := range d * d {
				table.Set(g, p.first[i]+slot, T(m.At(slot/d, slot%d)*math.Pow(float64(d), power)/math.Sqrt(float64(n))))
			}
		}
	}
	return table
}

// segment is the part of a sector's matrix that one slot holds, for the first orbit.
type segment[T block.Float] struct {
	slot int
	block.Matrix[T]
}

func (p packing[T]) segments(x optimize.Frame[T]) (list []segment[T]) {
	for k, s := range p.sectors {
		d := p.size(s)
		n := (x[k].Cols + d - 1) / d
		for slot := range d * d {
			if a, b := slot/d, slot%d; s.Spin == p.spin && a*n < x[k].Cols {
				list = append(list, segment[T]{slot: p.first[s.Irrep] + slot, Matrix: partner(p.Wedge, x[k], b).Columns(a*n, min((a+1)*n, x[k].Cols))})
			}
		}
	}
	return list
}

// batchOrbits are transformed together, so that the product is wide and the scattered rows are fetched in one loop.
const batchOrbits = 16

// batch is a thread's scratch memory. Its matrices have the row slot·batchOrbits + i, or operation·batchOrbits + i, for its orbit i.
type batch[T block.Float] struct {
	lo, hi              int
	bySlot, byOperation block.Matrix[T]
	// points are those of the orbits, and rows theirs in byOperation.
	points, rows []int32
	zeros, ones  []T
}

// wide views a batch's matrix with one row for each slot or operation.
func wide[T block.Float](m block.Matrix[T]) block.Matrix[T] {
	return block.View(m.Data, m.Rows/batchOrbits, batchOrbits*m.Stride)
}

func (p packing[T]) eachBatch(columns int, visit func(b *batch[T])) {
	order := p.group.Order()
	p.space.For(func(w *block.Worker) {
		b := &batch[T]{bySlot: block.New[T](order*batchOrbits, columns), byOperation: block.New[T](order*batchOrbits, columns)}
		b.zeros, b.ones = make([]T, b.byOperation.Stride), slices.Repeat([]T{1}, b.byOperation.Stride)
		for row := range order * batchOrbits {
			b.rows = append(b.rows, int32(row%order*batchOrbits+row/order))
		}
		for b.lo = w.Lo; b.lo < w.Hi; b.lo = b.hi {
			b.hi = min(b.lo+batchOrbits, w.Hi)
			b.points = p.orbits.Points(b.lo, b.hi)
			visit(b)
		}
	})
}

func (p packing[T]) pack(out block.Matrix[T], x optimize.Frame[T]) {
	table, segments := p.table(1), p.segments(x)
	p.eachBatch(out.Cols, func(b *batch[T]) {
		for _, s := range segments {
			copyRows(b.bySlot.Slice(s.slot*batchOrbits, b.bySlot.Rows), s.Slice(b.lo, b.hi), b.hi-b.lo, s.Cols)
		}
		block.Product(wide(b.byOperation), table, wide(b.bySlot), 0)
		block.MixRows(out, b.zeros, out, b.ones, b.byOperation, b.points, b.rows)
		for i, weight := range p.weights[b.lo:b.hi] {
			if weight == 1 {
				continue
			}
			for _, point := range p.orbits.Of(b.lo + i) { // several operations lead to each of these
				clear(out.Row(int(point)))
			}
			for g, point := range p.orbits.Of(b.lo + i) {
				block.Combine(out.Row(int(point)), 1, out.Row(int(point)), weight, b.byOperation.Row(g*batchOrbits+i))
			}
		}
	})
}

func (p packing[T]) unpack(x optimize.Frame[T], in block.Matrix[T]) {
	table, segments := p.table(0).Transposed(), p.segments(x)
	p.eachBatch(in.Cols, func(b *batch[T]) {
		block.MixRows(b.byOperation, b.zeros, b.byOperation, b.ones, in, b.rows[:len(b.points)], b.points)
		for i, weight := range p.weights[b.lo:b.hi] {
			for row := i; weight != 1 && row < b.byOperation.Rows; row += batchOrbits {
				block.Combine(b.byOperation.Row(row), weight, b.byOperation.Row(row), 0, b.zeros)
			}
		}
		block.Product(wide(b.bySlot), table, wide(b.byOperation), 0)
		for _, s := range segments {
			copyRows(s.Slice(b.lo, b.hi), b.bySlot.Slice(s.slot*batchOrbits, b.bySlot.Rows), b.hi-b.lo, s.Cols)
		}
	})
}

func copyRows[T block.Float](to, from block.Matrix[T], rows, cols int) {
	for i := range rows {
		copy(to.Data[i*to.Stride:][:cols], from.Data[i*from.Stride:])
	}
}

// onGrid is an operator on one spin's packed columns.
type onGrid[T block.Float] func(spin int, in block.Matrix[T]) block.Matrix[T]

// through sets out to the operator's action on in. They may be the same.
func (m *Model[T]) through(sectors []Sector, out, in optimize.Frame[T], operator onGrid[T]) {
	for spin := range m.Spins() {
		p := packing[T]{Wedge: m.Wedge, sectors: sectors, spin: spin}
		columns := p.columns(in)
		if columns == 0 {
			continue
		}
		packed := m.wholeBlock(0, columns)
		p.pack(packed, in)
		p.unpack(out, operator(spin, packed))
	}
}

// wholeBlock is one of the model's scratch matrices on the whole grid.
func (m *Model[T]) wholeBlock(which, columns int) block.Matrix[T] {
	if m.scratch[which].Stride != block.StrideFor[T](columns) {
		m.scratch[which] = block.New[T](m.Grid.Rows, columns)
	}
	return m.scratch[which].Columns(0, columns)
}

// Release lets go of the packed columns.
func (m *Model[T]) Release() { m.scratch = [2]block.Matrix[T]{} }
