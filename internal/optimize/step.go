package optimize

// line is all that a step rule sees of φ(t) = E(ortho(U, D, t)).
type line struct {
	value     float64 // φ(0)
	slope     float64 // φ′(0), negative
	reference float64 // the paper's C
	noise     float64
	norm      float64 // ‖D‖
	initial   float64
	valueAt   func(t float64) float64
	curvature func() float64 // the Grassmann Hessian form
	bound     func() float64 // on curvature from above, at next to no cost; it may be nil
}

// Step is what a step rule decided.
type Step struct {
	Length float64
	// Zeta is the estimator ζ of the initial step, if Estimated.
	Zeta      float64
	Estimated bool
	// Corrections counts backtracks, or is 1 for an improved step.
	Corrections int
}

func (m Method) step(l line) (s Step, found bool) {
	t := max(l.initial, m.MinStep)
	switch m.Rule {
	case Backtrack:
		return m.backtrack(l, t)
	case Adaptive:
		t = min(t, m.Theta/l.norm)
		if m.Shortcut && l.bound != nil && l.zeta(t, l.bound()) >= m.Eta { // ζ only rises as the curvature falls
			return Step{Length: t}, true
		}
		return m.adapt(l, t, l.curvature()), true
	case Newton:
		return Step{Length: m.improved(l, l.curvature())}, true
	case Safeguarded:
		return m.safeguard(l, min(t, m.Theta/l.norm))
	}
	return Step{Length: t}, true
}

// passes is the non-monotone Armijo test.
func (m Method) passes(l line, t float64) bool {
	return l.valueAt(t)-l.reference <= m.Eta*t*l.slope+l.noise
}

func (m Method) backtrack(l line, t float64) (s Step, found bool) {
	for s.Length = t; s.Length >= m.MinStep; s.Length *= m.Shrink {
		if m.passes(l, s.Length) {
			return s, true
		}
		s.Corrections++
	}
	return s, false
}

// zeta is the paper's estimator: the quadratic model's gain over C, as a share of what the slope promises.
func (l line) zeta(t, curvature float64) float64 {
	return (l.value - l.reference + t*l.slope + t*t/2*curvature) / (t * l.slope)
}

// adapt judges t by the quadratic model of φ, and evaluates nothing.
func (m Method) adapt(l line, t, curvature float64) Step {
	s := Step{Length: t, Estimated: true}
	s.Zeta = l.zeta(t, curvature)
	if s.Zeta < m.Eta {
		s.Length, s.Corrections = m.improved(l, curvature), 1
	}
	return s
}

// improved minimises the quadratic model where it is trusted.
func (m Method) improved(l line, curvature float64) float64 {
	if curvature > 0 {
		return min(-l.slope/curvature, m.Theta/l.norm)
	}
	return m.Theta / l.norm
}

// safeguard is for a direction whose initial step nearly always passes. The value
// there is needed anyway, so it judges, and the Hessian form is paid for only on failure.
func (m Method) safeguard(l line, t float64) (s Step, found bool) {
	if m.passes(l, t) {
		return Step{Length: t}, true
	}
	curvature := l.curvature()
	s = m.adapt(l, t, curvature)
	// The model may have liked a step that the value refused.
	s.Length, s.Corrections = min(m.improved(l, curvature), m.Shrink*t), 1
	return s, true
}
