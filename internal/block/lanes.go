package block

import (
	"math"
	"unsafe"
)

// Operation is arithmetic on up to three rows of doubles, element by element.
type Operation uint8

// The operations. Those up to OpLog have vector kernels, which the generator lists in this order.
const (
	OpAdd Operation = iota
	OpMultiply
	OpDivide
	OpMax
	OpMultiplyAdd // x·y + z
	OpIfNegative  // y where x < 0, and else z
	OpSqrt
	OpExp // of at most 700
	OpLog // of a normal, positive number
	OpAtan
	OpErf
)

// LaneGroup divides the length of every row.
const LaneGroup = 16

// Operand is a row, or if it is Uniform one LaneGroup that stands for all.
type Operand struct {
	Values  []float64
	Uniform bool
}

type laneKernel func(out, x, y, z unsafe.Pointer, groups, xStep, yStep, zStep int)

// Of is the operation on single numbers.
func (op Operation) Of(x, y, z float64) float64 {
	switch op {
	case OpAdd:
		return x + y
	case OpMultiply:
		return x * y
	case OpDivide:
		return x / y
	case OpMax:
		return max(x, y)
	case OpMultiplyAdd:
		return x*y + z
	case OpIfNegative:
		if x < 0 {
			return y
		}
		return z
	case OpSqrt:
		return math.Sqrt(x)
	case OpExp:
		return math.Exp(x)
	case OpLog:
		return math.Log(x)
	case OpAtan:
		return math.Atan(x)
	}
	return math.Erf(x)
}

func (o *Operand) step() int {
	if o.Uniform {
		return 0
	}
	return 8 * LaneGroup
}

func (o *Operand) at(i int) float64 {
	switch {
	case o.Values == nil:
		return 0
	case o.Uniform:
		return o.Values[0]
	}
	return o.Values[i]
}

// Apply sets out, which may be an operand. The operands' lengths are not checked.
func (op Operation) Apply(out []float64, x, y, z *Operand) {
	if kernels := active.double.streams; kernels != nil && int(op) < len(kernels.elementwise) {
		kernels.elementwise[op](pointer(out), unsafe.Pointer(unsafe.SliceData(x.Values)), unsafe.Pointer(unsafe.SliceData(y.Values)),
			unsafe.Pointer(unsafe.SliceData(z.Values)), len(out)/LaneGroup, x.step(), y.step(), z.step())
		return
	}
	for i := range out {
		out[i] = op.Of(x.at(i), y.at(i), z.at(i))
	}
}

// Sqrt takes the root of each value, of which there must be whole groups.
func Sqrt(values []float64) {
	operand := Operand{Values: values}
	OpSqrt.Apply(values, &operand, &operand, &operand)
}
