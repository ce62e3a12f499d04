package fanout

import (
	"encoding/json"
	"errors"
	"slices"

	"ksdft/internal/comm"
	"ksdft/internal/fault"
	"ksdft/internal/parallel"
)

// tasksPerLane is how many a lane does before the ranks meet. More would even out their times, and lose more in a crash.
const tasksPerLane = 4

// onRanks deals the tasks out like cards, a round at a time.
func (t Tasks[T]) onRanks(team parallel.Team) {
	ranks := team.Size()
	each := tasksPerLane * int(comm.Max(team, float64(max(min(t.Lanes, team.Cores()), 1))))
	for first, more := 0, true; first < t.Count && more; first += each * ranks {
		end := min(first+each*ranks, t.Count)
		own := make([]json.RawMessage, (end-first-team.Rank()+ranks-1)/ranks)
		team.SideBySide(t.Lanes, len(own), func(lane int, local parallel.Team, k int) bool {
			own[k] = t.pack(t.Do(lane, local, first+k*ranks+team.Rank()))
			return true
		})
		all := gather(team, own)
		for k := range end - first {
			result, err := t.unpack(all[k%ranks][k/ranks])
			more = t.Take(first+k, result, err) && more
		}
	}
}

// gather gives every rank each one's parcels.
func gather(ranks comm.Comm, own []json.RawMessage) [][]json.RawMessage {
	text, _ := json.Marshal(own) // each is valid JSON
	lengths := make([]float64, ranks.Size())
	lengths[ranks.Rank()] = float64(len(text))
	ranks.Sum(lengths)
	all := make([][]json.RawMessage, ranks.Size())
	for rank, length := range lengths {
		received := make([]byte, int(length))
		copy(received, text)
		comm.Broadcast(ranks, rank, received)
		_ = json.Unmarshal(received, &all[rank]) // it is what Marshal wrote
	}
	return all
}

// parcel is an outcome on its way to other ranks. Kind counts among Tasks.Kinds, or is −1.
type parcel[T any] struct {
	Value   T
	Failure string
	IsInput bool
	Kind    int
}

func (t Tasks[T]) pack(value T, err error) json.RawMessage {
	p := parcel[T]{Value: value}
	if err != nil {
		p.Failure, p.IsInput = err.Error(), fault.IsInput(err)
		p.Kind = slices.IndexFunc(t.Kinds, func(kind error) bool { return errors.Is(err, kind) })
	}
	text, unsendable := json.Marshal(p)
	if unsendable != nil {
		text, _ = json.Marshal(parcel[*T]{Failure: errors.Join(err, unsendable).Error(), Kind: -1})
	}
	return text
}

func (t Tasks[T]) unpack(text json.RawMessage) (T, error) {
	var p parcel[T]
	switch err := json.Unmarshal(text, &p); {
	case err != nil || p.Failure == "":
		return p.Value, err
	case p.Kind >= 0:
		return p.Value, remoteError{text: p.Failure, kind: t.Kinds[p.Kind]}
	case p.IsInput:
		return p.Value, fault.Errorf("%s", p.Failure)
	}
	return p.Value, errors.New(p.Failure)
}

// remoteError is another rank's.
type remoteError struct {
	text string
	kind error
}

func (e remoteError) Error() string { return e.text }
func (e remoteError) Unwrap() error { return e.kind }
