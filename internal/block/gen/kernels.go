package main

import (
	"fmt"
	"strings"
)

// emitter writes the kernels of one target. Their contracts are those of the
// Go twins in package block. Strides are in bytes, and every count is positive.
type emitter struct {
	machine
	target
	stubs *strings.Builder
}

// all emits every kernel and returns the Go table that lists them.
func (e emitter) all() string {
	var tall, single, stencil []string
	for vectors := 1; vectors <= e.tileVectors; vectors++ {
		tall = append(tall, e.product(4, vectors))
		single = append(single, e.product(1, vectors))
		stencil = append(stencil, e.stencil(vectors))
	}
	list := func(names []string) string { return "{\n" + strings.Join(names, ",\n") + ",\n}" }
	table := fmt.Sprintf("var %s = tileKernels{\nlanes: %d,\nproduct4: []productKernel%s,\nproduct1: []productKernel%s,\nstencil: []stencilKernel%s,\n}\n\n",
		e.name("Tiles"), e.vectorBytes/e.elementBytes, list(tall), list(single), list(stencil))
	if e.streaming {
		table += fmt.Sprintf("var %s = streamKernels{\nlanes: %d,\ncombine: %s,\nmultiply: %s,\nsetProducts: %s,\naddProducts: %s,\nrowDots: %s,\nmixRows: %s,\nblendRows: %s,\nvv10: %s,\ndivide: %s,\nfilter: %s,\ntransposedFilter: %s,\nrotate: %s,\nfetch: %s,\nelementwise: %s,\n}\n\n",
			e.name("Streams"), e.vectorBytes/e.elementBytes, e.combine(), e.multiply(),
			e.lineProducts("SetProducts", false), e.lineProducts("AddProducts", true), e.rowDots(), e.mixRows(), e.blendRows(), e.vv10(), e.divide(),
			e.filter("Filter", false), e.filter("TransposedFilter", true), e.rotate(), e.fetch(), e.elementwise())
	}
	return table
}

func (e emitter) function(kernel, pointers, integers string, body func()) string {
	name := e.name(kernel)
	p, i := strings.Fields(pointers), strings.Fields(integers)
	fmt.Fprintf(e.stubs, "//go:noescape\nfunc %s(%s unsafe.Pointer, %s int)\n\n", name, strings.Join(p, ", "), strings.Join(i, ", "))
	e.Begin(e.target, name, p, i)
	body()
	e.End()
	return name
}

// repeat runs body as many times as the argument of that name says.
func (e emitter) repeat(count string, body func()) {
	left := e.Argument(count)
	e.Label("next_" + count)
	body()
	e.CountDown(left, "next_"+count)
}

// row is base + stride × the int32 at index.
func (e emitter) row(base, stride scalar, index address) scalar {
	s := e.LoadIndex(index)
	e.Multiply(s, stride)
	e.Add(s, base)
	return s
}

// columns gives the address of each of a tile's vectors in a row. The last one starts at the
// argument "last", and so may overlap the one before: a tile can have any width over one vector.
func (e emitter) columns(vectors int) func(row scalar, j int) address {
	last := e.Argument("last")
	return func(row scalar, j int) address {
		if j == vectors-1 {
			return address{base: row, index: last}
		}
		return at(row, j*e.vectorBytes)
	}
}

// product is C (+)= A·B for a column of tiles, each of rows × vectors.
// A has a free stride both ways, so the same code gives AᵀB.
func (e emitter) product(rows, vectors int) string {
	return e.function(fmt.Sprintf("Product%dx%d", rows, vectors), "c a b", "tiles depth cStride aRowStride aDepthStride bStride last accumulate", func() {
		c, a, column := e.Argument("c"), e.Argument("a"), e.columns(vectors)
		aDepthStride, bStride := e.Argument("aDepthStride"), e.Argument("bStride")
		rowOffsets := make([]scalar, rows)
		for i := 1; i < rows; i++ {
			rowOffsets[i] = e.Argument("aRowStride")
			if i > 1 {
				e.Add(rowOffsets[i], rowOffsets[i-1])
			}
		}
		e.repeat("tiles", func() {
			sums := e.zeros(rows * vectors)
			aNext, bNext := e.Copy(a), e.Argument("b")
			e.repeat("depth", func() {
				right := make([]vector, vectors)
				for j := range right {
					right[j] = e.Load(column(bNext, j))
				}
				for i := range rows {
					left := e.Broadcast(address{base: aNext, index: rowOffsets[i]})
					for j := range right {
						e.MultiplyAdd(sums[i*vectors+j], left, right[j])
					}
					e.Release(left)
				}
				e.Release(right...)
				e.Add(aNext, aDepthStride)
				e.Add(bNext, bStride)
			})
			cStride := e.Argument("cStride")
			eachSum := func(row scalar, visit func(address, vector)) {
				for i, sum := range sums {
					visit(column(row, i%vectors), sum)
					if i%vectors == vectors-1 {
						e.Add(row, cStride)
					}
				}
			}
			e.JumpIfZero(e.Argument("accumulate"), "store")
			eachSum(e.Copy(c), func(a address, sum vector) { e.AddFrom(sum, a) })
			e.Label("store")
			eachSum(c, e.Store)
			e.Add(a, e.Argument("aRowStride"))
			if rows > 1 {
				e.Add(a, rowOffsets[rows-1])
			}
		})
	})
}

func (e emitter) zeros(n int) []vector {
	v := make([]vector, n)
	for i := range v {
		v[i] = e.Zero()
	}
	return v
}

func (e emitter) divide() string {
	return e.function("Divide", "x y", "vectors a", func() {
		x, y, a := e.Argument("x"), e.Argument("y"), e.Splat(e.Argument("a"))
		e.repeat("vectors", func() {
			quotient := e.Load(at(x, 0))
			e.Combine(division, quotient, quotient, e.Sum(a, at(y, 0)))
			e.Store(at(x, 0), quotient)
			e.advance(x, y)
		})
	})
}

// blend stores a·x + b·y at out.
func (e emitter) blend(out address, a vector, x address, b vector, y address) {
	sum := e.Zero()
	e.MultiplyAdd(sum, a, e.Load(x))
	e.MultiplyAdd(sum, b, e.Load(y))
	e.Store(out, sum)
}

func (e emitter) advance(pointers ...scalar) {
	for _, p := range pointers {
		e.AddConstant(p, e.vectorBytes)
	}
}

// streamAhead is how far a streaming kernel prefetches, in bytes: into the next piece of a fused pass.
const streamAhead = 4096

func (e emitter) combine() string {
	return e.function("Combine", "out x y", "vectors a b", func() {
		out, x, y := e.Argument("out"), e.Argument("x"), e.Argument("y")
		a, b := e.Splat(e.Argument("a")), e.Splat(e.Argument("b"))
		e.repeat("vectors", func() {
			e.PrefetchOuter(at(x, streamAhead))
			e.PrefetchOuter(at(y, streamAhead))
			e.blend(at(out, 0), a, at(x, 0), b, at(y, 0))
			e.advance(out, x, y)
		})
	})
}

func (e emitter) multiply() string {
	return e.function("Multiply", "x y", "vectors", func() {
		x, y := e.Argument("x"), e.Argument("y")
		e.repeat("vectors", func() {
			product := e.Load(at(x, 0))
			e.MultiplyFrom(product, at(y, 0))
			e.Store(at(x, 0), product)
			e.advance(x, y)
		})
	})
}

// lineProducts is out (+)= a·x∘y on lines. It prefetches "ahead" bytes further on in y, and in out if it reads that or else in x.
func (e emitter) lineProducts(kernel string, accumulate bool) string {
	return e.function(kernel, "out x y", "lines vectors outStep xStep yStep ahead a", func() {
		out, x, y := e.Argument("out"), e.Argument("x"), e.Argument("y")
		a := e.Splat(e.Argument("a"))
		e.repeat("lines", func() {
			far := [2]scalar{e.Argument("ahead"), e.Argument("ahead")}
			e.Add(far[0], y)
			if accumulate {
				e.Add(far[1], out)
			} else {
				e.Add(far[1], x)
			}
			e.alongRow(func(in func(scalar) address) {
				e.Prefetch(in(far[0]))
				e.Prefetch(in(far[1]))
				product, sum := e.Load(in(x)), e.Zero()
				e.MultiplyFrom(product, in(y))
				e.MultiplyAdd(sum, a, product)
				if accumulate {
					e.AddFrom(sum, in(out))
				}
				e.Store(in(out), sum)
			})
			e.Add(out, e.Argument("outStep"))
			e.Add(x, e.Argument("xStep"))
			e.Add(y, e.Argument("yStep"))
		})
	})
}

func (e emitter) rowDots() string {
	return e.function("RowDots", "out x y", "rows vectors", func() {
		out, x, y := e.Argument("out"), e.Argument("x"), e.Argument("y")
		e.repeat("rows", func() {
			sum := e.Zero()
			e.repeat("vectors", func() {
				e.PrefetchOuter(at(x, streamAhead))
				e.MultiplyAdd(sum, e.Load(at(x, 0)), e.Load(at(y, 0)))
				e.advance(x, y)
			})
			e.StoreSum(at(out, 0), sum)
			e.AddConstant(out, e.elementBytes)
		})
	})
}

// alongRow runs body for each vector of a row; in gives that vector's address in any row.
func (e emitter) alongRow(body func(in func(row scalar) address)) {
	offset := e.Constant(0)
	e.repeat("vectors", func() {
		body(func(row scalar) address { return address{base: row, index: offset} })
		e.AddConstant(offset, e.vectorBytes)
	})
}

func (e emitter) mixRows() string {
	return e.function("MixRows", "out x y a b targets sources", "count vectors stride", func() {
		targets, sources, stride := e.Argument("targets"), e.Argument("sources"), e.Argument("stride")
		a, b := e.Argument("a"), e.Argument("b")
		e.repeat("count", func() {
			out := e.row(e.Argument("out"), stride, at(targets, 0))
			x := e.row(e.Argument("x"), stride, at(targets, 0))
			y := e.row(e.Argument("y"), stride, at(sources, 0))
			e.alongRow(func(in func(scalar) address) { e.blend(in(out), e.Load(in(a)), in(x), e.Load(in(b)), in(y)) })
			e.AddConstant(targets, 4)
			e.AddConstant(sources, 4)
		})
	})
}

func (e emitter) blendRows() string {
	return e.function("BlendRows", "out a x b y", "rows vectors", func() {
		out, x, y := e.Argument("out"), e.Argument("x"), e.Argument("y")
		a, b := e.Argument("a"), e.Argument("b")
		e.repeat("rows", func() {
			first, second := e.Broadcast(at(a, 0)), e.Broadcast(at(b, 0))
			e.repeat("vectors", func() {
				sum := e.Load(at(x, 0))
				e.PrefetchOuter(at(out, streamAhead))
				e.Combine(multiplication, sum, sum, first)
				e.MultiplyAddFrom(sum, second, at(y, 0))
				e.Store(at(out, 0), sum)
				e.advance(out, x, y)
			})
			e.AddConstant(a, e.elementBytes)
			e.AddConstant(b, e.elementBytes)
		})
	})
}

// filter prefetches the row that is listed "ahead" bytes further on in points.
func (e emitter) filter(kernel string, transposed bool) string {
	return e.function(kernel, "out in states coefficients points lines cells", "count step vectors stride ahead", func() {
		points, lines, cells, stride := e.Argument("points"), e.Argument("lines"), e.Argument("cells"), e.Argument("stride")
		e.repeat("count", func() {
			out := e.row(e.Argument("out"), stride, at(points, 0))
			x := e.row(e.Argument("in"), stride, at(points, 0))
			state := e.row(e.Argument("states"), stride, at(lines, 0))
			ahead := e.row(e.Argument("in"), stride, address{base: points, index: e.Argument("ahead")})
			threeRows := e.Constant(3)
			e.Multiply(threeRows, stride)
			a := e.row(e.Argument("coefficients"), threeRows, at(cells, 0))
			b := e.Copy(a)
			e.Add(b, stride)
			pole := e.Copy(b)
			e.Add(pole, stride)
			e.alongRow(func(in func(scalar) address) {
				e.Prefetch(in(ahead))
				value, carried := e.Load(in(x)), e.Load(in(state))
				if transposed {
					e.MultiplyAddFrom(value, carried, in(pole))
					e.MultiplyFrom(carried, in(b))
					e.MultiplyAddFrom(carried, value, in(a))
				} else {
					e.MultiplyAddFrom(carried, value, in(a))
					e.MultiplyFrom(value, in(b))
					e.MultiplyAddFrom(value, carried, in(pole))
				}
				e.Store(in(out), carried)
				e.Store(in(state), value)
			})
			step := e.Argument("step")
			e.Add(points, step)
			e.Add(lines, step)
			e.Add(cells, step)
		})
	})
}

// fetch asks for cache lines, and does not wait for them.
func (e emitter) fetch() string {
	return e.function("Fetch", "first", "lines", func() {
		line := e.Argument("first")
		e.repeat("lines", func() {
			e.PrefetchOuter(at(line, 0))
			e.AddConstant(line, 64)
		})
	})
}

// rotate applies Givens rotations to successive pairs of rows.
// Each rotation is stored as (cos, sin, −sin).
func (e emitter) rotate() string {
	return e.function("Rotate", "rows rotations", "count vectors", func() {
		upper, rotations, bytes := e.Argument("rows"), e.Argument("rotations"), e.Argument("vectors")
		for size := 1; size < e.vectorBytes; size *= 2 {
			e.Add(bytes, bytes)
		}
		lower := e.Copy(upper)
		e.Add(lower, bytes)
		e.repeat("count", func() {
			cos, sin := e.Broadcast(at(rotations, 0)), e.Broadcast(at(rotations, e.elementBytes))
			minusSin := e.Broadcast(at(rotations, 2*e.elementBytes))
			e.repeat("vectors", func() {
				x, y := e.Load(at(upper, 0)), e.Load(at(lower, 0))
				first, second := e.Zero(), e.Zero()
				e.MultiplyAdd(first, cos, x)
				e.MultiplyAdd(second, minusSin, x)
				e.MultiplyAdd(first, sin, y)
				e.MultiplyAdd(second, cos, y)
				e.Store(at(upper, 0), first)
				e.Store(at(lower, 0), second)
				e.advance(upper, lower)
			})
			e.AddConstant(rotations, 3*e.elementBytes)
		})
	})
}
