package main

import (
	"github.com/spf13/cobra"
)

func (a *app) vibCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "vib FILE",
		Short: "Find harmonic frequencies, infrared intensities and thermochemistry",
		Long: "Find harmonic frequencies, infrared intensities and ideal-gas thermochemistry at the given geometry.\n" +
			"An interrupted run goes on where it stopped when the same command is given again.",
		Example: "  ksdft relax water.xyz --set xc=pbe --vib --out results\n" +
			"  ksdft vib water.relaxed.xyz --set xc=pbe --set isotopes=H=2 --set thermo.temperature=500",
		Args: cobra.ExactArgs(1),
		RunE: a.withJob(a.runner.Vibrate),
	}
	a.jobFlags(cmd)
	a.solveFlags(cmd)
	return cmd
}
