//go:build !mpi

package comm

import "os"

// World is every rank of this program.
type World struct{ Single }

// Start joins the other ranks. It must be called from the main goroutine.
func Start() (World, error) { return World{}, nil }

// RanksOnHost counts the ranks that share this machine.
func (World) RanksOnHost() int { return 1 }

// Stop leaves the group.
func (World) Stop() {}

// Abort ends the program.
func (World) Abort(status int) { os.Exit(status) }

// UsesMPI tells the two builds apart.
const UsesMPI = false
