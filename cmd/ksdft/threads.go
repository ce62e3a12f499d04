package main

import (
	"encoding/json"
	"os"
	"runtime"

	"ksdft/internal/fault"
	"ksdft/internal/machine"
	"ksdft/internal/parallel"
)

const maxThreads = 4096

// projectVariable, if it is set, makes the threads imagined ones, and ends the log with what they would have saved.
const projectVariable = "KSDFT_PROJECT"

// formTeam is collective.
func (a *app) formTeam() error {
	if a.threads < 0 || a.threads > maxThreads {
		return fault.Errorf("--threads must be from 1 to %d", maxThreads)
	}
	cores, share := runtime.GOMAXPROCS(0), machine.Threads(a.runner.Team, a.ranksOnHost)
	if a.threads == 0 {
		a.threads = share
	}
	team := parallel.NewTeamOn(a.threads, cores)
	if os.Getenv(projectVariable) != "" {
		a.projection, team = parallel.NewProjection(a.threads)
	}
	runtime.GOMAXPROCS(min(a.threads, cores))
	a.runner.Team = team.Across(a.runner.Team).WithHeap(newHeap(team.Cores()))
	return nil
}

// printProjection writes one line of JSON, with times in nanoseconds.
func (a *app) printProjection() {
	if a.projection == nil {
		return
	}
	losses := a.projection.Finish()
	a.Fail(json.NewEncoder(a.log).Encode(struct {
		*parallel.Projection
		Losses []parallel.Loss
	}{Projection: a.projection, Losses: losses}))
}
