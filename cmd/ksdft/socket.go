package main

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ksdft/internal/fault"
	"ksdft/internal/ground"
	"ksdft/internal/hamiltonian"
	"ksdft/internal/ipi"
	"ksdft/internal/molecule"
	"ksdft/internal/report"
	"ksdft/internal/structure"
)

type socketFlags struct {
	unix, host string
	port       int
	wait       time.Duration
}

func (a *app) socketCommand() *cobra.Command {
	var f socketFlags
	cmd := &cobra.Command{
		Use:   "socket FILE (--unix NAME | --port N [--host HOST])",
		Short: "Serve energies and forces to ASE or i-PI",
		Long: "Connect to a server of the i-PI protocol, and answer each geometry with its energy and forces.\n" +
			"FILE gives the settings and the elements, in the server's order.",
		Example: "  ksdft socket water.xyz --unix water\n  ksdft socket water.xyz --host localhost --port 31415",
		Args:    cobra.ExactArgs(1),
		RunE:    func(cmd *cobra.Command, paths []string) error { return a.socket(cmd.Context(), paths[0], f) },
	}
	a.jobFlags(cmd)
	cmd.Flags().StringVar(&f.unix, "unix", "", "a Unix socket: a path with a slash, or the NAME that ASE and i-PI turn into /tmp/ipi_NAME")
	cmd.Flags().StringVar(&f.host, "host", "localhost", "the host of a TCP socket")
	cmd.Flags().IntVar(&f.port, "port", 0, "the port of a TCP socket")
	cmd.Flags().DurationVar(&f.wait, "wait", 10*time.Second, "how long to wait for the server to start")
	return cmd
}

func (f socketFlags) address() (network, address string, err error) {
	switch {
	case (f.unix == "") == (f.port == 0):
		return "", "", fault.Errorf("give the server's address: either --unix NAME, or --port N with --host HOST")
	case f.port < 0 || f.port > 65535 || f.host == "":
		return "", "", fault.Errorf("--port must be from 1 to 65535, and --host not empty")
	case f.unix == "":
		return "tcp", net.JoinHostPort(f.host, strconv.Itoa(f.port)), nil
	case strings.Contains(f.unix, "/"):
		return "unix", f.unix, nil
	}
	return "unix", "/tmp/ipi_" + f.unix, nil
}

func (a *app) socket(ctx context.Context, path string, f socketFlags) error {
	network, address, err := f.address()
	if err != nil {
		return err
	}
	job, err := a.load(path, "forces=true")
	if err != nil {
		return err
	}
	c, err := a.start(ctx, job)
	if err != nil {
		return err
	}
	served, shift := 0, 0.0
	geometries := structure.NewServedPath(func(positions []molecule.Vector, options ground.Options) (*ground.Result, error) {
		return c.SolveAt(ctx, positions, options)
	})
	err = ipi.Run(ctx, a.ranks, ipi.Server{Network: network, Address: address, Wait: f.wait}, ipi.Client{
		Start: job.Atoms.Positions(),
		Note:  func(text string) { _, _ = fmt.Fprintf(a.log, "%s: note: %s\n", report.Plain(job.Name), text) },
		Calculate: func(positions []molecule.Vector) (float64, []molecule.Vector, error) {
			r, err := geometries.Next(positions, ground.Options{})
			if r == nil {
				return 0, nil, err
			}
			// Dynamics needs energies that go with the forces. So all are shifted alike, to the plain energy of the first.
			if own := r.Energy.Total; served == 0 && err == nil {
				err = c.UsePlainEnergy(ctx, r)
				shift = r.Energy.Total - own
			} else {
				r.Energy.Add(hamiltonian.Kinetic, shift)
			}
			served++
			a.warn(job.Name, r.Warnings...)
			a.progress("%s: geometry %d  energy %.8f Ha  (%d iterations)", job.Name, served, r.Energy.Total, r.Iterations)
			if a.json {
				err = cmp.Or(err, a.print(report.Record{Result: r}))
			}
			return r.Energy.Total, r.Forces, err
		},
	})
	if err != nil && ctx.Err() != nil {
		return ground.ErrInterrupted
	}
	if err != nil {
		return fmt.Errorf("%s: %w", address, err)
	}
	return nil
}
