package main

import "github.com/spf13/cobra"

func (a *app) relaxCommand() *cobra.Command {
	var vib bool
	cmd := &cobra.Command{
		Use:   "relax FILE...",
		Short: "Optimise the geometry to a minimum or a transition state, or scan a coordinate",
		Long: "Optimise the geometry, and write NAME.trajectory.xyz and NAME.relaxed.xyz as extended XYZ.\n" +
			"Several files, or all frames of one, end with a table of their energies and weights, NAME.ensemble.xyz and NAME.ensemble.csv.",
		Example: "  ksdft relax water.xyz --set xc=pbe --vib --out results\n  ksdft relax guess.xyz --set relax.target=saddle\n" +
			"  ksdft relax conformers.xyz --set frames=all --set recipe=recommended --brief\n" +
			"  ksdft relax water.xyz --set 'relax.scan=angle 2 1 3 from 90 to 130 in 5'",
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			return a.runner.RelaxFiles(cmd.Context(), &a.printer, paths, a.settings(), vib)
		},
	}
	a.jobFlags(cmd)
	a.solveFlags(cmd)
	cmd.Flags().BoolVar(&vib, "vib", false, "go on to frequencies and thermochemistry, as the command vib does")
	return cmd
}
