package main

import (
	"github.com/spf13/cobra"

	"ksdft/internal/fault"
)

func (a *app) runCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "run FILE...",
		Short:   "Find the ground state of each YAML input or geometry file",
		Example: "  ksdft run water.xyz\n  ksdft run water.xyz --set xc=pbe --set forces=true --json",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			if len(paths) > 1 && (a.runner.Checkpoint != "" || a.runner.Restart != "") {
				return fault.Errorf("--checkpoint and --restart name one file, so they take one input")
			}
			return a.runner.RunFiles(cmd.Context(), &a.printer, paths, a.settings())
		},
	}
	a.jobFlags(cmd)
	a.solveFlags(cmd)
	return cmd
}
