package block

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var awkward = []int{1, 3, 4, 7, 8, 15, 17, 24, 33, 40, 50, 70, 97, 120, 131, 200}

const guard = 12345

// guarded is a random matrix from New inside a larger buffer, so that a stray write shows.
func guarded[T Float](rng *rand.Rand, rows, cols int) (m Matrix[T], buffer []T) {
	const margin = 64
	m = New[T](rows, cols)
	buffer = slices.Repeat([]T{guard}, len(m.Data)+2*margin)
	m.Data = buffer[margin : margin+len(m.Data)]
	clear(m.Data)
	for i := range rows {
		for j := range cols {
			m.Set(i, j, T(rng.NormFloat64()))
		}
	}
	return m, buffer
}

func useKernel(t testing.TB, name string) {
	t.Helper()
	active = available[indexOf(name)]
	t.Cleanup(func() { active = available[0] })
}

// matchesTwin runs a seeded case, which returns every buffer it may have written, on each instruction set.
func matchesTwin[T Float](t *testing.T, run func(rng *rand.Rand, cols int) []T) {
	tolerance := map[int]float64{4: 2e-4, 8: 1e-12}[SizeOf[T]()]
	if len(available) == 1 {
		t.Skip("this processor has no vector kernels")
	}
	for _, name := range Kernels()[:len(available)-1] {
		t.Run(name, func(t *testing.T) {
			for _, cols := range awkward {
				useKernel(t, "go")
				want := run(rand.New(rand.NewPCG(1, uint64(cols))), cols)
				useKernel(t, name)
				for i, got := range run(rand.New(rand.NewPCG(1, uint64(cols))), cols) {
					if !(math.Abs(float64(got-want[i])) <= tolerance) {
						t.Fatalf("%d columns: value %d is %v, the twin has %v", cols, i, got, want[i])
					}
				}
			}
		})
	}
}

func productCase[T Float](rng *rand.Rand, cols int) (all []T) {
	for _, form := range []Form{0, Accumulate, TransposeA, TransposeA | Accumulate} {
		rows, depth := awkward[rng.IntN(len(awkward))], awkward[rng.IntN(len(awkward))]
		a, _ := guarded[T](rng, rows, depth)
		if form&TransposeA != 0 {
			a = a.Transposed()
		}
		b, _ := guarded[T](rng, depth, cols)
		c, buffer := guarded[T](rng, rows, cols)
		Product(c, a, b, form)
		all = append(all, buffer...)
	}
	return all
}

func randomRows(rng *rand.Rand, count, limit int) []int32 {
	rows := make([]int32, count)
	for i := range rows {
		rows[i] = rng.Int32N(int32(limit))
	}
	return rows
}

func stencilCase[T Float](rng *rand.Rand, cols int) []T {
	const points, tiles = 75, 9
	reach := 1 + rng.IntN(8)
	in, _ := guarded[T](rng, points, cols)
	out, buffer := guarded[T](rng, tiles*TilePoints, cols)
	factors, _ := guarded[T](rng, 2, 2*points)
	entry, outputs := TileEntry(reach), rng.Perm(out.Rows)
	table := Tiles(randomRows(rng, (tiles+TilesAhead)*entry, points+1))[:tiles*entry]
	for i, row := range outputs {
		own := table[i/TilePoints*entry+1:]
		if own[i%TilePoints] = int32(row); rng.IntN(4) == 0 {
			own[i%TilePoints] = own[0]
		}
	}
	stencil := Stencil[T]{Reach: reach, Weights: factors.Row(0)}
	stencil.Apply(table, out, in, in.Slice(4, points), factors.Row(1))
	stencil.Apply(table, out, in, out, factors.Row(1))
	return buffer
}

func streamCase[T Float](rng *rand.Rand, cols int) []T {
	const rows = 40 // enough for Filter to look ahead
	x, xBuffer := guarded[T](rng, rows, cols)
	y, yBuffer := guarded[T](rng, rows, cols)
	out, outBuffer := guarded[T](rng, rows, cols)
	dots, dotBuffer := guarded[T](rng, 1, rows)
	Combine(out.Row(1), 0.3, x.Row(2), -1.7, y.Row(3))
	Multiply(out.Row(2), y.Row(4))
	DivideShifted(out.Row(3), y.Row(5), 7)
	for first, form := range []Form{0, Accumulate} {
		lines := func(m Matrix[T], step int) Lines[T] {
			return Lines[T]{Data: m.Data, First: (20 + 4*first) * m.Stride, Step: step * m.Stride}
		}
		LineProducts(lines(out, 1), -0.4, lines(x, -1), lines(y, 2), 3, x.Padded().Cols, form)
	}
	RowDots(dots.Row(0), x.Data, y.Data, x.Stride)
	MixRows(out, y.Flat(0, 1), x, y.Flat(1, 2), y, randomRows(rng, 5, rows), randomRows(rng, 5, rows))
	BlendRows(out.Slice(30, 37), dots.Row(0), out.Slice(30, 37), dots.Row(0)[9:], y)
	var points, lines []int32
	for _, p := range rng.Perm(rows) {
		points, lines = append(points, int32(p)), append(lines, int32(p/2))
	}
	for _, backward := range []bool{false, true} {
		Filter(out, out, x, Scaled[T](0.5, y), points, lines, randomRows(rng, rows, rows/FilterRows), backward)
	}
	Rotate(y.Data, y.Stride, []T{0.6, 0.8, -0.8, 0.28, -0.96, 0.96})
	return slices.Concat(xBuffer, yBuffer, outBuffer, dotBuffer, []T{T(Dot(x.All(), y.All(), make([]T, 3)) / 100)})
}

func TestProductMatchesTwin(t *testing.T) {
	matchesTwin(t, productCase[float32])
	matchesTwin(t, productCase[float64])
}

func TestStencilMatchesTwin(t *testing.T) {
	matchesTwin(t, stencilCase[float32])
	matchesTwin(t, stencilCase[float64])
}

func TestStreamsMatchTwin(t *testing.T) {
	matchesTwin(t, streamCase[float32])
	matchesTwin(t, streamCase[float64])
}

func vv10Case[T Float](rng *rand.Rand, count int) []T {
	points := make([]VV10Point, count+1)
	for i := range len(points) * len(VV10Point{}) {
		points[i%len(points)][i/len(points)] = 0.5 + rng.Float64()
	}
	var other [len(VV10Point{})]T
	Convert(other[:], points[count][:])
	sums := NewVV10Points[T](points[:count]).Sums(&other)
	return sums[:]
}

func TestVV10MatchesTwin(t *testing.T) {
	matchesTwin(t, vv10Case[float32])
	matchesTwin(t, vv10Case[float64])
}

func TestUnknownKernelIsRefused(t *testing.T) {
	if err := CheckKernel("sse"); err == nil {
		t.Fatal("no error")
	}
}

func TestOperationsMatchTheirDefinition(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 5))
	for op := OpAdd; op <= OpErf; op++ {
		x, y, z := &Operand{Values: make([]float64, 64)}, &Operand{Values: slices.Repeat([]float64{0.3}, LaneGroup), Uniform: true}, &Operand{Values: make([]float64, 64)}
		for i := range x.Values {
			x.Values[i], z.Values[i] = rng.NormFloat64()*float64(i), 10+rng.Float64()
			if op == OpSqrt || op == OpLog {
				x.Values[i] = math.Exp(x.Values[i])
			}
		}
		out := make([]float64, 64)
		op.Apply(out, x, y, z)
		for i, got := range out {
			if want := op.Of(x.Values[i], 0.3, z.Values[i]); !(math.Abs(got-want) <= 2e-15*math.Abs(want)+2e-15*min(math.Abs(want), 1)) {
				t.Fatalf("operation %d of %g gives %.17g, want %.17g", op, x.Values[i], got, want)
			}
		}
	}
}
