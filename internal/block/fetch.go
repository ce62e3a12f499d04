package block

import "unsafe"

// A pass over tall matrices would wait for memory at the start of each chunk, and leave
// memory idle during the chunk's product. So the product fetches the next chunk as it goes.

// fetcher holds memory that will be wanted soon.
type fetcher struct {
	wanted [][]byte
	// perTile is the bytes of each to ask for with one tile of a product.
	perTile int
}

// leastFetchedRow is in bytes. With shorter rows a product is too quick to hide anything.
const leastFetchedRow = 128

// Expect notes that the worker's next chunk, from row next on, is wanted of each matrix. ChunkProduct fetches it.
func Expect[T Float](w *Worker, next int, matrices ...Matrix[T]) {
	for _, m := range matrices {
		if end := min(next+ChunkRows, w.Hi); next < end && m.Stride*SizeOf[T]() >= leastFetchedRow {
			w.fetcher.wanted = append(w.fetcher.wanted, Bytes(m.Flat(next, end)))
		}
	}
}

// ChunkProduct is Product, and fetches what the worker expects.
func ChunkProduct[T Float](w *Worker, c, a, b Matrix[T], form Form) {
	f := &w.fetcher
	if tiles := tilesFor[T](c.Cols); tiles != nil && len(f.wanted) > 0 {
		_, width := tiles.strip(c.Cols, tiles.widest(form))
		count := max(c.Rows/tileRows, 1) * ((c.Cols + width - 1) / width)
		if form&UpperC != 0 {
			count = (count + 1) / 2
		}
		f.perTile = roundUp(len(f.wanted[0])/count+1, cacheLine)
		product(c, a, b, form, f)
	} else {
		Product(c, a, b, form)
	}
	clear(f.wanted)
	f.wanted = f.wanted[:0]
}

// advance asks for the share of so many tiles.
func (f *fetcher) advance(tiles int) {
	for i, rest := range f.wanted {
		if n := min(tiles*f.perTile, len(rest)); n >= cacheLine {
			active.double.streams.fetch(unsafe.Pointer(&rest[0]), n/cacheLine)
			f.wanted[i] = rest[n:]
		}
	}
}
