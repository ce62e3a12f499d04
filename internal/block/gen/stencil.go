package main

import "fmt"

// A stencil's tile is so many points in a line. Its entry in the table has the place of its weights, then its outputs and its inputs.
const (
	tilePoints  = 4
	indexBytes  = 4
	firstOutput = indexBytes
	firstInput  = firstOutput + tilePoints*indexBytes
)

// stencil loads each input once for all the outputs of its tile. A tile takes all its strips in turn, so that rows are read in order.
// The pointers out, in and centre are those of the first strip. middle counts the inputs that reach every output.
func (e emitter) stencil(vectors int) string {
	return e.function(fmt.Sprintf("Stencil%d", vectors), "out in centre table diagonal weights", "tiles strips middle entry ahead stride last", func() {
		s := stencilTile{
			emitter: e,
			vectors: vectors,
			table:   e.Argument("table"),
			ahead:   e.Argument("ahead"),
			stride:  e.Argument("stride"),
			column:  e.columns(vectors),
		}
		e.repeat("tiles", func() {
			s.in = e.Argument("in")
			s.offset = e.Constant(0)
			e.repeat("strips", s.strip)
			e.Add(s.table, e.Argument("entry"))
		})
	})
}

// stencilTile has the registers that a tile's strips share.
type stencilTile struct {
	emitter
	vectors              int
	table, ahead, stride scalar
	// offset is the strip's first byte in a row, and in the input there.
	offset, in scalar
	column     func(row scalar, j int) address
}

// outputRow is the strip of one output, in the matrix of an argument.
func (s *stencilTile) outputRow(matrix string, i int) scalar {
	row := s.row(s.Argument(matrix), s.stride, at(s.table, firstOutput+i*indexBytes))
	s.Add(row, s.offset)
	return row
}

// element is an argument's value whose index is in the table.
func (s *stencilTile) element(array string, index int) scalar {
	return s.row(s.Argument(array), s.Constant(s.elementBytes), at(s.table, index))
}

func (s *stencilTile) strip() {
	var sums [tilePoints][]vector
	for i := range sums {
		s.Scope(func() {
			diagonal, centre := s.element("diagonal", firstOutput+i*indexBytes), s.outputRow("centre", i)
			for j := range s.vectors {
				sums[i] = append(sums[i], s.Broadcast(at(diagonal, 0)))
				s.MultiplyFrom(sums[i][j], s.column(centre, j))
			}
		})
	}
	s.Scope(func() {
		weights, input := s.element("weights", 0), s.Copy(s.table)
		for k := 1; k < tilePoints; k++ {
			s.addInput(sums[:k], input, weights)
		}
		s.JumpIfZero(s.Argument("middle"), "last_inputs")
		s.repeat("middle", func() { s.addInput(sums[:], input, weights) })
		s.Label("last_inputs")
		for k := 1; k < tilePoints; k++ {
			s.addInput(sums[k:], input, weights)
		}
	})
	for i := tilePoints - 1; i >= 0; i-- { // an output that is not wanted has the first one's row
		s.Scope(func() {
			out := s.outputRow("out", i)
			for j, sum := range sums[i] {
				s.Store(s.column(out, j), sum)
			}
		})
	}
	s.AddConstant(s.offset, s.vectors*s.vectorBytes)
	s.AddConstant(s.in, s.vectors*s.vectorBytes)
}

// addInput adds the next input to some outputs, and prefetches that of a tile further on.
func (s *stencilTile) addInput(outputs [][]vector, input, weights scalar) {
	s.Scope(func() {
		row := s.row(s.in, s.stride, at(input, firstInput))
		ahead := s.row(s.in, s.stride, address{base: input, index: s.ahead, offset: firstInput})
		values := make([]vector, s.vectors)
		for j := range values {
			values[j] = s.Load(s.column(row, j))
			if j*s.vectorBytes%64 == 0 {
				s.PrefetchOuter(at(ahead, j*s.vectorBytes))
			}
		}
		for i, sums := range outputs {
			weight := s.Broadcast(at(weights, i*s.elementBytes))
			for j, sum := range sums {
				s.MultiplyAdd(sum, weight, values[j])
			}
			s.Release(weight)
		}
		s.Release(values...)
	})
	s.AddConstant(input, indexBytes)
	s.AddConstant(weights, len(outputs)*s.elementBytes)
}
