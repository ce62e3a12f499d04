package formula

import (
	"slices"
	"sync"

	"ksdft/internal/block"
)

// chunk is the points that each step takes: few enough for all rows to stay in the first-level cache.
const chunk = 128

// Program evaluates some expressions. It is safe for use from many threads.
type Program struct {
	steps []step
	// Operands are numbered: 0 for none, then the inputs, the constants, and the working rows.
	uniform    []bool // by input
	constants  []float64
	rows       int
	outputs    []int
	workspaces sync.Pool
}

type step struct {
	op   block.Operation
	out  int
	args [3]int
}

// workspace is one thread's operands.
type workspace struct {
	operands []block.Operand
	// padded holds inputs that are uniform, or shorter than a chunk.
	padded, outputs [][]float64
}

// Compile keeps only the nodes that the outputs need, and reuses a row once its value is dead.
func (g *Graph) Compile(outputs ...Expr) *Program {
	var roots []int
	for _, e := range outputs {
		root := e.in(g)
		if n := g.nodes[root]; n.leaf { // an output needs a row of its own
			root = g.add(node{op: block.OpAdd, args: [3]int{root, Const(0).in(g)}}).node
		}
		roots = append(roots, root)
	}
	nodes := slices.Clone(g.nodes)
	uses := fuse(nodes, roots)
	p, operand := &Program{uniform: make([]bool, g.inputs)}, make([]int, len(nodes))
	for i, n := range nodes {
		if n.input > 0 {
			operand[i], p.uniform[n.input-1] = n.input, n.uniform
		} else if n.leaf && uses[i] > 0 {
			p.constants = append(p.constants, n.constant)
			operand[i] = g.inputs + len(p.constants)
		}
	}
	var free []int
	for i, n := range nodes {
		if n.leaf || uses[i] == 0 || i == 0 {
			continue
		}
		s := step{op: n.op}
		for k, arg := range n.args {
			s.args[k] = operand[arg]
			if uses[arg]--; uses[arg] == 0 && arg > 0 && !nodes[arg].leaf {
				free = append(free, operand[arg])
			}
		}
		if len(free) == 0 {
			p.rows++
			free = append(free, g.inputs+len(p.constants)+p.rows)
		}
		s.out, free = free[len(free)-1], free[:len(free)-1]
		operand[i], p.steps = s.out, append(p.steps, s)
	}
	for _, root := range roots {
		p.outputs = append(p.outputs, operand[root])
	}
	return p
}

// fuse merges each product that only one sum uses into that sum. It returns how often each node is then used.
func fuse(nodes []node, roots []int) (uses []int) {
	uses = make([]int, len(nodes))
	for _, root := range roots {
		uses[root]++
	}
	for i, n := range slices.Backward(nodes) {
		for _, arg := range n.args {
			uses[arg] += min(uses[i], 1)
		}
	}
	for i, n := range nodes {
		for k, arg := range n.args[:2] {
			if product := nodes[arg]; uses[i] > 0 && nodes[i].op == block.OpAdd && !n.leaf && product.op == block.OpMultiply && uses[arg] == 1 {
				nodes[i] = node{op: block.OpMultiplyAdd, args: [3]int{product.args[0], product.args[1], n.args[1-k]}}
				uses[arg] = 0
			}
		}
	}
	return uses
}

func (p *Program) newWorkspace() *workspace {
	w := &workspace{operands: make([]block.Operand, 1+len(p.uniform)), outputs: make([][]float64, len(p.outputs))}
	for range p.uniform {
		w.padded = append(w.padded, block.Aligned[float64](chunk))
	}
	for _, constant := range p.constants {
		w.operands = append(w.operands, block.Operand{Values: slices.Repeat([]float64{constant}, block.LaneGroup), Uniform: true})
	}
	for row := range slices.Chunk(block.Aligned[float64](p.rows*chunk), chunk) {
		w.operands = append(w.operands, block.Operand{Values: row})
	}
	return w
}

// Run evaluates so many points, and shows use the outputs for those from lo on, a chunk at a time.
// It may then change the inputs of that chunk. A uniform input has one value.
func (p *Program) Run(points int, inputs [][]float64, use func(lo int, outputs [][]float64)) {
	w, reused := p.workspaces.Get().(*workspace)
	if !reused {
		w = p.newWorkspace()
	}
	defer p.workspaces.Put(w)
	for lo := 0; lo < points; lo += chunk {
		count := min(chunk, points-lo)
		whole := (count + block.LaneGroup - 1) / block.LaneGroup * block.LaneGroup
		for k, uniform := range p.uniform {
			values := w.padded[k]
			switch {
			case uniform:
				fill(values[:block.LaneGroup], inputs[k][0])
			case count < whole:
				copy(values, inputs[k][lo:lo+count])
				fill(values[count:whole], values[0])
			default:
				values = inputs[k][lo : lo+count]
			}
			w.operands[1+k] = block.Operand{Values: values, Uniform: uniform}
		}
		for i := range p.steps {
			s := &p.steps[i]
			s.op.Apply(w.operands[s.out].Values[:whole], &w.operands[s.args[0]], &w.operands[s.args[1]], &w.operands[s.args[2]])
		}
		for k, output := range p.outputs {
			w.outputs[k] = w.operands[output].Values[:count]
		}
		use(lo, w.outputs)
	}
}

func fill(values []float64, value float64) {
	for i := range values {
		values[i] = value
	}
}
