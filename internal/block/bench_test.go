package block

import (
	"fmt"
	"testing"

	"ksdft/internal/parallel"
)

func filled[T Float](rows, cols int) Matrix[T] {
	m := New[T](rows, cols)
	for i := range rows {
		for j := range cols {
			m.Set(i, j, T((i+3*j)%17-8))
		}
	}
	return m
}

// BenchmarkTall times the two tall products on the shapes that bench/kernels.py gives OpenBLAS.
func BenchmarkTall(b *testing.B) {
	b.Run("float64", benchmarkTall[float64])
	b.Run("float32", benchmarkTall[float32])
}

func benchmarkTall[T Float](b *testing.B) {
	const rows = 200_000
	space := NewSpace(rows, parallel.NewTeam(2))
	for _, n := range []int{15, 120, 240} {
		x, y, m := filled[T](rows, n), filled[T](rows, n), filled[float64](n, n)
		measure := func(name string, product func()) {
			b.Run(fmt.Sprintf("%s/%d", name, n), func(b *testing.B) {
				for b.Loop() {
					product()
				}
				b.ReportMetric(2*rows*float64(n*n*b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
			})
		}
		measure("AtB", func() { Gram(space, x, y) })
		measure("AM", func() { Times(space, y, x, m, 0) })
	}
}

// BenchmarkBandwidth times y = 2x on arrays far larger than the cache: the traffic of an ideal stencil.
func BenchmarkBandwidth(b *testing.B) {
	const rows, cols = 400_000, 120
	space := NewSpace(rows, parallel.NewTeam(2))
	x, y := filled[float64](rows, cols), filled[float64](rows, cols)
	b.SetBytes(2 * 8 * rows * cols)
	for b.Loop() {
		space.For(func(w *Worker) { Combine(y.Flat(w.Lo, w.Hi), 1, x.Flat(w.Lo, w.Hi), 1, x.Flat(w.Lo, w.Hi)) })
	}
}
