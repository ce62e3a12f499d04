// Package block holds tall matrices (grid points × orbitals) and the vector
// kernels that work on them. It is the only package with assembly.
package block

import (
	"strings"
	"unsafe"

	"ksdft/internal/parallel"
)

//go:generate go run -C gen . ..

// Float is a precision that the kernels come in.
type Float interface{ float32 | float64 }

// Matrix is a row-major matrix, or a view of part of one.
type Matrix[T Float] struct {
	Rows, Cols, Stride int
	Data               []T
}

// Square is an orbitals × orbitals matrix. These are always in double precision.
type Square = Matrix[float64]

const (
	rowAlignment = 32 // bytes: one AVX2 vector, or two of NEON's
	cacheLine    = 64
)

// SizeOf is the size of T in bytes.
func SizeOf[T Float]() int { return int(unsafe.Sizeof(T(0))) }

// StrideFor pads a row to whole vectors, and avoids the strides that map every row to the same cache sets.
func StrideFor[T Float](cols int) int {
	bytes := roundUp(max(cols, 1)*SizeOf[T](), rowAlignment)
	if bytes%512 == 0 {
		bytes += rowAlignment
	}
	return bytes / SizeOf[T]()
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

// New returns a zero matrix. Its padding columns and one extra row, which stands
// for every point outside the domain, are zero and must stay so.
func New[T Float](rows, cols int) Matrix[T] {
	stride := StrideFor[T](cols)
	return Matrix[T]{Rows: rows, Cols: cols, Stride: stride, Data: Aligned[T]((rows + 1) * stride)}
}

// NewOn is New for a large matrix, which the team's threads clear.
func NewOn[T Float](team parallel.Team, rows, cols int) Matrix[T] {
	stride := StrideFor[T](cols)
	return Matrix[T]{Rows: rows, Cols: cols, Stride: stride, Data: Zeros[T](team, (rows+1)*stride)}
}

// Zeros is Aligned on the team's threads.
func Zeros[T Float](team parallel.Team, n int) []T {
	data := uncleared[T](n)
	InPieces(team, n, 1, func(lo, hi int) { clear(data[lo:hi]) })
	return data
}

// Aligned returns n zeros that start on a cache line.
func Aligned[T Float](n int) []T { return onCacheLine(make([]T, n+cacheLine/SizeOf[T]()), n) }

// uncleared is Aligned with undefined contents. make clears on one thread, and only a string's memory can be had without that.
func uncleared[T Float](n int) []T {
	var memory strings.Builder
	memory.Grow(n*SizeOf[T]() + cacheLine)
	memory.WriteByte(0)
	first := (*T)(unsafe.Pointer(unsafe.StringData(memory.String())))
	return onCacheLine(unsafe.Slice(first, n+cacheLine/SizeOf[T]()), n)
}

func onCacheLine[T Float](data []T, n int) []T {
	skip := int(-uintptr(unsafe.Pointer(&data[0]))%cacheLine) / SizeOf[T]()
	data = data[skip : skip+n : skip+n]
	PreferHugePages(Bytes(data))
	return data
}

// Bytes is the memory of values.
func Bytes[T Float | int32](values []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(T(0))))
}

// View treats data as rows × cols with no padding.
func View[T Float](data []T, rows, cols int) Matrix[T] {
	return Matrix[T]{Rows: rows, Cols: cols, Stride: cols, Data: data[:rows*cols]}
}

// At is element (i, j).
func (m Matrix[T]) At(i, j int) T { return m.Data[i*m.Stride+j] }

// Set sets element (i, j).
func (m Matrix[T]) Set(i, j int, v T) { m.Data[i*m.Stride+j] = v }

// Row is row i without its padding.
func (m Matrix[T]) Row(i int) []T { return m.Data[i*m.Stride : i*m.Stride+m.Cols] }

// Flat is rows [lo, hi) with their padding.
func (m Matrix[T]) Flat(lo, hi int) []T { return m.Data[lo*m.Stride : hi*m.Stride] }

// All is every row with its padding.
func (m Matrix[T]) All() []T { return m.Flat(0, m.Rows) }

// Slice views rows [lo, hi).
func (m Matrix[T]) Slice(lo, hi int) Matrix[T] {
	return Matrix[T]{Rows: hi - lo, Cols: m.Cols, Stride: m.Stride, Data: m.Data[lo*m.Stride:]}
}

// Columns views columns [lo, hi).
func (m Matrix[T]) Columns(lo, hi int) Matrix[T] {
	return Matrix[T]{Rows: m.Rows, Cols: hi - lo, Stride: m.Stride, Data: m.Data[lo:]}
}

// Padded views a matrix from New with its padding columns, which spares the kernels a scalar tail.
func (m Matrix[T]) Padded() Matrix[T] {
	m.Cols = roundUp(m.Cols, rowAlignment/SizeOf[T]())
	return m
}

// Clone returns a copy made with New.
func (m Matrix[T]) Clone() Matrix[T] { return Scaled[T](1, m) }

// Scaled returns factor·m at precision T.
func Scaled[T, S Float](factor float64, m Matrix[S]) Matrix[T] {
	out := New[T](m.Rows, m.Cols)
	for i := range m.Rows {
		row := out.Row(i)
		for j, v := range m.Row(i) {
			row[j] = T(factor * float64(v))
		}
	}
	return out
}

// Transposed returns a transposed copy.
func (m Matrix[T]) Transposed() Matrix[T] {
	out := New[T](m.Cols, m.Rows)
	const tile = 32
	for lo := 0; lo < m.Rows; lo += tile {
		for j := range m.Cols {
			row := out.Row(j)
			for i := lo; i < min(lo+tile, m.Rows); i++ {
				row[i] = m.At(i, j)
			}
		}
	}
	return out
}

// Convert copies values between precisions.
func Convert[T, S Float](to []T, from []S) {
	to = to[:len(from)]
	for i, v := range from {
		to[i] = T(v)
	}
}
