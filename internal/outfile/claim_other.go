//go:build !unix

package outfile

import "os"

// Windows itself refuses to remove a file that a living process has open.

func claim(*os.File) {}

func isAbandoned(string) bool { return true }
