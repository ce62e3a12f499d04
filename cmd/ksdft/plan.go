package main

import (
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
			if ranks == 1 || a.memory != "" { // a cluster's nodes are not this machine
				if err := a.checkFits(setup, ranks); err != nil {
					setup.Warnings = append(setup.Warnings, err.Error())
				}
			}
			for _, warning := range setup.Warnings {
				a.Warn(job.Name, warning)
			}
			if a.json {
				return report.PlanJSON(a.out, report.NewStamp(version), setup.Plan(ranks, a.threads))
			}
			return report.PlanSummary(a.out, setup.Plan(ranks, a.threads))
		},
	}
	a.jobFlags(cmd)
	cmd.Flags().IntVar(&ranks, "ranks", 1, "plan for this many MPI ranks")
	return cmd
}
