package workflow

import (
	"bytes"
	"cmp"
	"os"
	"slices"

	"ksdft/internal/comm"
	"ksdft/internal/fault"
	"ksdft/internal/journal"
	"ksdft/internal/molecule"
	"ksdft/internal/relax"
	"ksdft/internal/textfile"
)

// sample is a geometry's energy and forces.
type sample struct {
	// Method digests the job's settings. IsRough says that the forces are only good enough for an image.
	Method    string            `json:"method"`
	IsRough   bool              `json:"rough,omitzero"`
	Positions []molecule.Vector `json:"positions"`
	Energy    float64           `json:"energy"`
	Forces    []molecule.Vector `json:"forces"`
}

// domainNoise bounds what a new domain, or a new start, does to an energy between two steps. It is in hartree.
const domainNoise = 5e-5

func (s sample) forSearch() relax.Sample {
	return relax.Sample{Energy: s.Energy, Forces: slices.Clone(s.Forces), RoundOff: domainNoise}
}

// sampleLog keeps every evaluation of a search. A rerun takes the same steps, and so finds them here until it gets further.
type sampleLog struct {
	ranks        comm.Comm
	path, method string
	known        []sample
	// isCopy says that those were read from another file.
	isCopy bool
	// failure is the first that could not be kept. The search goes on all the same.
	failure error
}

// openSamples writes to path, and reads from restart unless that is empty.
func (r *Runner) openSamples(path, restart, method string) (*sampleLog, error) {
	err := r.onRoot(func() error { return cmp.Or(checkIsJournal(path, false), checkIsJournal(restart, restart != "")) })
	if err != nil {
		return nil, err
	}
	pieces, err := journal.Open[sample](r.Team, cmp.Or(restart, path))
	if err != nil {
		return nil, err
	}
	known := slices.DeleteFunc(pieces.All(), func(s sample) bool { return s.Method != method || len(s.Forces) != len(s.Positions) })
	return &sampleLog{ranks: r.Team, path: path, method: method, known: known, isCopy: restart != "" && restart != path}, nil
}

// checkIsJournal keeps lines from being added to a file of another kind.
func checkIsJournal(path string, mustExist bool) error {
	const start = `{"format_version":`
	text, err := os.ReadFile(path)
	if err != nil && mustExist {
		return fault.At(path, 0).Errorf("cannot be read: %v", textfile.Cause(err))
	}
	if head := text[:min(len(text), len(start))]; !bytes.HasPrefix([]byte(start), head) {
		return fault.At(path, 1).Errorf("is not the checkpoint of a path, which holds forces and no orbitals")
	}
	return nil
}

// find allows for the round-off of other threads.
func (l *sampleLog) find(positions []molecule.Vector, isRough bool) (found sample, isKnown bool) {
	n := slices.IndexFunc(l.known, func(s sample) bool {
		return s.IsRough == isRough && slices.EqualFunc(s.Positions, positions, func(a, b molecule.Vector) bool { return a.Minus(b).Norm() < 1e-6 })
	})
	if n < 0 {
		return found, false
	}
	if l.isCopy {
		l.keep(l.known[n])
	}
	return l.known[n], true
}

func (l *sampleLog) keep(s sample) {
	s.Method = l.method
	key, err := journal.Key(s)
	if l.failure = cmp.Or(l.failure, err); l.failure == nil {
		l.failure = journal.Append(l.ranks, l.path, key, s)
	}
}
