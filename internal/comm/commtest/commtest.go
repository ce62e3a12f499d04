// Package commtest runs several ranks as goroutines, so that distributed code is tested without MPI.
package commtest

import (
	"slices"
	"sync"

	"ksdft/internal/comm"
	"ksdft/internal/parallel"
)

// Run calls body once per rank, concurrently, and waits for all.
func Run(size int, body func(parallel.Team)) {
	sums, messages := mailboxes[float64](size), mailboxes[byte](size)
	var group sync.WaitGroup
	for rank := range size {
		group.Go(func() { body(parallel.NewTeam(2).Across(member{rank: rank, sums: sums, messages: messages})) })
	}
	group.Wait()
}

func mailboxes[T float64 | byte](size int) [][]chan []T {
	boxes := make([][]chan []T, size)
	for from := range boxes {
		for range size {
			boxes[from] = append(boxes[from], make(chan []T, 2))
		}
	}
	return boxes
}

type member struct {
	rank     int
	sums     [][]chan []float64 // [from][to]
	messages [][]chan []byte
}

func (m member) Rank() int { return m.rank }
func (m member) Size() int { return len(m.sums) }

func (m member) Sum(values []float64) {
	mine := slices.Clone(values)
	for _, box := range m.sums[m.rank] {
		box <- mine
	}
	clear(values)
	for from := range m.sums {
		for i, v := range <-m.sums[from][m.rank] {
			values[i] += v
		}
	}
}

func (m member) Exchange(transfers []comm.Transfer) {
	for _, t := range transfers {
		m.messages[m.rank][t.Peer] <- slices.Clone(t.Send)
	}
	for _, t := range transfers {
		copy(t.Receive, <-m.messages[t.Peer][m.rank])
	}
}
