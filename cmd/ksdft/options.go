package main

import (
	"github.com/spf13/cobra"

	"ksdft/internal/report"
)

func (a *app) optionsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "options",
		Short: "List the keys of the YAML input and of --set",
		Args:  cobra.NoArgs,
		RunE:  func(*cobra.Command, []string) error { return report.OptionReference(a.out) },
	}
}

func (a *app) solventsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "solvents",
		Short: "List the built-in solvents, with their other names and descriptors",
		Args:  cobra.NoArgs,
		RunE:  func(*cobra.Command, []string) error { return report.Solvents(a.out) },
	}
}
