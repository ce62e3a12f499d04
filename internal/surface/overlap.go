package surface

import (
	"time"

	"ksdft/internal/ground"
)

// overlap sums the phases of solves that run at the same time.
type overlap struct {
	began time.Time
	spent ground.Phases
}

func newOverlap() overlap { return overlap{began: time.Now()} }

// wallTime shares the time since they began among the phases.
func (o overlap) wallTime() ground.Phases {
	if o.spent.Total() == 0 {
		return o.spent
	}
	return o.spent.Times(time.Since(o.began).Seconds() / o.spent.Total())
}
