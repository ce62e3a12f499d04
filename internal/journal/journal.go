// Package journal keeps the finished pieces of a long job in a file, so that a rerun can skip them.
//
// The file has one JSON object a line: format_version, a key that digests all that
// the piece depends on, and the piece. A line that a crash cut short is passed over.
package journal

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"slices"

	"ksdft/internal/comm"
	"ksdft/internal/fault"
	"ksdft/internal/outfile"
	"ksdft/internal/textfile"
)

// FormatVersion is the version that is written, and the newest that is read. In version 1 a key digested the whole
// job, and since then the settings that matter. Version 3 adds relaxed geometries, finished jobs, and to a displacement its centre.
const FormatVersion = 3

// Key digests a value's JSON.
func Key[T any](dependsOn T) (string, error) {
	text, err := json.Marshal(dependsOn)
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:16]), err
}

type entry[T any] struct {
	FormatVersion int    `json:"format_version"`
	Key           string `json:"key"`
	Piece         T      `json:"piece"`
}

// Journal holds pieces of type T. Its methods are collective, and only the first rank touches the file.
type Journal[T any] struct {
	ranks  comm.Comm
	path   string
	pieces map[string]T
	oldest int
	// used has the keys that this run has found or added.
	used map[string]bool
}

// Open reads what earlier runs left. With an empty path nothing is read or kept.
func Open[T any](ranks comm.Comm, path string) (*Journal[T], error) {
	j := &Journal[T]{ranks: ranks, path: path, pieces: map[string]T{}, oldest: FormatVersion, used: map[string]bool{}}
	var text []byte
	var err error
	if path != "" && ranks.Rank() == 0 {
		if text, err = os.ReadFile(path); errors.Is(err, fs.ErrNotExist) {
			err = nil
		}
	}
	if err := comm.Agree(ranks, err); err != nil {
		return nil, fault.At(path, 0).Errorf("cannot be read: %v", textfile.Cause(err))
	}
	if length := int(comm.FromRoot(ranks, float64(len(text)))); ranks.Size() > 1 {
		text = append(text, make([]byte, length-len(text))...)
		comm.Broadcast(ranks, 0, text)
	}
	for i, line := range bytes.Split(text, []byte("\n")) {
		var e entry[T]
		err := json.Unmarshal(line, &e)
		if e.FormatVersion > FormatVersion {
			return nil, fault.At(path, i+1).Errorf("has format version %d, and this program reads up to %d", e.FormatVersion, FormatVersion)
		}
		if err == nil {
			j.pieces[e.Key] = e.Piece
			j.oldest = min(j.oldest, e.FormatVersion)
		}
	}
	return j, nil
}

// Find returns the piece that is stored under the first of the keys that has one.
func (j *Journal[T]) Find(keys ...string) (piece T, found bool) {
	for _, key := range keys {
		if piece, found = j.pieces[key]; found {
			j.used[key] = true
			break
		}
	}
	return piece, found
}

// Oldest is the earliest format among the entries.
func (j *Journal[T]) Oldest() int { return j.oldest }

// All lists the pieces, in the order of their keys.
func (j *Journal[T]) All() (pieces []T) {
	for _, key := range slices.Sorted(maps.Keys(j.pieces)) {
		pieces = append(pieces, j.pieces[key])
	}
	return pieces
}

// Append adds a piece to a file without reading it. Jobs side by side may do so, since each line is one write.
func Append[T any](ranks comm.Comm, path, key string, piece T) error {
	j := &Journal[T]{ranks: ranks, path: path, used: map[string]bool{}}
	return j.Add(key, piece)
}

// Add appends a piece to the file.
func (j *Journal[T]) Add(key string, piece T) error {
	j.used[key] = true
	var err error
	if j.path != "" && j.ranks.Rank() == 0 {
		if err = j.append(entry[T]{FormatVersion: FormatVersion, Key: key, Piece: piece}); err != nil {
			err = fmt.Errorf("%s: cannot be written: %w", j.path, textfile.Cause(err))
		}
	}
	return comm.Agree(j.ranks, err)
}

func (j *Journal[T]) append(e entry[T]) error {
	line, err := json.Marshal(e)
	if err != nil {
		return err
	}
	file, err := os.OpenFile(j.path, os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	last := []byte{'\n'}
	if info, err := file.Stat(); err == nil && info.Size() > 0 {
		_, _ = file.ReadAt(last, info.Size()-1)
	}
	if last[0] != '\n' { // a crash cut the last line short
		line = append([]byte{'\n'}, line...)
	}
	_, err = file.Write(append(line, '\n'))
	return errors.Join(err, file.Close())
}

// Forget takes the pieces that this run has used out of the file, and removes that unless other jobs have some in it.
func (j *Journal[T]) Forget() error {
	if j.path == "" || j.ranks.Rank() != 0 {
		return comm.Agree(j.ranks, nil)
	}
	text, _ := os.ReadFile(j.path) // a file that is not there has nothing to forget
	var others []byte
	for line := range bytes.Lines(text) {
		var e entry[json.RawMessage]
		if json.Unmarshal(line, &e) == nil && !j.used[e.Key] {
			others = append(others, line...)
		}
	}
	if others == nil {
		return comm.Agree(j.ranks, os.RemoveAll(j.path))
	}
	return comm.Agree(j.ranks, outfile.Write(j.path, func(w io.Writer) error {
		_, err := w.Write(others)
		return err
	}))
}
