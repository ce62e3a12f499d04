package main

import (
	"math"
	"strings"
)

// groupBytes is block.LaneGroup doubles.
const groupBytes = 16 * 8

// elementwise emits the kernels of block.Operation, in its order.
func (e emitter) elementwise() string {
	if e.elementBytes != 8 {
		return "nil"
	}
	binary := func(op operation) laneBody {
		return func(x, y, _ address, _ *constants) vector {
			v, other := e.Load(x), e.Load(y)
			e.Combine(op, v, v, other)
			e.Release(other)
			return v
		}
	}
	return "[]laneKernel{\n" + strings.Join([]string{
		e.lanes("Add", binary(addition)),
		e.lanes("Times", binary(multiplication)),
		e.lanes("Over", binary(division)),
		e.lanes("Max", binary(maximum)),
		e.lanes("TimesPlus", e.multiplyAdd),
		e.lanes("IfNegative", e.ifNegative),
		e.lanes("Sqrt", func(x, _, _ address, _ *constants) vector {
			v := e.Load(x)
			e.Sqrt(v)
			return v
		}),
		e.lanes("Exp", e.exp),
		e.lanes("Log", e.log),
	}, ",\n") + ",\n}"
}

// laneBody computes one vector of the result.
type laneBody func(x, y, z address, c *constants) vector

func (e emitter) lanes(kernel string, body laneBody) string {
	return e.function(kernel, "out x y z", "groups xStep yStep zStep", func() {
		out, x, y, z := e.Argument("out"), e.Argument("x"), e.Argument("y"), e.Argument("z")
		xStep, yStep, zStep := e.Argument("xStep"), e.Argument("yStep"), e.Argument("zStep")
		e.repeat("groups", func() {
			for offset := 0; offset < groupBytes; offset += e.vectorBytes {
				c := &constants{emitter: e}
				v := body(at(x, offset), at(y, offset), at(z, offset), c)
				e.Store(at(out, offset), v)
				e.Release(append(c.held, v)...)
			}
			e.AddConstant(out, groupBytes)
			e.Add(x, xStep)
			e.Add(y, yStep)
			e.Add(z, zStep)
		})
	})
}

// constants loads numbers into every lane, and remembers the vectors to release.
type constants struct {
	emitter
	held []vector
}

func (c *constants) hold(v vector) vector {
	c.held = append(c.held, v)
	return v
}

func (c *constants) bits(pattern uint64) vector { return c.hold(c.Literal(pattern)) }
func (c *constants) of(value float64) vector    { return c.bits(math.Float64bits(value)) }

// horner is the polynomial with the given coefficients, the highest first.
func (c *constants) horner(x vector, coefficients []float64) vector {
	sum := c.of(coefficients[0])
	for _, coefficient := range coefficients[1:] {
		next := c.of(coefficient)
		c.MultiplyAdd(next, sum, x)
		sum = next
	}
	return sum
}

func (e emitter) multiplyAdd(x, y, z address, c *constants) vector {
	v := e.Load(z)
	e.MultiplyAddFrom(v, c.hold(e.Load(x)), y)
	return v
}

func (e emitter) ifNegative(x, y, z address, c *constants) vector {
	v, other := e.Load(x), c.hold(e.Load(z))
	e.Combine(isLess, v, v, c.hold(e.Zero()))
	differing := c.hold(e.Load(y))
	e.Combine(bitXor, differing, differing, other)
	e.Combine(bitAnd, v, v, differing)
	e.Combine(bitXor, v, v, other)
	return v
}

// rounder leaves an integer in the last bits of a sum.
const rounder = 1.5 * (1 << 52)

// exp is 2ⁿ·e^r with |r| ≤ ln 2/2, by Taylor's series.
func (e emitter) exp(x, _, _ address, c *constants) vector {
	const lnTwoHigh, lnTwoLow = 6.93147180369123816490e-01, 1.90821492927058770002e-10
	r, shifted, n := e.Load(x), c.of(rounder), c.of(-rounder)
	e.Combine(maximum, r, r, c.of(-700))
	e.MultiplyAdd(shifted, r, c.of(math.Log2E))
	e.Combine(addition, n, n, shifted)
	e.MultiplyAdd(r, n, c.of(-lnTwoHigh))
	e.MultiplyAdd(r, n, c.of(-lnTwoLow))
	var series []float64
	for k := 12; k >= 0; k-- {
		series = append(series, 1/math.Gamma(float64(k+1)))
	}
	e.Shift(shifted, 52)
	e.Combine(integerSum, r, c.horner(r, series), shifted)
	return r
}

// log is n·ln 2 + 2·atanh((m − 1)/(m + 1)) for x = 2ⁿ·m, with m between √½ and √2.
func (e emitter) log(x, _, _ address, c *constants) vector {
	const mantissa = 1<<52 - 1
	root := math.Float64bits(math.Sqrt2 / 2)
	n, m := e.Load(x), c.bits(mantissa)
	e.Combine(integerSum, n, n, c.bits(math.Float64bits(1)-root))
	e.Combine(bitAnd, m, m, n)
	e.Combine(integerSum, m, m, c.bits(root))
	e.Shift(n, -52)
	e.Combine(integerSum, n, n, c.of(rounder))
	e.Combine(addition, n, n, c.of(-rounder-1023))
	s, square := c.of(-1), c.of(1)
	e.Combine(addition, s, s, m)
	e.Combine(addition, square, square, m)
	e.Combine(division, s, s, square)
	e.Combine(multiplication, square, s, s)
	var series []float64
	for k := 19; k >= 1; k -= 2 {
		series = append(series, 2/float64(k))
	}
	e.Combine(multiplication, n, n, c.of(math.Ln2))
	e.MultiplyAdd(n, s, c.horner(square, series))
	return n
}
