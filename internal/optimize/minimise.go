package optimize

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
)

// Record describes an iterate, and the step that led to it.
type Record struct {
	Iteration int
	Value     float64
	// Residual is ‖HU − SUΛ‖_F.
	Residual    float64
	Evaluations int // so far
	Step
	Memory Memory
}

// Memory is all that the gradient methods carry from one iterate to the next, besides the point.
type Memory struct {
	// Reference and Weight are the paper's C and Q.
	Reference, Weight float64
	// Initial is the next Barzilai-Borwein step.
	Initial float64
}

// Stop says why a minimisation ended.
type Stop int

// The reasons.
const (
	Converged Stop = iota
	OutOfIterations
	// Stalled means that backtracking found no acceptable step above MinStep.
	Stalled
	// Asked means that the observer said so.
	Asked
	// NoProgress means that neither the residual nor the value has fallen for Control.Patience iterations.
	NoProgress
)

// Aim is where a run is to end.
type Aim struct {
	Tolerance float64
	// Blind spares the evaluation after a step that should reach the tolerance. The result's value, residual and Λ are then those before it.
	Blind bool
}

// usualReduction is that of the residual in one quasi-Newton step.
const usualReduction = 0.45

// Control says when to stop.
type Control[T block.Float] struct {
	Tolerance     float64
	MaxIterations int
	// Gain, unless 0, must also bound what the last step promised, −⟨G, D⟩. With a preconditioner that sees
	// the soft modes' error well below the residual's round-off, which is all in the stiff ones.
	Gain float64
	// Aim, unless nil, sees the start and its residual, and replaces Tolerance.
	Aim func(start Record, residual float64) Aim
	// Orthonormal says that the start is.
	Orthonormal bool
	// Lowest, unless 0, applies Tolerance only to so many eigenvectors of the first factor's Λ. The rest only speed those up.
	Lowest int
	// Patience is how many iterations may pass without progress. 0 sets no limit.
	Patience int
	// Resume, unless nil, is the record of the start in an earlier run of a gradient method, which goes on to the last digit.
	Resume *Record
	// Observe sees the start and each iterate, and may ask to stop. It may be nil.
	Observe func(r Record, u Frame[T]) (stop bool)
}

// Result is the last iterate. The problem was last evaluated there.
type Result[T block.Float] struct {
	Record
	U Frame[T]
	// G is the residual HU − SUΛ. It may be nil unless the run converged.
	G      Frame[T]
	Lambda []block.Square
	Stop   Stop
}

// ErrNotFinite reports a value or gradient that overflowed.
var ErrNotFinite = errors.New("the energy or its gradient is not finite")

// point is an evaluated iterate. g holds HU until complete makes it HU − SUΛ.
type point[T block.Float] struct {
	u, g     Frame[T]
	value    float64
	lambda   []block.Square
	residual float64
	// reduced is BᵀU by factor, with a metric.
	reduced []dense.Matrix
}

// run is the state of one minimisation.
type run[T block.Float] struct {
	Method
	workspace[T]
	problem Problem[T]

	evaluations int
	// record is of the present iterate.
	record *Record
}

// Minimise starts from u, whose columns need only be independent, and takes over its memory.
func Minimise[T block.Float](problem Problem[T], u Frame[T], method Method, control Control[T]) (Result[T], error) {
	r := &run[T]{
		Method:    method,
		workspace: newWorkspace(problem, u),
		problem:   problem,
	}
	for k := 0; k < len(u) && control.Resume == nil && !control.Orthonormal; k++ {
		if err := r.factors[k].Orthonormalise(u[k]); err != nil {
			return Result[T]{}, err
		}
	}
	current := r.evaluate(u)
	r.complete(current)
	directions := r.newDirection()
	progress := progress{value: current.value, residual: current.residual}
	record := Record{Memory: Memory{Reference: current.value, Weight: 1, Initial: r.FirstStep}}
	if control.Resume != nil {
		record = *control.Resume
		r.evaluations = record.Evaluations
	}
	r.record = &record
	aim, gain := Aim{Tolerance: control.Tolerance}, math.Inf(1)
	finish := func(stop Stop) (Result[T], error) {
		record.Evaluations = r.evaluations
		return Result[T]{Record: record, U: current.u, G: current.g, Lambda: current.lambda, Stop: stop}, nil
	}
	for ; ; record.Iteration++ {
		record.Value = current.value
		record.Residual = current.residual
		record.Evaluations = r.evaluations
		if sum := current.value + current.residual; math.IsNaN(sum) || math.IsInf(sum, 0) {
			return Result[T]{}, ErrNotFinite
		}
		asked := control.Observe != nil && control.Observe(record, current.u)
		idle := progress.idleFor(record, r.roundOff(current.value))
		judged := r.judged(current, control.Lowest)
		if record.Iteration == 0 && control.Aim != nil {
			aim = control.Aim(record, judged)
		}
		switch {
		case judged <= aim.Tolerance && (control.Gain == 0 || gain <= control.Gain):
			return finish(Converged)
		case asked:
			return finish(Asked)
		case record.Iteration >= control.MaxIterations:
			return finish(OutOfIterations)
		case control.Patience > 0 && idle >= control.Patience:
			return finish(NoProgress)
		}

		curve := &curve[T]{run: r, from: current, search: directions.next(current)}
		gain = -curve.slope
		if aim.Blind && record.Iteration > 1 && usualReduction*judged <= aim.Tolerance {
			record.Iteration++
			record.Step = Step{Length: min(curve.initial, method.Theta/curve.norm)}
			u, err := curve.pointAt(record.Length)
			return Result[T]{Record: record, U: u, Lambda: current.lambda, Stop: Converged}, err
		}
		step, found := method.step(line{
			value:     current.value,
			slope:     problem.Scale() * curve.slope,
			reference: record.Memory.Reference,
			noise:     r.noise(current.value),
			norm:      curve.norm,
			initial:   curve.initial,
			valueAt:   curve.valueAt,
			curvature: curve.curvature,
			bound:     curve.bound,
		})
		if !found {
			curve.retreat()
			return finish(Stalled)
		}
		if curve.valueAt(step.Length); curve.err != nil {
			return Result[T]{}, curve.err
		}
		r.complete(curve.trial)
		directions.moved(current, curve.trial, step.Length)
		r.release(&current.u, &current.g)
		current = curve.trial
		record.Step = step
		record.Memory.average(current.value, method.Alpha)
	}
}

// average is the paper's update: C ← (αQC + E)/(αQ + 1), Q ← αQ + 1.
func (m *Memory) average(value, alpha float64) {
	m.Reference = (alpha*m.Weight*m.Reference + value) / (alpha*m.Weight + 1)
	m.Weight = alpha*m.Weight + 1
}

// progress is the lowest value and residual that counted as an advance, and when the last advance was.
type progress struct {
	value, residual float64
	iteration       int
}

func (p *progress) idleFor(r Record, noise float64) int {
	if r.Residual < 0.9*p.residual {
		p.residual = r.Residual
		p.iteration = r.Iteration
	}
	if r.Value < p.value-noise {
		p.value = r.Value
		p.iteration = r.Iteration
	}
	return r.Iteration - p.iteration
}

// roundOff is the uncertainty of a value: in double precision, 1e-12 at a value of 37, and at least a few
// units in the last place of its terms.
func (r *run[T]) roundOff(value float64) float64 {
	relative := 2.7e-14
	if block.SizeOf[T]() == 4 {
		relative = 1e-6
	}
	uncertainty := relative * max(math.Abs(value), 10)
	if sum, known := r.problem.(Summed); known {
		uncertainty = max(uncertainty, 1e-15*sum.Magnitude())
	}
	return uncertainty
}

// noise is how far a tested value may exceed its bound.
func (r *run[T]) noise(value float64) float64 {
	if !r.Allowance {
		return 0
	}
	return r.roundOff(value)
}

func (r *run[T]) evaluate(u Frame[T]) *point[T] {
	p := &point[T]{u: u, g: r.take()}
	p.value, p.lambda = r.problem.Evaluate(u, p.g)
	r.evaluations++
	for k, factor := range r.factors {
		if factor.Metric != nil {
			p.reduced = append(p.reduced, factor.Metric.Evaluated(k))
		}
	}
	return p
}

// complete subtracts SUΛ from the point's HU, and measures what is left.
func (r *run[T]) complete(p *point[T]) {
	sum := 0.0
	for k, g := range p.g {
		factor, minusLambda := r.factors[k], block.Scaled[float64](-1, p.lambda[k])
		addExcess := func(block.Matrix[T], int) {}
		if metric := factor.Metric; metric != nil {
			addExcess = metric.Expand(metric.Weigh(dense.Product(factor.Space.Team, p.reduced[k], minusLambda, 0)))
		}
		right := block.Scaled[T](1, minusLambda).Padded()
		sum += factor.Weight * factor.Space.Total(func(w *block.Worker, lo, hi int) float64 {
			block.Expect(w, hi, g, p.u[k])
			block.ChunkProduct(w, g.Slice(lo, hi).Padded(), p.u[k].Slice(lo, hi), right, block.Accumulate)
			addExcess(g.Slice(lo, hi), lo)
			return block.ChunkDot(w, g.Flat(lo, hi), g.Flat(lo, hi))
		})
	}
	p.residual = math.Sqrt(sum)
}

// judged is the residual of so many of the lowest eigenvectors, or with 0 the whole.
func (r *run[T]) judged(p *point[T], count int) float64 {
	if count == 0 || count >= p.u[0].Cols {
		return p.residual
	}
	space := r.factors[0].Space
	_, vectors := dense.Eigen(space.Team, p.lambda[0])
	lowest := vectors.Columns(0, count)
	squares := dense.Product(space.Team, block.Overlap(space, p.g[0]), lowest, 0)
	squares = dense.Product(space.Team, lowest, squares, block.TransposeA)
	return math.Sqrt(max(floats.Sum(dense.Diagonal(squares)), 0))
}

// project removes from d its part in the span of u.
func (r *run[T]) project(d, u Frame[T]) {
	for k := range d {
		r.factors[k].Project(d[k], u[k])
	}
}
