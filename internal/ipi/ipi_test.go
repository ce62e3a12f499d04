package ipi

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"net"
	"slices"
	"strings"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/testenv"
)

func numbers[T float64 | int32](values ...T) []byte {
	return testenv.Must(binary.Append(nil, binary.LittleEndian, values))
}

func positions(atoms int32, xyz ...float64) []byte {
	return slices.Concat(word("POSDATA"), make([]byte, 18*8), numbers(atoms), numbers(xyz...))
}

// serve plays a server's messages to a client that has one atom on a spring.
func serve(script []byte) ([]byte, error) {
	var replies bytes.Buffer
	err := Serve(struct {
		io.Reader
		io.Writer
	}{bytes.NewReader(script), &replies}, spring)
	return replies.Bytes(), err
}

var spring = Client{
	Start: make([]molecule.Vector, 1),
	Calculate: func(p []molecule.Vector) (float64, []molecule.Vector, error) {
		return p[0].Dot(p[0]) / 2, []molecule.Vector{p[0].Times(-1)}, nil
	},
}

var exchange = slices.Concat(word("INIT"), numbers[int32](0, 2), []byte("hi"), word("STATUS"), positions(1, 1, 2, 3), word("STATUS"), word("GETFORCE"), word("STATUS"))

func TestExchange(t *testing.T) {
	want := slices.Concat(word("READY"), word("HAVEDATA"), word("FORCEREADY"), numbers(7.0), numbers[int32](1), numbers(-1.0, -2, -3),
		numbers(-1.0, -2, -3, -2, -4, -6, -3, -6, -9), numbers[int32](1), []byte(" "), word("READY"))
	for _, ending := range [][]byte{nil, word("EXIT")} {
		if got, err := serve(slices.Concat(exchange, ending)); testenv.Wrong(t, err != nil) ||
			testenv.Wrong(t, !bytes.Equal(got, want)) {
			t.Errorf("got %q, %v", got, err)
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for want, script := range map[string][]byte{
		"batches of 4": slices.Concat(word("INIT"), numbers[int32](0, 12), []byte("batch_size:4")),
		"sent 2 atoms": positions(2), "broke off": positions(1, 1), "put atom 1 at": positions(1, math.NaN(), 0, 0),
		`"GETFORCE"`: word("GETFORCE"), `"HELLO"`: word("HELLO"), "claims -1 bytes": slices.Concat(word("INIT"), numbers[int32](0, -1)),
	} {
		if _, err := serve(script); testenv.Wrong(t, err == nil) ||
			testenv.Wrong(t, !strings.Contains(err.Error(), want)) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzServe(f *testing.F) {
	f.Add(exchange)
	f.Fuzz(func(t *testing.T, script []byte) {
		if replies, _ := serve(script); len(replies) > len(script) {
			t.Fatalf("%d bytes in reply to %d", len(replies), len(script))
		}
	})
}

func TestServerMayLeaveWhileAReplyIsDue(t *testing.T) {
	server, client := net.Pipe()
	go func() {
		_, _ = server.Write(slices.Concat(positions(1, 1, 2, 3), word("STATUS")))
		_ = server.Close()
	}()
	if err := Serve(client, spring); err != nil {
		t.Error(err)
	}
}

func TestFoldedAtomsAreUnfolded(t *testing.T) {
	cell := [3]molecule.Vector{{19, 4, 0}, {0, 18, 0}, {0, 0, 20}} // the second cell vector is (4, 18, 0)
	notes := 0
	u := &unfolder{last: []molecule.Vector{{}, {0, 1.4, 1.1}, {0, -1.4, 1.1}}, note: func(string) { notes++ }}
	for range 2 {
		got := u.unfold([]molecule.Vector{{0, 0, 19.9}, {0, 1.5, 1}, {4, 16.5, 1}}, cell)
		if testenv.Wrong(t, !slices.Equal(got, []molecule.Vector{{0, 0, 19.9}, {0, 1.5, 21}, {0, -1.5, 21}})) ||
			testenv.Wrong(t, notes != 1) {
			t.Errorf("%v, %d notes", got, notes)
		}
	}
}

var cube = [3]molecule.Vector{{19, 0, 0}, {0, 19, 0}, {0, 0, 19}}

func dimerAt(first, second float64) []molecule.Vector {
	return []molecule.Vector{{first, 1, 1}, {first, 1, 2.4}, {second, 1, 1}, {second, 1, 2.4}}
}

// A scan may take a fragment anywhere, within the cell or out of it.
func TestRealMovesStand(t *testing.T) {
	for _, start := range []float64{-6, 0, 0.5, 3, 9} {
		for move := -40.0; move < 40; move += 0.25 {
			if end := start + 6 + move; math.Abs(math.Abs(move)-19) < longestStep && end > -9.6 && end < 19.1 {
				continue // this is just what folding does
			}
			u := &unfolder{last: dimerAt(start, start+6)}
			if got := u.unfold(dimerAt(start, start+6+move), cube); !slices.Equal(got, dimerAt(start, start+6+move)) {
				t.Fatalf("from %g, a move of %g gives %v", start, move, got)
			}
		}
	}
}

func TestADimerDriftsThroughTheCellsFaces(t *testing.T) {
	for _, corner := range []float64{0, -9.5} {
		u := &unfolder{last: dimerAt(0, 6)}
		for x := 0.0; x < 60; x += 0.4 {
			fold := func(x float64) float64 { return corner + math.Mod(x-corner, 19) }
			got := u.unfold(dimerAt(fold(x), fold(x+6+math.Sin(x))), cube)
			if apart := got[2][0] - got[0][0]; !(math.Abs(apart-6-math.Sin(x)) < 1e-9) {
				t.Fatalf("at %g they are %g apart", x, apart)
			}
		}
	}
}
