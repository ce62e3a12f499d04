package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"ksdft/internal/fault"
	"ksdft/internal/grid"
	"ksdft/internal/plan"
	"ksdft/internal/report"
)

const maxRanks = 1 << 14

func (a *app) planCommand() *cobra.Command {
	var ranks int
	cmd := &cobra.Command{
		Use:   "plan FILE",
		Short: "Show the grid, memory and work of a job, without running it",
		Args:  cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, paths []string) error {
			job, err := a.runner.Load(paths[0], a.overrides)
			if err != nil {
				return err
			}
			setup, err := plan.Prepare(a.runner.Team, job)
			if err != nil {
				return err
			}
			if most := min(maxRanks, max(setup.Shape.Points/grid.LeastPointsPerRank, 1)); ranks < 1 || ranks > most {
				return fault.Errorf("--ranks must be from 1 to %d for this grid", most)
			}
			largest, err := setup.Largest(a.runner.Team, ranks, a.threads)
			if err != nil {
				return err
			}
			if largest != setup {
				setup.Notes = append(setup.Notes, fmt.Sprintf("the memory is that of the final energy, with %v", job.Refine))
			}
			if ranks == 1 || a.memory != "" { // a cluster's nodes are not this machine
				if err := a.checkFits(largest, ranks); err != nil {
					setup.Warnings = append(setup.Warnings, err.Error())
				}
			}
			for _, warning := range setup.Warnings {
				a.Warn(job.Name, warning)
			}
			whole, peak := setup.Plan(ranks, a.threads), largest.Plan(ranks, a.threads)
			whole.MemoryBytes, whole.MemoryPerRank = peak.MemoryBytes, peak.MemoryPerRank
			if a.json {
				return report.PlanJSON(a.out, report.NewStamp(version), whole)
			}
			return report.PlanSummary(a.out, whole)
		},
	}
	a.jobFlags(cmd)
	cmd.Flags().IntVar(&ranks, "ranks", 1, "plan for this many MPI ranks")
	return cmd
}
