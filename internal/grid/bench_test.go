package grid

import (
	"fmt"
	"slices"
	"testing"

	"ksdft/internal/block"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
)

// BenchmarkOperators times the stencil and the smoother on 200,000 points. The
// bytes are the least possible: one block read and one written.
func BenchmarkOperators(b *testing.B) {
	b.Run("float64", benchmarkOperators[float64])
	b.Run("float32", benchmarkOperators[float32])
}

func benchmarkOperators[T block.Float](b *testing.B) {
	shape, err := NewShape([]molecule.Vector{{}}, 0.35, 12.7)
	if err != nil {
		b.Fatal(err)
	}
	g, err := New(shape, 12, parallel.NewTeam(2))
	if err != nil {
		b.Fatal(err)
	}
	for _, n := range []int{15, 120, 240} {
		in, out := block.New[T](g.Rows, n), block.New[T](g.Rows, n)
		for p := range g.Rows {
			for j := range n {
				in.Set(p, j, T(p%7+j))
			}
		}
		operator, smoother := NewSchroedinger[T](g), NewSmoother[T](g, slices.Repeat([]float64{1.5}, n), 2)
		measure := func(name string, apply func()) {
			b.Run(fmt.Sprintf("%s/%d", name, n), func(b *testing.B) {
				b.SetBytes(int64(2 * g.Rows * n * block.SizeOf[T]()))
				apply()
				for b.Loop() {
					apply()
				}
			})
		}
		measure("stencil", func() {
			apply := operator.On(in)
			g.For(func(w *block.Worker) {
				for lo, hi := range w.Chunks() {
					apply(out.Slice(lo, hi), lo)
				}
			})
		})
		measure("smoother", func() { smoother.Apply(out, in) })
	}
}
