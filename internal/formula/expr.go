// Package formula turns arithmetic, written once, into its derivatives and into a vector kernel.
//
// An expression is a node of a graph in which equal parts are shared, times a constant. Derivatives
// are more nodes of that graph. A Program runs the nodes that some outputs need, on many points at a time.
package formula

import (
	"math"
	"slices"

	"ksdft/internal/block"
)

// Graph holds the nodes of some expressions.
type Graph struct {
	nodes  []node
	known  map[node]int
	inputs int
}

type node struct {
	op block.Operation
	// args are earlier nodes, or 0 for none.
	args [3]int
	// A leaf is the input with that number, counted from 1, or else a constant.
	leaf     bool
	input    int
	uniform  bool
	constant float64
}

// Expr is scale times a node, or the constant scale if there is none.
type Expr struct {
	graph *Graph
	node  int
	scale float64
}

// NewGraph is empty.
func NewGraph() *Graph { return &Graph{nodes: []node{{}}, known: map[node]int{}} }

func (g *Graph) add(n node) Expr {
	if _, found := g.known[n]; !found {
		g.known[n] = len(g.nodes)
		g.nodes = append(g.nodes, n)
	}
	return Expr{graph: g, node: g.known[n], scale: 1}
}

// Input is the next of a program's inputs.
func (g *Graph) Input() Expr {
	g.inputs++
	return g.add(node{leaf: true, input: g.inputs})
}

// Uniform is an input that has one value for all points.
func (g *Graph) Uniform() Expr {
	g.inputs++
	return g.add(node{leaf: true, input: g.inputs, uniform: true})
}

// Const is a constant.
func Const(value float64) Expr { return Expr{scale: value} }

func (e Expr) isConst() bool { return e.node == 0 }

func (e Expr) bare() Expr { return Expr{graph: e.graph, node: e.node, scale: 1} }

// in is the node of g that has the expression's value.
func (e Expr) in(g *Graph) int {
	switch {
	case e.isConst():
		return g.add(node{leaf: true, constant: e.scale}).node
	case e.scale == 1:
		return e.node
	}
	return apply(block.OpMultiply, Const(e.scale), e.bare()).node
}

func apply(op block.Operation, args ...Expr) Expr {
	variable := slices.IndexFunc(args, func(e Expr) bool { return !e.isConst() })
	if variable < 0 {
		var values [3]float64
		for i, arg := range args {
			values[i] = arg.scale
		}
		return Const(op.Of(values[0], values[1], values[2]))
	}
	g, n := args[variable].graph, node{op: op}
	for i, arg := range args {
		n.args[i] = arg.in(g)
	}
	if (op == block.OpAdd || op == block.OpMultiply) && n.args[0] > n.args[1] {
		n.args[0], n.args[1] = n.args[1], n.args[0]
	}
	return g.add(n)
}

// Times is factor·e.
func (e Expr) Times(factor float64) Expr {
	if e.scale *= factor; e.scale == 0 {
		return Const(0)
	}
	return e
}

// Plus is e + constant.
func (e Expr) Plus(constant float64) Expr { return e.Add(Const(constant)) }

// Add is e + other.
func (e Expr) Add(other Expr) Expr {
	switch {
	case e.scale == 0:
		return other
	case other.scale == 0:
		return e
	case e.node == other.node:
		return e.bare().Times(e.scale + other.scale)
	case e.isConst():
		return other.Add(e)
	case other.isConst() && e.scale != 1:
		return apply(block.OpMultiplyAdd, Const(e.scale), e.bare(), other)
	case other.isConst() || e.scale == other.scale:
		return apply(block.OpAdd, e.bare(), other.Times(1/e.scale)).Times(e.scale)
	case other.scale == 1:
		return other.Add(e)
	}
	return apply(block.OpMultiplyAdd, Const(other.scale/e.scale), other.bare(), e.bare()).Times(e.scale)
}

// Sub is e − other.
func (e Expr) Sub(other Expr) Expr { return e.Add(other.Times(-1)) }

// Mul is the product of e and the others.
func (e Expr) Mul(others ...Expr) Expr {
	for _, other := range others {
		switch {
		case other.isConst():
			e = e.Times(other.scale)
		case e.isConst():
			e = other.Times(e.scale)
		default:
			e = apply(block.OpMultiply, e.bare(), other.bare()).Times(e.scale * other.scale)
		}
	}
	return e
}

// Inverse is 1/e.
func (e Expr) Inverse() Expr { return apply(block.OpDivide, Const(1), e.bare()).Times(1 / e.scale) }

// Over is e/other.
func (e Expr) Over(other Expr) Expr {
	if e.node == other.node {
		return Const(e.scale / other.scale)
	}
	return e.Mul(other.Inverse())
}

// Pow is eⁿ, for n ≥ 0.
func (e Expr) Pow(n int) Expr {
	switch {
	case n == 0:
		return Const(1)
	case n%2 == 1:
		return e.Pow(n - 1).Mul(e)
	}
	return e.Mul(e).Pow(n / 2)
}

// Polynomial is Σ coefficients[k]·eᵏ.
func (e Expr) Polynomial(coefficients ...float64) Expr {
	sum := Const(0)
	for _, c := range slices.Backward(coefficients) {
		sum = sum.Mul(e).Plus(c)
	}
	return sum
}

// Sqrt is √e.
func (e Expr) Sqrt() Expr {
	if e.scale < 0 {
		return apply(block.OpSqrt, e)
	}
	return apply(block.OpSqrt, e.bare()).Times(math.Sqrt(e.scale))
}

// Cbrt is the cube root of a positive e.
func (e Expr) Cbrt() Expr {
	if e.scale < 0 {
		return e.Log().Times(1.0 / 3).Exp()
	}
	return e.bare().Log().Times(1.0 / 3).Exp().Times(math.Cbrt(e.scale))
}

// Exp is the exponential.
func (e Expr) Exp() Expr { return apply(block.OpExp, e) }

// Log is the natural logarithm of a positive e.
func (e Expr) Log() Expr { return apply(block.OpLog, e) }

// Atan is the arc tangent.
func (e Expr) Atan() Expr { return apply(block.OpAtan, e) }

// Erf is the error function.
func (e Expr) Erf() Expr { return apply(block.OpErf, e) }

// AtLeast is max(e, bound).
func (e Expr) AtLeast(bound float64) Expr { return apply(block.OpMax, e, Const(bound)) }

// AtMost is min(e, bound).
func (e Expr) AtMost(bound float64) Expr { return e.Times(-1).AtLeast(-bound).Times(-1) }

// IfBelow is below where e < bound, and else above. Both must be finite everywhere.
func (e Expr) IfBelow(bound float64, below, above Expr) Expr {
	return apply(block.OpIfNegative, e.Plus(-bound), below, above)
}
