package ipi

import (
	"context"
	"fmt"
	"net"
	"time"

	"ksdft/internal/comm"
	"ksdft/internal/molecule"
)

// Server is where to connect, and how long to keep trying.
type Server struct {
	Network, Address string
	Wait             time.Duration
}

func (s Server) dial(ctx context.Context) (net.Conn, error) {
	dialer, deadline := net.Dialer{Timeout: max(s.Wait, time.Second)}, time.Now().Add(s.Wait)
	for {
		conn, err := dialer.DialContext(ctx, s.Network, s.Address)
		if err == nil {
			return conn, nil
		}
		if ctx.Err() != nil || time.Now().After(deadline) {
			return nil, fmt.Errorf("no server answers; start ASE or i-PI first (%w)", err)
		}
		time.Sleep(100 * time.Millisecond)
	}
}

// Run connects and serves. Only the first rank talks to the server, and only it reports
// errors; the others get each geometry from it, so that calculate may be collective.
func Run(ctx context.Context, ranks comm.Comm, server Server, client Client) error {
	atoms, calculate := len(client.Start), client.Calculate
	if ranks.Rank() > 0 {
		for comm.Any(ranks, false) {
			_, _, _ = calculate(share(ranks, make([]molecule.Vector, atoms)))
		}
		return nil
	}
	defer comm.Any(ranks, false) // no more geometries
	conn, err := server.dial(ctx)
	if err != nil {
		return err
	}
	hangUp := func() { _ = conn.Close() }
	defer hangUp()
	defer context.AfterFunc(ctx, hangUp)()
	client.Calculate = func(positions []molecule.Vector) (float64, []molecule.Vector, error) {
		comm.Any(ranks, true)
		return calculate(share(ranks, positions))
	}
	return Serve(conn, client)
}

// share sums the positions over the ranks, of which all but the first pass zeros.
func share(ranks comm.Comm, positions []molecule.Vector) []molecule.Vector {
	flat := molecule.Flatten(positions)
	ranks.Sum(flat)
	return molecule.Vectors(flat)
}
