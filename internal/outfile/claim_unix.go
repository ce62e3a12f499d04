//go:build unix

package outfile

import (
	"os"

	"golang.org/x/sys/unix"
)

// claim locks a file for as long as this process has it open, however the process ends.
// Unlike a process number, a lock also means something to another host or container.
func claim(file *os.File) { _ = unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB) }

// isAbandoned is false where locks do not work.
func isAbandoned(path string) bool {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	return unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB) == nil
}
