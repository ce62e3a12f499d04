package formula

import (
	"math"

	"ksdft/internal/block"
)

// Derivatives returns ∂e/∂x for each x, which may be any expression that e was built from.
// It is reverse-mode differentiation, and stops at each x.
func (e Expr) Derivatives(by ...Expr) []Expr {
	derivatives := make([]Expr, len(by))
	if e.isConst() {
		return derivatives
	}
	g := e.graph
	stops, varies := make([]bool, e.node+1), make([]bool, e.node+1)
	for _, x := range by {
		if x.node <= e.node && !x.isConst() {
			stops[x.node] = true
		}
	}
	for i, n := range g.nodes[:e.node+1] {
		varies[i] = stops[i] || varies[n.args[0]] || varies[n.args[1]] || varies[n.args[2]]
	}
	adjoints := make([]Expr, e.node+1)
	adjoints[e.node] = Const(e.scale)
	for i := e.node; i > 0; i-- {
		for k, arg := range g.nodes[i].args {
			if adjoints[i].scale != 0 && varies[arg] && !stops[i] {
				adjoints[arg] = adjoints[arg].Add(adjoints[i].Mul(g.partial(i, k)))
			}
		}
	}
	for k, x := range by {
		if x.node <= e.node && !x.isConst() {
			derivatives[k] = adjoints[x.node].Times(1 / x.scale)
		}
	}
	return derivatives
}

func (g *Graph) expr(index int) Expr {
	if n := g.nodes[index]; index == 0 || n.leaf && n.input == 0 {
		return Const(n.constant)
	}
	return Expr{graph: g, node: index, scale: 1}
}

// partial is the derivative of a node by its k-th argument.
func (g *Graph) partial(index, k int) Expr {
	n, value := g.nodes[index], g.expr(index)
	x, y := g.expr(n.args[0]), g.expr(n.args[1])
	switch n.op {
	case block.OpMultiply, block.OpMultiplyAdd:
		return [3]Expr{y, x, Const(1)}[k]
	case block.OpDivide: // of 1
		return value.Mul(value).Times(-1)
	case block.OpSqrt:
		return value.Inverse().Times(0.5)
	case block.OpExp:
		return value
	case block.OpLog:
		return x.Inverse()
	case block.OpAtan:
		return x.Mul(x).Plus(1).Inverse()
	case block.OpErf:
		return x.Mul(x).Times(-1).Exp().Times(2 / math.Sqrt(math.Pi))
	case block.OpMax: // with a constant
		return x.IfBelow(y.scale, Const(0), Const(1))
	case block.OpIfNegative:
		if k == 0 {
			return Const(0)
		}
		return x.IfBelow(0, Const(float64(2-k)), Const(float64(k-1)))
	}
	return Const(1) // a sum
}
