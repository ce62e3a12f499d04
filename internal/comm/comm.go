// Package comm joins the processes (ranks) that share one calculation: a single
// process by default, MPI under the build tag "mpi".
package comm

import (
	"errors"
	"slices"
)

// Comm is a group of ranks. Every rank calls Sum, and peers call Exchange, in
// the same order, from the goroutine that started it.
type Comm interface {
	Rank() int
	Size() int
	// Sum replaces values by their sum over all ranks.
	Sum(values []float64)
	// Exchange swaps buffers with each listed peer, which lists this rank in turn.
	Exchange(transfers []Transfer)
}

// Transfer is one two-way message. Either buffer may be empty.
type Transfer struct {
	Peer          int
	Send, Receive []byte
}

// Single is the group of one.
type Single struct{}

// Rank is 0.
func (Single) Rank() int { return 0 }

// Size is 1.
func (Single) Size() int { return 1 }

// Sum leaves the values as they are.
func (Single) Sum([]float64) {}

// Exchange has no peers to talk to.
func (Single) Exchange([]Transfer) {}

// Any reports whether the condition holds on at least one rank.
func Any(c Comm, condition bool) bool {
	votes := []float64{0}
	if condition {
		votes[0] = 1
	}
	c.Sum(votes)
	return votes[0] > 0
}

// Max is the largest of the ranks' values.
func Max(c Comm, value float64) float64 {
	values := make([]float64, c.Size())
	values[c.Rank()] = value
	c.Sum(values)
	return slices.Max(values)
}

// FromRoot returns rank 0's value on every rank.
func FromRoot(c Comm, value float64) float64 {
	shared := []float64{0}
	if c.Rank() == 0 {
		shared[0] = value
	}
	c.Sum(shared)
	return shared[0]
}

// ShareRoot overwrites values with rank 0's on every rank.
func ShareRoot(c Comm, values []float64) {
	if c.Rank() > 0 {
		clear(values)
	}
	c.Sum(values)
}

// Agree makes a failure collective. If any rank passes an error, every rank
// returns one, with the text of the lowest failing rank's.
func Agree(c Comm, err error) error {
	if c.Size() == 1 {
		return err
	}
	lengths := make([]float64, c.Size())
	if err != nil {
		lengths[c.Rank()] = float64(len(err.Error()) + 1)
	}
	c.Sum(lengths)
	for rank, length := range lengths {
		if length == 0 {
			continue
		}
		if rank == c.Rank() {
			Broadcast(c, rank, []byte(err.Error()))
			return err
		}
		text := make([]byte, int(length)-1)
		Broadcast(c, rank, text)
		return errors.New(string(text))
	}
	return nil
}

// Broadcast overwrites data on every rank with the sender's. It is meant for short messages.
func Broadcast(c Comm, sender int, data []byte) {
	values := make([]float64, len(data))
	if c.Rank() == sender {
		for i, b := range data {
			values[i] = float64(b)
		}
	}
	c.Sum(values)
	for i, v := range values {
		data[i] = byte(v)
	}
}
