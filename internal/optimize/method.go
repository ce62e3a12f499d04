// Package optimize minimises a function of orthonormal columns on the Grassmann
// manifold, or on a product of such manifolds. A method is a direction, a step rule
// and a retraction. The package knows no physics.
//
// The notation is that of Dai, Zhang and Zhou, "An Adaptive Step Size Strategy for
// Orthogonality Constrained Line Search Methods".
package optimize

import "ksdft/internal/block"

// Frame is a point or a direction: one tall matrix for each factor of the manifold.
type Frame[T block.Float] []block.Matrix[T]

// Problem is a function whose Euclidean gradient is Scale·H(U)·U with H symmetric.
type Problem[T block.Float] interface {
	Space() *block.Space
	Scale() float64
	// Metric is nil if the columns are orthonormal in the plain sense.
	Metric() Metric[T]
	// Evaluate returns the value at u and Λ = UᵀHU, and writes HU to hu.
	Evaluate(u, hu Frame[T]) (value float64, lambda []block.Square)
	// Curvature is the Euclidean Hessian form ∇²E[D, D] at u, the point last evaluated.
	// With frozen it leaves out the change of H, and is Scale·tr(DᵀHD).
	Curvature(u, d Frame[T], frozen bool) float64
	// Preconditioner returns a symmetric positive definite approximation to the
	// inverse of H − Λ. Only QuasiNewton asks for it.
	Preconditioner(u Frame[T], lambda []block.Square) func(out, in Frame[T])
}

// Factor is one Grassmann manifold of the product.
type Factor[T block.Float] struct {
	Inner[T]
	// Weight counts the copies that each column stands for, in every norm and in the gradient.
	Weight float64
}

// Split is a Problem whose factors each have rows, a metric and a weight of their own.
type Split[T block.Float] interface {
	Factor(k int) Factor[T]
}

// FactorOf is a problem's factor k.
func FactorOf[T block.Float](problem Problem[T], k int) Factor[T] {
	if split, ok := problem.(Split[T]); ok {
		return split.Factor(k)
	}
	return Factor[T]{Inner: Inner[T]{Space: problem.Space(), Metric: problem.Metric()}, Weight: 1}
}

// Bounded is a Problem that can bound its Hessian form without a pass over the frame.
type Bounded interface {
	// CurvatureBound is a B with Curvature ≤ B·Scale·‖D‖² for every D, at the point last evaluated. It may be +∞.
	CurvatureBound() float64
}

// Summed is a Problem whose value is a sum of terms that may nearly cancel.
type Summed interface {
	// Magnitude is the sum of their absolute values, at the point last evaluated.
	Magnitude() float64
}

// Direction says where to search.
type Direction int

// The directions.
const (
	Gradient    Direction = iota // −∇E, with a Barzilai-Borwein initial step
	Conjugate                    // Polak-Ribière, restarted when it does not descend
	QuasiNewton                  // preconditioned L-BFGS, with initial step 1
)

// Rule says how far to go.
type Rule int

// The step rules.
const (
	Backtrack   Rule = iota // the paper's Algorithm 2
	Adaptive                // the paper's Algorithm 4: estimate, judge, improve
	Unguarded               // the initial step as it is
	Newton                  // always the improved step, from the Hessian form
	Safeguarded             // the initial step if the energy passes; else the adaptive step
)

// Retraction says how U + tD gets back onto the manifold.
type Retraction int

// The retractions.
const (
	QR Retraction = iota
	Polar
	Geodesic
)

// InitialStep picks between the Barzilai-Borwein steps.
type InitialStep int

// The initial steps of Gradient.
const (
	Alternating InitialStep = iota // BB1 at odd iterations, BB2 at even ones
	BB1                            // tr(SᵀS)/|tr(SᵀY)|
	BB2                            // |tr(SᵀY)|/tr(YᵀY)
)

// Hessian picks the Hessian form.
type Hessian int

// The Hessian forms.
const (
	Exact  Hessian = iota
	Frozen         // without the change of H
)

// Method is a combination of the parts, with their parameters.
type Method struct {
	Direction   Direction
	Rule        Rule
	Retraction  Retraction
	InitialStep InitialStep
	Hessian     Hessian

	Alpha   float64 // memory of the reference value C; 0 is monotone
	Eta     float64 // share of the slope that a step must realise
	Theta   float64 // bound on t·‖D‖ where the quadratic model is used
	Shrink  float64 // the factor k of backtracking
	MinStep float64
	// FirstStep is Gradient's initial step before there is a Barzilai-Borwein one.
	FirstStep float64
	// Allowance lets a tested value exceed its bound by round-off.
	Allowance bool
	// Shortcut lets the adaptive rule accept a step by a bound on the Hessian form. That changes no iterate.
	Shortcut bool
	// Pairs is the memory of QuasiNewton.
	Pairs int
	// Renewal, unless 0, is the iterations after which QuasiNewton asks for a new preconditioner.
	Renewal int
}

// Defaults has the paper's parameters.
func Defaults() Method {
	return Method{
		Alpha:     0.85,
		Eta:       1e-4,
		Theta:     0.2,
		Shrink:    0.5,
		MinStep:   1e-20,
		FirstStep: 0.01,
		Allowance: true,
		Shortcut:  true,
		Pairs:     1,
	}
}

// Frames is the most frames that the method holds at once, the start among them.
func (m Method) Frames() int {
	switch m.Direction {
	case Conjugate:
		return 5
	case QuasiNewton:
		return 3 + 2*m.Pairs
	}
	return 4
}
