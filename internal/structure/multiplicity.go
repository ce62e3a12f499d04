package structure

import (
	"errors"
	"math"

	"ksdft/internal/ground"
	"ksdft/internal/input"
)

// hopeless is how far above the lowest state, in hartree, a rising series of multiplicities is given up.
const hopeless = 0.08

// LowestMultiplicity runs a job at rising multiplicities, and returns the calculation of the lowest, with all the states in that order.
//
// Without transition metals it stops at the first that lies higher. With them a low and a
// high spin may both lie below the one between, so it goes on as far as their open shells allow.
func LowestMultiplicity(job *input.Job, run func(*input.Job) (*ground.Calculation, *ground.Result, error)) (*ground.Calculation, error) {
	reach := 1
	for _, atom := range job.Atoms {
		if atom.Element.IsTransitionMetal() {
			reach += 6
		}
	}
	var lowest *ground.Calculation
	var states []ground.State
	for best, multiplicity := math.Inf(1), 0; ; {
		trial := *job
		trial.AutoMultiplicity, trial.Multiplicity, trial.Moments = false, multiplicity, nil
		c, result, err := run(&trial)
		if err != nil {
			return nil, err
		}
		energy := result.Energy.Total
		rising := len(states) > 0 && energy > states[len(states)-1].Energy
		states = append(states, ground.State{Multiplicity: result.Multiplicity, Energy: energy, Converged: result.Converged})
		if energy < best {
			best, lowest = energy, c
			c.Park()
		}
		multiplicity = result.Multiplicity + 2
		if multiplicity > result.Electrons+1 || energy > best && multiplicity > reach || rising && energy > best+hopeless {
			break
		}
	}
	if lowest == nil {
		return nil, errors.New("no multiplicity gave a finite energy")
	}
	lowest.States = states
	return lowest, nil
}
