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

func (p Phases) total() float64 {
	return p.Setup + p.Guess + p.Minimise + p.EmptyStates + p.Properties + p.Forces
}

// stopwatch sums the time in each phase, over all solves of a calculation.
type stopwatch struct {
	last   time.Time
	phases Phases
}

// resume skips the time since the last lap, which the caller spent.
func (s *stopwatch) resume() { s.last = time.Now() }

func (s *stopwatch) lap(phase *float64) {
	now := time.Now()
	*phase += now.Sub(s.last).Seconds()
	s.last = now
}

// Time is that of all solves so far, by phase and in all.
func (c *Calculation) Time() (phases Phases, seconds float64) {
	return c.clock.phases, c.clock.phases.total()
}
