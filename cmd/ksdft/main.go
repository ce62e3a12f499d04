// Command ksdft finds Kohn-Sham ground states of molecules on a real-space grid.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"ksdft/internal/comm"
	"ksdft/internal/fault"
	"ksdft/internal/ground"
	"ksdft/internal/parallel"
)

// version is stamped in by the Makefile.
var version = "dev"

// The exit statuses, which scripts depend on.
const (
	statusConverged    = 0
	statusFailure      = 1
	statusBadInput     = 2
	statusNotConverged = 3
	statusInterrupted  = 130
)

// startingGCPercent spares the set-up its collections, until limitGarbage knows the job.
const startingGCPercent = 400

func main() {
	debug.SetGCPercent(startingGCPercent)
	world, err := comm.Start()
	defer func() {
		if cause := recover(); cause != nil {
			_, _ = fmt.Fprintf(os.Stderr, "ksdft: internal error on rank %d: %v\n%s", world.Rank(), cause, debug.Stack())
			world.Abort(statusFailure)
		}
	}()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once

	a := &app{ranks: parallel.Team{}.Across(world), ranksOnHost: world.RanksOnHost(), out: io.Discard, log: io.Discard}
	if world.Rank() == 0 {
		a.out, a.log, a.terminal = os.Stdout, os.Stderr, term.IsTerminal(int(os.Stderr.Fd()))
	}
	if a.fail(err); err == nil {
		a.execute(ctx, os.Args[1:])
	}
	status := int(comm.FromRoot(world, float64(a.status)))
	world.Stop()
	os.Exit(status)
}

func (a *app) execute(ctx context.Context, args []string) {
	parsed := false
	root := &cobra.Command{
		Use:   "ksdft",
		Short: "Kohn-Sham density functional theory for molecules, on a real-space grid",
		Example: "  ksdft example benzene > benzene.yaml && ksdft run benzene.yaml\n" +
			"  ksdft relax water.xyz --cube homo\n  ksdft compare --strategies back,adap",
		Version: version, SilenceUsage: true, SilenceErrors: true,
		PersistentPreRunE: func(*cobra.Command, []string) error {
			parsed = true
			return fault.Agree(a.ranks, a.configure())
		},
	}
	if comm.UsesMPI {
		root.Use = "ksdft-mpi"
	}
	root.PersistentFlags().IntVar(&a.threads, "threads", 0, "threads in each process (default: all cores)")
	root.PersistentFlags().BoolVarP(&a.quiet, "quiet", "q", false, "show no progress")
	root.AddCommand(a.runCommand(), a.relaxCommand(), a.vibCommand(), a.compareCommand(), a.planCommand(),
		a.exampleCommand(), a.pseudoCommand(), a.socketCommand(), a.optionsCommand(), a.solventsCommand())
	root.SetArgs(args)
	root.SetOut(a.out)
	root.SetErr(a.log)
	command, err := root.ExecuteContextC(ctx)
	if err != nil && !parsed {
		err = fault.Errorf("%v\nRun '%s --help' for usage.", err, command.CommandPath())
	}
	a.fail(err)
}

// fail reports an error, if there is one, and notes it for the exit status.
func (a *app) fail(err error) {
	if err == nil {
		return
	}
	_, _ = fmt.Fprintf(a.log, "ksdft: %v\n", err)
	switch {
	case errors.Is(err, ground.ErrInterrupted):
		a.note(statusInterrupted)
	case errors.Is(err, ground.ErrNotConverged):
		a.note(statusNotConverged)
	case fault.IsInput(err):
		a.note(statusBadInput)
	default:
		a.note(statusFailure)
	}
}

// note keeps the gravest status of a batch.
func (a *app) note(status int) {
	gravity := []int{statusConverged, statusNotConverged, statusBadInput, statusFailure, statusInterrupted}
	if slices.Index(gravity, status) > slices.Index(gravity, a.status) {
		a.status = status
	}
}
