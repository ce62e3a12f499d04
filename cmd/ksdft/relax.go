package main

import (
	"context"

	"ksdft/internal/input"

	"github.com/spf13/cobra"
)

func (a *app) relaxCommand() *cobra.Command {
	var vib bool
	cmd := &cobra.Command{
		Use:   "relax FILE",
		Short: "Optimise the geometry to a minimum or a transition state, or scan a coordinate",
		Long:  "Optimise the geometry, and write NAME.trajectory.xyz and NAME.relaxed.xyz as extended XYZ.",
		Example: "  ksdft relax water.xyz --set xc=pbe --vib --out results\n  ksdft relax guess.xyz --set relax.target=saddle\n" +
			"  ksdft relax water.xyz --set 'relax.scan=angle 2 1 3 from 90 to 130 in 5'",
		Args: cobra.ExactArgs(1),
		RunE: a.withJob(func(ctx context.Context, job input.Job) error { return a.runner.Relax(ctx, job, vib) }),
	}
	a.jobFlags(cmd)
	a.solveFlags(cmd)
	cmd.Flags().BoolVar(&vib, "vib", false, "go on to frequencies and thermochemistry, as the command vib does")
	return cmd
}
