package main

import (
	"github.com/spf13/cobra"

	"ksdft"
	"ksdft/internal/input"
)

func (a *app) compareCommand() *cobra.Command {
	var strategies string
	var repeats int
	cmd := &cobra.Command{
		Use:   "compare [FILE...]",
		Short: "Run several strategies from the same start",
		Long: "Run several strategies from the same orbitals, on each FILE or on the built-in paper-benzene.\n" +
			"The strategies are fast, back, adap, noback and cg. Each may carry solver keys after colons.\n" +
			"With --out, the same command goes on where an interrupted one stopped.",
		Example: "  ksdft compare --strategies back,adap\n  ksdft compare water.xyz --strategies back,back:alpha=0:retraction=polar --out results",
		RunE: func(cmd *cobra.Command, paths []string) error {
			comparison, err := a.runner.NewComparison(strategies, repeats)
			if err != nil {
				return err
			}
			if len(paths) == 0 {
				paths = []string{builtIn}
			}
			return a.runner.Batch(cmd.Context(), paths, func(path string) error {
				job, err := a.comparedJob(path)
				if err != nil {
					return err
				}
				return comparison.Compare(cmd.Context(), job)
			})
		},
	}
	a.jobFlags(cmd)
	cmd.Flags().StringVar(&strategies, "strategies", "back,adap", "the strategies, separated by commas")
	cmd.Flags().IntVar(&repeats, "repeats", 1, "run each strategy from so many seeded starts, and give the median and the range")
	cmd.Flags().StringVar(&a.runner.Folder, "out", "", "write NAME.html, the table, traces and plots to this folder")
	_ = cmd.MarkFlagDirname("out")
	return cmd
}

// builtIn stands for the example among paths; no file can have this name.
const builtIn = "\x00"

func (a *app) comparedJob(path string) (*input.Job, error) {
	if path != builtIn {
		return a.runner.Load(path, a.overrides)
	}
	text, _ := ksdft.Example("paper-benzene")
	return input.Parse("benzene.yaml", text, a.overrides)
}
