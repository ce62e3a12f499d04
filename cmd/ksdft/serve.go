package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"

	"github.com/spf13/cobra"

	"ksdft/internal/fault"
	"ksdft/internal/ground"
)

func (a *app) serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Answer JSON lines on standard input with energies, forces, dipoles and charges",
		Long: "Read one request a line, and print one result or error for each. Lengths are in bohr.\n" +
			"What a request leaves out stays as it was, and each solve starts from the last orbitals.",
		Example: `  echo '{"job": {"xc": "pbe"}, "atoms": [{"element": "He", "position": [0, 0, 0]}]}' | ksdft serve`,
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return a.serve(cmd.Context()) },
	}
	a.jobFlags(cmd)
	return cmd
}

// inputLine is what one read has given.
type inputLine struct {
	text []byte
	err  error
}

// serve ends with its input. It reads on the side, so that a signal ends it while it waits.
func (a *app) serve(ctx context.Context) error {
	if a.runner.Team.Size() > 1 {
		return fault.Errorf("serve runs in one process; with MPI, use socket")
	}
	lines := make(chan inputLine)
	go func() {
		reader := bufio.NewReader(os.Stdin)
		for line := (inputLine{}); line.err == nil; lines <- line {
			line.text, line.err = reader.ReadBytes('\n')
		}
	}()
	server := a.runner.NewServer(a.overrides)
	for {
		var line inputLine
		select {
		case <-ctx.Done():
			return ground.ErrInterrupted
		case line = <-lines:
		}
		if len(bytes.TrimSpace(line.text)) > 0 {
			answer, err := server.Answer(ctx, line.text)
			if err == nil {
				err = json.NewEncoder(a.out).Encode(answer)
			}
			if err != nil {
				return err
			}
		}
		if errors.Is(line.err, io.EOF) {
			return nil
		} else if line.err != nil {
			return line.err
		}
	}
}
