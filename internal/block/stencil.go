package block

import "slices"

// Stencil is a star-shaped operator on the rows of a matrix, with an arm along each of three axes.
type Stencil[T Float] struct {
	// Reach is the points on each side.
	Reach int
	// Neighbours has, for each point and axis, the place of the arm's first weight in Weights, and then
	// 2·Reach row numbers from 0 to the matrix's zero row. They are not checked.
	Neighbours []int32
	Weights    []T
}

// Apply sets row i of out to diagonal[i]·centre[i] + Σ weight·in[neighbour], over some arms of point lo+i.
// The matrices have the same stride, and centre may be out.
func (s Stencil[T]) Apply(out, in, centre Matrix[T], diagonal []T, lo, firstAxis, axes int) {
	if out.Rows == 0 {
		return
	}
	arm, cols := 2*s.Reach+1, commonWidth(in, out, centre)
	neighbours := s.Neighbours[(3*lo+firstAxis)*arm : 3*(lo+out.Rows)*arm]
	_, _, _, _ = out.At(out.Rows-1, cols-1), centre.At(out.Rows-1, cols-1), in.At(in.Rows, cols-1), diagonal[out.Rows-1]
	tiles, size := tilesFor[T](cols), SizeOf[T]()
	if tiles == nil {
		for i := range out.Rows {
			row := out.Padded().Row(i)
			Combine(row, float64(diagonal[i]), centre.Padded().Row(i), 0, centre.Padded().Row(i))
			for entries := range slices.Chunk(neighbours[3*i*arm:][:axes*arm], arm) {
				for k, neighbour := range entries[1:] {
					Combine(row, 1, row, float64(s.Weights[int(entries[0])+k]), in.Padded().Row(int(neighbour)))
				}
			}
		}
		return
	}
	// Each group of points takes all its strips while its neighbours are in cache.
	const group = 32
	for p := 0; p < out.Rows; p += group {
		for j := 0; j < cols; {
			vectors, strip := tiles.strip(cols-j, len(tiles.stencil))
			tiles.stencil[vectors-1](pointer(out.Data[p*out.Stride+j:]), pointer(in.Data[j:]), pointer(centre.Data[p*in.Stride+j:]),
				pointer(neighbours[3*p*arm:]), pointer(diagonal[p:]), pointer(s.Weights),
				min(group, out.Rows-p), axes, s.Reach, 4*(3-axes)*arm, in.Stride*size, (strip-tiles.lanes)*size)
			j += strip
		}
	}
}
