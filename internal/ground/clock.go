package ground

import "time"

// Phases are wall times in seconds.
type Phases struct {
	Setup       float64 `json:"setup"`
	Guess       float64 `json:"guess"`
	Minimise    float64 `json:"minimise"`
	EmptyStates float64 `json:"empty_states"`
	Properties  float64 `json:"properties"`
	Forces      float64 `json:"forces"`
}

// Total is in seconds.
func (p Phases) Total() float64 {
	return p.Setup + p.Guess + p.Minimise + p.EmptyStates + p.Properties + p.Forces
}

// Plus adds another solve's.
func (p Phases) Plus(other Phases) Phases {
	return Phases{
		Setup:       p.Setup + other.Setup,
		Guess:       p.Guess + other.Guess,
		Minimise:    p.Minimise + other.Minimise,
		EmptyStates: p.EmptyStates + other.EmptyStates,
		Properties:  p.Properties + other.Properties,
		Forces:      p.Forces + other.Forces,
	}
}

// Times scales each.
func (p Phases) Times(factor float64) Phases {
	for _, phase := range []*float64{&p.Setup, &p.Guess, &p.Minimise, &p.EmptyStates, &p.Properties, &p.Forces} {
		*phase *= factor
	}
	return p
}

// stopwatch sums the time in each phase of a solve.
type stopwatch struct {
	last   time.Time
	phases Phases
}

func (s *stopwatch) lap(phase *float64) {
	now := time.Now()
	*phase += now.Sub(s.last).Seconds()
	s.last = now
}
