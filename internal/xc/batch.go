package xc

// Batch is a run of points, as many as Energy is long.
type Batch struct {
	Spins   int
	Density [2][]float64
	// Gradient is by spin and axis. It is unused for a functional that needs none.
	Gradient [2][3][]float64

	Energy    []float64
	Potential [2][]float64
}

func (b *Batch) point(i int, gradients bool) (p Point) {
	for spin := range b.Spins {
		p.Density[spin] = b.Density[spin][i]
		if g := &b.Gradient[spin]; gradients {
			p.Gradient[spin] = [3]float64{g[0][i], g[1][i], g[2][i]}
		}
	}
	return p
}

// A functional may have loops of its own for Add.
type (
	batchedUnpolarised interface{ addUnpolarised(b *Batch) }
	batchedPolarised   interface{ addPolarised(b *Batch) }
)

// Add sets Energy to e, adds ∂e/∂ρ to Potential, and replaces Gradient by ∂e/∂∇ρ.
func Add(f Functional, b *Batch) {
	if fast, ok := f.(batchedUnpolarised); ok && b.Spins == 1 {
		fast.addUnpolarised(b)
		return
	}
	if fast, ok := f.(batchedPolarised); ok && b.Spins == 2 {
		fast.addPolarised(b)
		return
	}
	gradients := f.UsesGradient()
	for i := range b.Energy {
		e, d := Evaluate(f, b.Spins, b.point(i, gradients))
		b.Energy[i] = e
		for spin := range b.Spins {
			b.Potential[spin][i] += d.Density[spin]
			if g := &b.Gradient[spin]; gradients {
				g[0][i], g[1][i], g[2][i] = d.Gradient[spin][0], d.Gradient[spin][1], d.Gradient[spin][2]
			}
		}
	}
}

// SumCurvature sums Curvature times a weight over the densities of a batch.
func SumCurvature(f Functional, b, change *Batch, weights []float64) (sum float64) {
	gradients := f.UsesGradient()
	for i, weight := range weights {
		sum += weight * Curvature(f, b.Spins, b.point(i, gradients), change.point(i, gradients))
	}
	return sum
}
