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
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"ksdft/internal/comm"
	"ksdft/internal/external"
	"ksdft/internal/fault"
	"ksdft/internal/parallel"
	"ksdft/internal/workflow"
)

// version is stamped in by the Makefile.
var version = "dev"

// startingGCPercent spares the set-up its collections, until limitGarbage knows the job.
const startingGCPercent = 400

func main() {
	debug.SetGCPercent(startingGCPercent)
	world, err := comm.Start()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once

	a := &app{printer: printer{out: io.Discard, log: io.Discard}, ranksOnHost: world.RanksOnHost()}
	a.runner = workflow.Runner{Team: parallel.Team{}.Across(world), Listener: &a.printer, Version: version, Memory: a.availableMemory}
	if world.Rank() == 0 {
		a.out, a.log, a.terminal = os.Stdout, os.Stderr, term.IsTerminal(int(os.Stderr.Fd()))
	}
	if err == nil {
		err = parallel.Guard(func() error { return a.execute(ctx, os.Args[1:]) })
	}
	if failure, isPanic := errors.AsType[*parallel.Panic](err); isPanic { // the other ranks would wait for ever
		_, _ = fmt.Fprintf(os.Stderr, "ksdft: internal error on rank %d: %s\n%s", world.Rank(), failure.Cause, failure.Stack)
		world.Abort(statusFailure)
	}
	a.Fail(err)
	a.printProjection()
	status := int(comm.FromRoot(world, float64(a.status)))
	world.Stop()
	os.Exit(status)
}

func (a *app) execute(ctx context.Context, args []string) error {
	parsed := false
	root := &cobra.Command{
		Use:   "ksdft",
		Short: "Kohn-Sham density functional theory for molecules, on a real-space grid",
		Example: "  ksdft example benzene > benzene.yaml && ksdft run benzene.yaml\n" +
			"  ksdft relax water.xyz --cube homo\n  ksdft compare --strategies back,adap",
		Version: version, SilenceUsage: true, SilenceErrors: true,
		PersistentPreRunE: func(*cobra.Command, []string) error {
			parsed = true
			return fault.Agree(a.runner.Team, a.configure())
		},
	}
	if comm.UsesMPI {
		root.Use = "ksdft-mpi"
	}
	root.PersistentFlags().IntVar(&a.threads, "threads", 0, "threads in each process (default: its share of the cores, or OMP_NUM_THREADS)")
	root.PersistentFlags().BoolVarP(&a.quiet, "quiet", "q", false, "show no progress")
	root.AddCommand(a.runCommand(), a.relaxCommand(), a.vibCommand(), a.reactionCommand(), a.pathCommand(), a.ircCommand(),
		a.compareCommand(), a.planCommand(), a.exampleCommand(), a.pseudoCommand(), a.socketCommand(),
		a.serveCommand(), a.externalCommand(), a.optionsCommand(), a.solventsCommand())
	if len(args) > 0 && external.IsORCA(args[0]) { // ORCA puts its file first, and takes no command
		args = append([]string{"external"}, args...)
	}
	root.SetArgs(args)
	root.SetOut(a.out)
	root.SetErr(a.log)
	command, err := root.ExecuteContextC(ctx)
	if err != nil && !parsed {
		err = fault.Errorf("%v\nRun '%s --help' for usage.", err, command.CommandPath())
	}
	return err
}
