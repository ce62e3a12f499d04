package checkpoint

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"hash/crc32"
	"io"
	"math"
	"os"

	"ksdft/internal/block"
	"ksdft/internal/fault"
	"ksdft/internal/grid"
	"ksdft/internal/outfile"
)

// Write replaces the file atomically. It is collective, and fills in the header's domain and orbital counts.
func Write[T block.Float](path string, header Header, g *grid.Grid, blocks []block.Matrix[T]) error {
	header.Spacing, header.Radius, header.Centres, header.Points, header.Orbitals = g.Spacing, g.Radius, g.Centres, g.Points, nil
	header.Stretch = g.Stretch
	for _, m := range blocks {
		header.Orbitals = append(header.Orbitals, m.Cols)
	}
	text, err := json.Marshal(header)
	if err != nil {
		return err
	}
	return outfile.WriteOnRoot(g.Team, path, func(file io.Writer) error {
		sum := crc32.New(castagnoli)
		w := io.MultiWriter(file, sum)
		data := binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32([]byte(magic), FormatVersion), uint32(len(text)))
		_, err := w.Write(append(data, text...))
		for _, m := range blocks {
			failure := grid.GatherPlanes(g, m, func(x int, plane block.Matrix[float64]) error {
				data = data[:0]
				eachRow(g.Shape, x, func(row int) {
					for _, v := range plane.Row(row) {
						data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
					}
				})
				_, err := w.Write(data)
				return err
			})
			err = cmp.Or(err, failure)
		}
		return cmp.Or(err, binary.Write(file, binary.LittleEndian, sum.Sum32()))
	})
}

// CheckDestination refuses a path that cannot be written, or that holds something other than a checkpoint.
func CheckDestination(path string) error {
	if info, err := os.Stat(path); err == nil && (!info.Mode().IsRegular() || info.Size() > 0 && !startsWithMagic(path)) {
		return fault.At(path, 0).Errorf("exists and is not a checkpoint, so it is not overwritten; choose another name")
	}
	return outfile.Check(path)
}

func startsWithMagic(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	head, _ := io.ReadAll(io.LimitReader(file, int64(len(magic))))
	return len(head) > 0 && string(head) == magic[:len(head)]
}
