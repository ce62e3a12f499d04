package grid

import (
	"slices"

	"ksdft/internal/block"
	"ksdft/internal/parallel"
)

// Points are numbered brick by brick. A whole brick is one chunk, so that a chunk is compact: its stencil has few
// neighbours, and few atoms reach it. What the domain's edge leaves of other bricks is pooled into chunks between them.
var brick = [3]int{4, 4, block.ChunkRows / 16}

// slabBricks is the thickness in y of the slabs that come one after another, so that the planes in x which a stencil spans stay in cache.
const slabBricks = 4

// pending marks the local points until they have their numbers.
func (g *Grid) pending() int32 { return int32(-1 - g.Team.Rank()) }

func (g *Grid) numberPoints(runs []Run) {
	g.runs, g.bundles = runs, newBundles(runs, g.Size)
	// A sheet is the bricks of one slab with one x. Threads find their cells, which are then put in order.
	slab, across := slabBricks*brick[1], (g.Size[0]+brick[0]-1)/brick[0]
	sheets := make([][][]Cell, (g.Size[1]+slab-1)/slab*across)
	g.Team.Each(len(sheets), func(_, sheet int) {
		x, slabStart := sheet%across*brick[0], sheet/across*slab
		cells := make([]Cell, 0, brick[0]*slab*g.Size[2])
		for y := slabStart; y < min(slabStart+slab, g.Size[1]); y += brick[1] {
			for z := 0; z < g.Size[2]; z += brick[2] {
				first := len(cells)
				cells = g.appendBrick(cells, x, y, z)
				sheets[sheet] = append(sheets[sheet], cells[first:])
			}
		}
	})
	g.Cells = make([]Cell, 0, g.Rows)
	var pooled []Cell
	for _, own := range slices.Concat(sheets...) {
		if len(own) == block.ChunkRows {
			g.Cells = append(g.Cells, own...)
		} else if pooled = append(pooled, own...); len(pooled) >= block.ChunkRows {
			g.Cells = append(g.Cells, pooled[:block.ChunkRows]...)
			pooled = slices.Delete(pooled, 0, block.ChunkRows)
		}
	}
	g.Cells = append(g.Cells, pooled...)
	g.For(func(w *block.Worker) {
		for p := w.Lo; p < w.Hi; p++ {
			g.numbers[g.offsetOf(p)] = int32(p)
		}
	})
}

// appendBrick adds the local cells of the brick with a corner.
func (g *Grid) appendBrick(cells []Cell, x0, y0, z0 int) []Cell {
	pending := g.pending()
	for x := x0; x < min(x0+brick[0], g.Size[0]); x++ {
		for y := y0; y < min(y0+brick[1], g.Size[1]); y++ {
			for dz, number := range g.numbers[g.offset(x, y, z0):][:min(brick[2], g.Size[2]-z0)] {
				if number == pending {
					cells = append(cells, Cell{int16(x), int16(y), int16(z0 + dz)})
				}
			}
		}
	}
	return cells
}

// tiling has the stencil's tiles for some points, by chunk and axis.
type tiling struct {
	points int
	chunks [][3]block.Tiles
}

// of is for so many points from lo on.
func (t *tiling) of(lo, points, axis int) block.Tiles {
	if lo%block.ChunkRows != 0 || points != min(block.ChunkRows, t.points-lo) {
		panic("grid: a stencil takes one whole chunk")
	}
	return t.chunks[lo/block.ChunkRows][axis]
}

// newTiling is for the points at some cells, which have the first rows. rowOf takes an entry of numbers to a row.
func (g *Grid) newTiling(cells []Cell, rowOf func(number int32) int32) *tiling {
	count, entry := (len(cells)+block.ChunkRows-1)/block.ChunkRows, block.TileEntry(g.Order/2)
	t := &tiling{points: len(cells), chunks: make([][3]block.Tiles, count)}
	parts := g.Team.Threads()
	g.Team.Each(3*parts, func(_, item int) {
		axis := item % 3
		first, end := parallel.Share(count, parts, item/3)
		const usualTiles = 1.25 * block.ChunkRows / block.TilePoints // in a chunk
		table, starts := make([]int32, 0, ((end-first)*usualTiles+block.TilesAhead)*entry), []int{0}
		for chunk := first; chunk < end; chunk++ {
			lo := chunk * block.ChunkRows
			table = g.appendTiles(table, axis, cells[lo:min(lo+block.ChunkRows, len(cells))], int32(lo), rowOf)
			starts = append(starts, len(table))
		}
		table = slices.Grow(table, block.TilesAhead*entry)
		for k := range end - first {
			t.chunks[first+k][axis] = table[starts[k]:starts[k+1]]
		}
	})
	return t
}

// appendTiles covers the cells of a chunk, whose rows start at lo.
func (g *Grid) appendTiles(table []int32, axis int, cells []Cell, lo int32, rowOf func(int32) int32) []int32 {
	reach, stride, firstOfAxis := g.Order/2, g.strides[axis], 0
	for _, side := range g.Size[:axis] {
		firstOfAxis += side
	}
	var covered [block.ChunkRows]bool
	for first, c := range cells {
		if covered[first] {
			continue
		}
		start := len(table)
		table = append(table, make([]int32, block.TileEntry(reach))...)
		outputs, inputs := table[start+1:][:block.TilePoints], table[start+1+block.TilePoints:]
		table[start] = int32((firstOfAxis + int(c[axis])) * block.TileWeightCount(reach))
		offset, toEdge := g.offset(int(c[0]), int(c[1]), int(c[2]))-reach*stride, g.Size[axis]-1-int(c[axis])
		for k := range inputs { // beyond the margin they repeat its last cell, which is outside too
			inputs[k] = rowOf(g.numbers[offset+min(k, toEdge+2*reach)*stride])
		}
		for k, row := range inputs[reach:][:block.TilePoints] {
			outputs[k] = int32(first)
			if own := row - lo; own >= 0 && int(own) < len(cells) && !covered[own] {
				outputs[k], covered[own] = own, true
			}
		}
	}
	return table
}
