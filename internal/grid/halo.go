package grid

import (
	"slices"
	"sort"

	"ksdft/internal/block"
	"ksdft/internal/comm"
	"ksdft/internal/parallel"
)

// A halo plans the exchange of ghosts: points of other ranks that a stencil reaches.
// Ghosts live in a buffer of their own, so that blocks carry no extra rows.
type halo struct {
	peers  []peer
	sent   []int32 // rows to send, peer by peer
	ghosts int
	links  []link // sorted by point
}

type peer struct{ rank, sent, received int }

// link says that a ghost lies step points from a local point, along an axis.
type link struct {
	point, ghost int32
	axis, step   int8
}

// findLinks lists the links of the stencil, without their ghosts.
func (g *Grid) findLinks() (links []link) {
	if g.Team.Size() == 1 {
		return nil
	}
	reach := g.Order / 2
	for p := range g.Rows {
		centre := g.offsetOf(p)
		for axis, stride := range g.strides {
			for step, offset := -reach, centre-reach*stride; step <= reach; step, offset = step+1, offset+stride {
				if g.numbers[offset] < 0 {
					links = append(links, link{point: int32(p), axis: int8(axis), step: int8(step)})
				}
			}
		}
	}
	return links
}

// adjacent returns the links to nearest neighbours along an axis.
func (h *halo) adjacent(axis int) (links []link) {
	for _, l := range h.links {
		if int(l.axis) == axis && l.step*l.step == 1 {
			links = append(links, l)
		}
	}
	return links
}

// newHalo needs no messages: stencils are symmetric, so each rank knows what its
// peers want, and both sides order the points by their place in the box.
func (g *Grid) newHalo(links []link) *halo {
	// A place is rank·box + offset.
	box, wanted, offered := len(g.numbers), make([]int, len(links)), make([]int, len(links))
	for i, l := range links {
		centre := g.offsetOf(int(l.point))
		ghost := centre + int(l.step)*g.strides[l.axis]
		rank := int(-1 - g.numbers[ghost])
		wanted[i], offered[i] = rank*box+ghost, rank*box+centre
	}
	distinct := func(places []int) []int { return slices.Compact(slices.Sorted(slices.Values(places))) }
	ghosts := distinct(wanted)
	for i, place := range wanted {
		ghost, _ := slices.BinarySearch(ghosts, place)
		links[i].ghost = int32(ghost)
	}
	h, peers := &halo{links: links, ghosts: len(ghosts)}, make([]peer, g.Team.Size())
	for _, place := range ghosts {
		peers[place/box].rank = place / box
		peers[place/box].received++
	}
	for _, place := range distinct(slices.Compact(offered)) {
		peers[place/box].sent++
		h.sent = append(h.sent, g.numbers[place%box])
	}
	h.peers = slices.DeleteFunc(peers, func(p peer) bool { return p.sent == 0 })
	return h
}

// linksOf returns the links of points [lo, hi).
func (h *halo) linksOf(lo, hi int) []link {
	first := func(point int) int {
		return sort.Search(len(h.links), func(i int) bool { return int(h.links[i].point) >= point })
	}
	return h.links[first(lo):first(hi)]
}

// mailbox holds the buffers of an exchange from one to the next.
type mailbox[T block.Float] struct{ outgoing, incoming []T }

// parcelBytes bounds a message, so that outgoing rows need little memory and are sent while in cache.
const parcelBytes = 512 << 10

// exchange returns the ghost rows of m, which are valid until the next call.
func (b *mailbox[T]) exchange(team parallel.Team, h *halo, m block.Matrix[T]) block.Matrix[T] {
	parcel := max(parcelBytes/(m.Stride*block.SizeOf[T]()), 1) // rows
	// A buffer left over from a much wider block, such as the first guess's, is not kept.
	if need := h.ghosts * m.Stride; len(b.incoming) < need || len(b.incoming) > need*3/2 {
		b.incoming = block.Aligned[T](need)
	}
	if need := min(len(h.sent), parcel*len(h.peers)) * m.Stride; len(b.outgoing) < need {
		b.outgoing = block.Aligned[T](need)
	}
	ghosts := block.Matrix[T]{Rows: h.ghosts, Cols: m.Cols, Stride: m.Stride, Data: b.incoming}
	for done := 0; ; done += parcel {
		var transfers []comm.Transfer
		outgoing, sent, firstGhost := b.outgoing, h.sent, 0
		for _, p := range h.peers {
			if done < max(p.sent, p.received) {
				rows := sent[min(done, p.sent):min(done+parcel, p.sent)]
				pack(team, outgoing, m, rows)
				received := ghosts.Flat(firstGhost+min(done, p.received), firstGhost+min(done+parcel, p.received))
				transfers = append(transfers, comm.Transfer{Peer: p.rank, Send: block.Bytes(outgoing[:len(rows)*m.Stride]), Receive: block.Bytes(received)})
				outgoing = outgoing[len(rows)*m.Stride:]
			}
			sent, firstGhost = sent[p.sent:], firstGhost+p.received
		}
		if len(transfers) == 0 {
			return ghosts
		}
		team.Exchange(transfers)
	}
}

func pack[T block.Float](team parallel.Team, out []T, m block.Matrix[T], rows []int32) {
	team.Ranges(len(rows), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			copy(out[i*m.Stride:], m.Flat(int(rows[i]), int(rows[i])+1))
		}
	})
}
