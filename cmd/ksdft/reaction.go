package main

import (
	"github.com/spf13/cobra"

	"ksdft/internal/workflow"
)

func (a *app) reactionCommand() *cobra.Command {
	var depth workflow.Depth
	cmd := &cobra.Command{
		Use:   "reaction EQUATION...",
		Short: "Find a reaction's energy, enthalpy, free energy and equilibrium constant",
		Long: "Check that an equation balances, and run each of its species at the same settings.\n" +
			"A species is a geometry or a YAML input, and a file of many frames counts as its ensemble.\n" +
			"Finished species are kept in NAME.finished.jsonl, for the next reaction.",
		Example: `  ksdft reaction "2 h2.xyz + o2.xyz -> 2 water.xyz" --relax --vib --set recipe=recommended`,
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, equations []string) error {
			return a.runner.Batch(cmd.Context(), equations, func(equation string) error {
				return a.runner.React(cmd.Context(), &a.printer, equation, a.overrides, depth)
			})
		},
	}
	a.jobFlags(cmd)
	a.outFlag(cmd, "put the species' files in this folder, with a page for each")
	cmd.Flags().BoolVar(&depth.Relax, "relax", false, "optimise each species' geometry first")
	cmd.Flags().BoolVar(&depth.Frequencies, "vib", false, "add frequencies, for the enthalpy and the free energy")
	return cmd
}
