package block

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"unsafe"
)

type (
	productKernel func(c, a, b unsafe.Pointer, tiles, depth, cStride, aRowStride, aDepthStride, bStride, last, accumulate int)
	stencilKernel func(out, in, centre, table, diagonal, weights unsafe.Pointer, tiles, strips, middle, entry, ahead, stride, last int)
)

// tileKernels keep a tile in registers. Entry i of each list is i+1 vectors wide, of
// which the last starts so many bytes into the row, and may overlap the one before.
type tileKernels struct {
	lanes              int
	product4, product1 []productKernel
	stencil            []stencilKernel
}

// streamKernels loop over any number of vectors.
type streamKernels struct {
	lanes                    int
	combine                  func(out, x, y unsafe.Pointer, vectors, a, b int)
	multiply                 func(x, y unsafe.Pointer, vectors int)
	setProducts, addProducts func(out, x, y unsafe.Pointer, lines, vectors, outStep, xStep, yStep, ahead, a int)
	rowDots                  func(out, x, y unsafe.Pointer, rows, vectors int)
	mixRows                  func(out, x, y, a, b, targets, sources unsafe.Pointer, count, vectors, stride int)
	blendRows                func(out, a, x, b, y unsafe.Pointer, rows, vectors int)
	vv10                     func(sums, own, others unsafe.Pointer, vectors int)
	divide                   func(x, y unsafe.Pointer, vectors, a int)
	filter, transposedFilter func(out, in, states, coefficients, points, lines, cells unsafe.Pointer, count, step, vectors, stride, ahead int)
	rotate                   func(rows, rotations unsafe.Pointer, count, vectors int)
	fetch                    func(first unsafe.Pointer, lines int)
	// elementwise is by Operation, in double precision only.
	elementwise []laneKernel
}

// kernels is one instruction set at one precision. Rows too short for it go to the Go twins.
type kernels struct {
	tiles   []*tileKernels // widest vectors first
	streams *streamKernels
}

type instructionSet struct {
	name           string
	single, double kernels
}

var (
	// available lists what this processor runs, fastest first.
	available = append(nativeSets(), instructionSet{name: "go"})
	// active is chosen once, as the processor is. KSDFT_KERNEL may name another than the fastest.
	active = available[max(indexOf(os.Getenv(KernelVariable)), 0)]
)

func kernelsFor[T Float]() *kernels {
	if SizeOf[T]() == 4 {
		return &active.single
	}
	return &active.double
}

// tilesFor returns the kernels with the widest vectors that fit so many columns, or nil.
func tilesFor[T Float](cols int) *tileKernels {
	for _, tiles := range kernelsFor[T]().tiles {
		if cols >= tiles.lanes {
			return tiles
		}
	}
	return nil
}

// strip is the size of the next tile of at most limit vectors, with cols columns to go. For a
// limit over 2, a partial vector never stands alone, so tiles do not overlap each other.
func (t *tileKernels) strip(cols, limit int) (vectors, width int) {
	vectors = evenPart((cols+t.lanes-1)/t.lanes, limit)
	return vectors, min(vectors*t.lanes, cols)
}

// widest is the vectors in a product's tile. Narrow ones follow a triangle's edge more closely.
func (t *tileKernels) widest(form Form) int {
	if form&(UpperB|UpperC) != 0 {
		return 3
	}
	return len(t.product4)
}

// Kernel names the instruction set in use.
func Kernel() string { return active.name }

// Kernels names the instruction sets that this processor runs, fastest first.
func Kernels() []string {
	var names []string
	for _, set := range available {
		names = append(names, set.name)
	}
	return names
}

// KernelVariable is the environment's.
const KernelVariable = "KSDFT_KERNEL"

func indexOf(name string) int {
	return slices.IndexFunc(available, func(set instructionSet) bool { return strings.EqualFold(set.name, name) })
}

// CheckKernel refuses the name of an instruction set that this processor lacks. An empty one leaves the choice open.
func CheckKernel(name string) error {
	if name == "" || indexOf(name) >= 0 {
		return nil
	}
	return fmt.Errorf("kernel %q does not run on this processor; it has %s", name, strings.Join(Kernels(), ", "))
}

// evenPart is the size of the first part when n is cut evenly into the fewest
// parts of at most limit. It avoids a last tile that is narrow and slow.
func evenPart(n, limit int) int {
	parts := (n + limit - 1) / limit
	return (n + parts - 1) / parts
}

func pointer[T Float | int32](values []T) unsafe.Pointer { return unsafe.Pointer(&values[0]) }
