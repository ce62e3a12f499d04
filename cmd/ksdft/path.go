package main

import (
	"context"

	"github.com/spf13/cobra"

	"ksdft/internal/input"
)

func (a *app) pathCommand() *cobra.Command {
	var vib bool
	cmd := &cobra.Command{
		Use:   "path REACTANT PRODUCT",
		Short: "Find the transition state between two structures, and prove that it joins them",
		Long: "Relax both ends, find the saddle between them, confirm its one imaginary mode, and go down both sides.\n" +
			"The ends may lie anywhere and be numbered differently. Each may be several files, in quotes and joined by +.\n" +
			"One file by itself holds both, and perhaps a guess: frames, or a Gaussian QST2 or QST3 input.",
		Example: "  ksdft path hcn.xyz hnc.xyz --set xc=pbe --out results\n" +
			`  ksdft path "cl.xyz + ch3br.xyz" "ch3cl.xyz + br.xyz" --vib --set recipe=recommended --set solvent=water`,
		Args: cobra.RangeArgs(1, 2),
		RunE: func(cmd *cobra.Command, words []string) error {
			return a.runner.Path(cmd.Context(), &a.printer, words, a.settings(), vib)
		},
	}
	a.pathFlags(cmd)
	cmd.Flags().BoolVar(&vib, "vib", false, "find the minima's frequencies too, for the barriers in free energy")
	return cmd
}

func (a *app) ircCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "irc FILE",
		Short:   "Follow the intrinsic reaction coordinate down both sides of a transition state",
		Example: "  ksdft irc hcn.saddle.xyz --set xc=pbe --out results",
		Args:    cobra.ExactArgs(1),
		RunE:    a.withJob(func(ctx context.Context, job input.Job) error { return a.runner.IRC(ctx, &a.printer, job) }),
	}
	a.pathFlags(cmd)
	return cmd
}

func (a *app) pathFlags(cmd *cobra.Command) {
	a.jobFlags(cmd)
	a.outFlag(cmd, "put files in this folder, and add NAME.html, which plays the reaction")
	cmd.Flags().StringSliceVar(&a.cubes, "cube", nil, "write cube files of the saddle, as run does")
	cmd.Flags().StringVar(&a.runner.Checkpoint, "checkpoint", "", "keep the search's forces in this file (default: NAME."+cmd.Name()+".jsonl)")
	cmd.Flags().StringVar(&a.runner.Restart, "restart", "", "go on from such a file; the same command does so by itself")
}
