package checkpoint

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ksdft/internal/block"
	"ksdft/internal/comm/commtest"
	"ksdft/internal/fault"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
	"ksdft/internal/testenv"
)

// released is a file as format version 1 wrote it. It must open in every later release.
const released = "testdata/version1.ckpt"

// version2 is the same for format version 2.
const version2 = "testdata/version2.ckpt"

func testGrid(c parallel.Team) *grid.Grid {
	return testenv.Must(grid.New(testenv.Must(grid.NewShape([]molecule.Vector{{0, 0, -0.5}, {0, 0, 0.5}}, 0.5, 1.8)), 2, c))
}

func testBlocks(g *grid.Grid) []block.Matrix[float64] {
	blocks := []block.Matrix[float64]{block.New[float64](g.Rows, 2), block.New[float64](g.Rows, 1)}
	for spin, m := range blocks {
		for i := range m.Rows * m.Cols {
			m.Set(i/m.Cols, i%m.Cols, g.Position(i/m.Cols).Dot(molecule.Vector{1, 16, 256})+float64(i%m.Cols+2*spin)/8)
		}
	}
	return blocks
}

func write(t *testing.T, path string, ranks int) {
	commtest.Run(ranks, func(c parallel.Team) {
		g := testGrid(c)
		header := Header{Elements: []int{1, 2}, Positions: g.Centres, Electrons: []int{2, 1}, Residual: 0.5, Relaxation: &Relaxation{g.Centres, 4}}
		if err := Write(path, header, g, testBlocks(g)); err != nil {
			t.Error(err)
		}
	})
}

func TestOpensOnAnyNumberOfRanks(t *testing.T) {
	fresh := filepath.Join(t.TempDir(), "a.ckpt")
	write(t, fresh, 2)
	for _, path := range []string{fresh, released, version2} {
		for _, ranks := range []int{1, 3} {
			commtest.Run(ranks, func(c parallel.Team) {
				g, file := testGrid(c), testenv.Must(Open(path))
				defer file.Close()
				for spin, want := range testBlocks(g) {
					got := block.New[float64](g.Rows, want.Cols)
					if err := file.ReadBlock(spin, g.Resampler(got, file.Shape)); testenv.Wrong(t, err != nil) ||
						testenv.Wrong(t, !slices.Equal(got.Data, want.Data)) ||
						testenv.Wrong(t, file.Relaxation.Step != 4) {
						t.Errorf("%s on %d ranks: spin %d differs (%v)", path, ranks, spin, err)
					}
				}
			})
		}
	}
}

func TestDamageIsRefused(t *testing.T) {
	good, path := testenv.Must(os.ReadFile(released)), filepath.Join(t.TempDir(), "bad")
	changed := func(at int) []byte {
		data := slices.Clone(good)
		data[at] ^= 8
		return data
	}
	for _, c := range []struct {
		data []byte
		want string
	}{{good[:len(good)-1], "truncated"}, {good[:40], "truncated"}, {good[:5], "truncated"}, {changed(2000), "damaged"}, {changed(len(magic)), "version 9"}, {[]byte("xc: lda"), "not a ksdft checkpoint"}} {
		if err := os.WriteFile(path, c.data, 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Open(path); testenv.Wrong(t, !fault.IsInput(err)) ||
			testenv.Wrong(t, !strings.Contains(err.Error(), c.want)) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
	if err := CheckDestination(path); !fault.IsInput(err) {
		t.Errorf("another kind of file would be overwritten: %v", err)
	}
}

// The fuzzer gets a good checksum for free, or it would never pass that gate.
func FuzzCheckpoint(f *testing.F) {
	good := testenv.Must(os.ReadFile(released))
	start := len(magic) + 8
	end := start + int(binary.LittleEndian.Uint32(good[start-4:]))
	f.Add(good[start:end])
	f.Fuzz(func(t *testing.T, header []byte) {
		data := slices.Concat(binary.LittleEndian.AppendUint32(slices.Clone(good[:start-4]), uint32(len(header))), header, good[end:len(good)-4])
		data = binary.LittleEndian.AppendUint32(data, crc32.Checksum(data, castagnoli))
		file, err := decode(io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))))
		for spin := 0; err == nil && spin < len(file.Orbitals); spin++ {
			if err := file.ReadBlock(spin, func(int, block.Matrix[float64]) error { return nil }); err != nil {
				t.Fatalf("a checkpoint that opened cannot be read: %v", err)
			}
		}
	})
}
