package block

import "slices"

// TilePoints is how many points in a line share the loads of their neighbours.
const TilePoints = 4

// Tiles cover some rows of a matrix with short lines, for a stencil along one axis. The entry of each has:
//
//   - the place of its first weight;
//   - the rows of its TilePoints outputs. One that is not wanted repeats the first;
//   - the rows of its inputs, from reach points before the first output to as many after the last. They may be the zero row.
//
// The rows are not checked. The slice's capacity must hold TilesAhead more entries, whose inputs are prefetched.
type Tiles []int32

// TilesAhead is the most that a stencil looks ahead.
const TilesAhead = 32

// aheadBytes is how far a stencil looks ahead, in bytes of one input from each tile. That covers the memory's latency.
const aheadBytes = 768

// TileEntry is the length of one.
func TileEntry(reach int) int { return 1 + 2*TilePoints + 2*reach }

// TileWeightCount is how many weights a tile has.
func TileWeightCount(reach int) int { return TilePoints * (2*reach + 1) }

// EachTileWeight visits a tile's weights in their order. One is that of the input so many steps from an output.
func EachTileWeight(reach int, visit func(output, step int)) {
	for input := -reach; input < TilePoints+reach; input++ {
		for output := max(input-reach, 0); output <= min(input+reach, TilePoints-1); output++ {
			visit(output, input-output)
		}
	}
}

// Stencil is an operator along one axis, on the rows of a matrix.
type Stencil[T Float] struct {
	// Reach is the points on each side.
	Reach   int
	Weights []T
}

// Apply sets row i of out to diagonal[i]·centre[i] + Σ weight·in[input], for each output i of the tiles.
// The matrices have the same stride, and centre may be out.
func (s Stencil[T]) Apply(tiles Tiles, out, in, centre Matrix[T], diagonal []T) {
	entry, cols := TileEntry(s.Reach), commonWidth(in, out, centre)
	_, _, _, _ = out.At(out.Rows-1, cols-1), centre.At(out.Rows-1, cols-1), in.At(in.Rows, cols-1), diagonal[out.Rows-1]
	_ = tiles[:len(tiles)+TilesAhead*entry]
	kernels, size := tilesFor[T](cols), SizeOf[T]()
	if kernels == nil {
		s.applyTwin(tiles, out.Padded(), in.Padded(), centre.Padded(), diagonal)
		return
	}
	for j := 0; j < cols; {
		vectors, width := kernels.strip(cols-j, len(kernels.stencil))
		strips := 1
		for ; j+strips*width < cols; strips++ {
			if _, next := kernels.strip(cols-j-strips*width, len(kernels.stencil)); next != width {
				break
			}
		}
		kernels.stencil[vectors-1](pointer(out.Data[j:]), pointer(in.Data[j:]), pointer(centre.Data[j:]), pointer(tiles), pointer(diagonal), pointer(s.Weights),
			len(tiles)/entry, strips, 2*s.Reach+2-TilePoints, 4*entry, 4*entry*min(aheadBytes/(in.Stride*size)+1, TilesAhead), in.Stride*size, (width-kernels.lanes)*size)
		j += strips * width
	}
}

func (s Stencil[T]) applyTwin(tiles Tiles, out, in, centre Matrix[T], diagonal []T) {
	for entry := range slices.Chunk(tiles, TileEntry(s.Reach)) {
		weights, outputs, inputs := s.Weights[entry[0]:], entry[1:][:TilePoints], entry[1+TilePoints:]
		isWanted := func(output int) bool { return output == 0 || outputs[output] != outputs[0] }
		for output, row := range outputs {
			if isWanted(output) {
				Combine(out.Row(int(row)), float64(diagonal[row]), centre.Row(int(row)), 0, centre.Row(int(row)))
			}
		}
		EachTileWeight(s.Reach, func(output, step int) {
			if row := out.Row(int(outputs[output])); isWanted(output) {
				Combine(row, 1, row, float64(weights[0]), in.Row(int(inputs[s.Reach+output+step])))
			}
			weights = weights[1:]
		})
	}
}
