package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"ksdft/internal/external"
	"ksdft/internal/fault"
	"ksdft/internal/input"
	"ksdft/internal/textfile"
)

func (a *app) externalCommand() *cobra.Command {
	var file string
	cmd := &cobra.Command{
		Use:   "external ARGUMENT...",
		Short: "Be the engine of ORCA's ExtOpt, Gaussian's External or CREST's generic method",
		Long:  "Answer one call, whose arguments the other program adds. The orbitals are kept beside its input, for the next call.",
		Example: `  ORCA:     ! ExtOpt Opt   %method ProgExt "/path/to/ksdft" Ext_Params "--set xc=pbe" end` + "\n" +
			`  Gaussian: # opt external="ksdft external --set xc=pbe"`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, arguments []string) error {
			call, err := external.Read(arguments)
			if err := fault.Agree(a.runner.Team, err); err != nil {
				return err
			}
			settings := input.Settings{Path: cmp.Or(file, call.Input), Overrides: a.overrides}
			if file != "" {
				settings.Text, err = textfile.Read(file)
			}
			if err == nil && call.Cores > 0 && call.Cores < a.threads && !cmd.Flags().Changed("threads") {
				a.threads = call.Cores
				err = a.formTeam()
			}
			if err := fault.Agree(a.runner.Team, err); err != nil {
				return err
			}
			return a.runner.External(cmd.Context(), call, settings)
		},
	}
	a.jobFlags(cmd)
	cmd.Flags().StringVar(&file, "input", "", "a YAML file of settings; it needs no geometry")
	return cmd
}
