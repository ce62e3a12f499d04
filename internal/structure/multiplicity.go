package structure

import (
	"errors"
	"math"

	"ksdft/internal/ground"
	"ksdft/internal/input"
)

// hopeless is how far above the lowest state, in hartree, a rising series of multiplicities is given up.
const hopeless = 0.08

// LowestMultiplicity runs a job at rising multiplicities, and returns the states in that order.
//
// Without transition metals it stops at the first that lies higher. With them a low and a
// high spin may both lie below the one between, so it goes on as far as their open shells allow.
func LowestMultiplicity(job *input.Job, run func(*input.Job) (*ground.Result, error)) (lowest int, states []ground.State, err error) {
	reach := 1
	for _, atom := range job.Atoms {
		if atom.Element.IsTransitionMetal() {
			reach += 6
		}
	}
	trial := *job
	trial.AutoMultiplicity, trial.Multiplicity = false, 0
	trial.Forces, trial.EmptyStates, trial.Cubes, trial.Moments = false, 0, nil, nil
	best := math.Inf(1)
	for {
		result, err := run(&trial)
		if err != nil {
			return 0, nil, err
		}
		energy := result.Energy.Total
		rising := len(states) > 0 && energy > states[len(states)-1].Energy
		states = append(states, ground.State{Multiplicity: result.Multiplicity, Energy: energy, Converged: result.Converged})
		if energy < best {
			best, lowest = energy, result.Multiplicity
		}
		trial.Multiplicity = result.Multiplicity + 2
		if trial.Multiplicity > result.Electrons+1 || energy > best && trial.Multiplicity > reach || rising && energy > best+hopeless {
			break
		}
	}
	if lowest == 0 {
		return 0, nil, errors.New("no multiplicity gave a finite energy")
	}
	return lowest, states, nil
}
