// Command gen stores the self-consistent atoms that package generate starts from.
package main

import (
	"bytes"
	"log"
	"os"

	"ksdft/internal/pseudo/paw/generate"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: gen atoms.zip")
	}
	var archive bytes.Buffer
	if err := generate.WriteAtoms(&archive); err != nil {
		log.Fatal(err)
	}
	if err := os.WriteFile(os.Args[1], archive.Bytes(), 0o644); err != nil {
		log.Fatal(err)
	}
}
