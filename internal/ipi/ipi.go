// Package ipi is a client of the i-PI socket protocol, which ASE also speaks.
// Messages start with a word padded to 12 bytes; numbers are little-endian, in atomic units.
package ipi

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"syscall"

	"ksdft/internal/fault"
	"ksdft/internal/molecule"
	"ksdft/internal/molecule/formats"
)

const (
	wordLength  = 12
	maxInitText = 1 << 24
)

// Calculator returns the energy and forces at the positions.
type Calculator func(positions []molecule.Vector) (energy float64, forces []molecule.Vector, err error)

// Client is the molecule that is served.
type Client struct {
	// Start is the geometry of the input file.
	Start     []molecule.Vector
	Calculate Calculator
	// Note is told, once, that atoms are being unfolded from the server's cell.
	Note func(text string)
}

func hasLeft(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrClosedPipe) || errors.Is(err, syscall.ECONNRESET) ||
		errors.Is(err, syscall.ECONNABORTED) || errors.Is(err, syscall.EPIPE)
}

// Serve answers a server until it says EXIT, or hangs up other than within a message of its own.
func Serve(conn io.ReadWriter, client Client) error {
	unfolder := &unfolder{last: client.Start, note: client.Note}
	initialised := false
	var answer []byte // held from POSDATA to GETFORCE
	for {
		header := make([]byte, wordLength)
		if n, err := io.ReadFull(conn, header); n == 0 && hasLeft(err) {
			return nil
		} else if err != nil {
			return broken(err)
		}
		var reply []byte
		var err error
		switch request := strings.TrimRight(string(header), " \x00"); {
		case request == "EXIT":
			return nil
		case request == "STATUS" && answer == nil && !initialised: // only INIT tells of batches
			reply = word("NEEDINIT")
		case request == "STATUS" && answer == nil:
			reply = word("READY")
		case request == "STATUS":
			reply = word("HAVEDATA")
		case request == "INIT":
			initialised = true
			err = readInit(conn)
		case request == "POSDATA":
			answer, err = answerPositions(conn, unfolder, client.Calculate)
		case request == "GETFORCE" && answer != nil:
			reply, answer = answer, nil
		default:
			err = fmt.Errorf("the server sent %q, which the i-PI protocol does not allow here", request)
		}
		if err != nil {
			return err
		}
		if reply != nil {
			if _, err := conn.Write(reply); hasLeft(err) {
				return nil
			} else if err != nil {
				return broken(err)
			}
		}
	}
}

func broken(err error) error { return fmt.Errorf("the connection broke off within a message: %w", err) }

func word(text string) []byte { return fmt.Appendf(nil, "%-*s", wordLength, text) }

// batchSize is how i-PI announces that each POSDATA will hold several structures.
var batchSize = regexp.MustCompile(`batch_size["']?\s*[:=]\s*(\d+)`)

func readInit(conn io.Reader) error {
	var init struct{ Bead, Length int32 }
	if err := binary.Read(conn, binary.LittleEndian, &init); err != nil {
		return broken(err)
	}
	if init.Length < 0 || init.Length > maxInitText {
		return fmt.Errorf("the server's INIT claims %d bytes", init.Length)
	}
	text := make([]byte, init.Length)
	if _, err := io.ReadFull(conn, text); err != nil {
		return broken(err)
	}
	if found := batchSize.FindSubmatch(text); found != nil && string(found[1]) != "1" {
		return fault.Errorf("the server sends batches of %s structures, and ksdft takes one at a time; set i-PI's batch_size to 1", found[1])
	}
	return nil
}

// answerPositions reads a geometry and returns the whole FORCEREADY message.
func answerPositions(conn io.Reader, unfolder *unfolder, calculate Calculator) ([]byte, error) {
	atoms := len(unfolder.last)
	var head struct {
		Cell, Inverse [3]molecule.Vector
		Atoms         int32
	}
	if err := binary.Read(conn, binary.LittleEndian, &head); err != nil {
		return nil, broken(err)
	}
	if int(head.Atoms) != atoms {
		return nil, fault.Errorf("the server sent %d atoms, but the input has %d", head.Atoms, atoms)
	}
	positions := make([]molecule.Vector, atoms)
	if err := binary.Read(conn, binary.LittleEndian, positions); err != nil {
		return nil, broken(err)
	}
	for i, p := range positions {
		if !(p.Norm() < formats.MaxCoordinate) {
			return nil, fault.Errorf("the server put atom %d at %v bohr", i+1, p)
		}
	}
	positions = unfolder.unfold(positions, head.Cell)
	energy, forces, err := calculate(positions)
	if err != nil {
		return nil, err
	}
	var virial [3]molecule.Vector
	for i, p := range positions {
		for axis := range 3 {
			virial[axis] = virial[axis].Plus(forces[i].Times(p[axis]))
		}
	}
	// Some servers stumble over an empty extra text, so it is one space.
	answer := bytes.NewBuffer(word("FORCEREADY"))
	err = errors.Join(
		binary.Write(answer, binary.LittleEndian, energy), binary.Write(answer, binary.LittleEndian, head.Atoms),
		binary.Write(answer, binary.LittleEndian, forces), binary.Write(answer, binary.LittleEndian, virial),
		binary.Write(answer, binary.LittleEndian, int32(1)), answer.WriteByte(' '))
	return answer.Bytes(), err
}
