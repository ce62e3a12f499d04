package main

import (
	"context"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ksdft/internal/fault"
	"ksdft/internal/input"
	"ksdft/internal/ipi"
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
		RunE: func(cmd *cobra.Command, paths []string) (err error) {
			server := ipi.Server{Wait: f.wait}
			if server.Network, server.Address, err = f.address(); err != nil {
				return err
			}
			return a.withJob(func(ctx context.Context, job input.Job) error { return a.runner.Socket(ctx, job, server) })(cmd, paths)
		},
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
